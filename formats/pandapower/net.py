"""A net's tables as plain rows, whether it is live or saved."""

import json
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...network.errors import InputError, UnsupportedError
from ..text_file import read_text

MAX_JSON_MB = 500
_FRAMES = ("DataFrame", "GeoDataFrame")
_SETTINGS = ("name", "version", "f_hz", "sn_mva", "user_pf_options")

# The tables of each group share one set of names in the network.
NAME_GROUPS = (
    ("bus",),
    ("line", "trafo", "impedance", "switch"),
    ("trafo3w",),
    ("load", "asymmetric_load", "motor", "ward", "shunt"),
    ("sgen", "asymmetric_sgen", "gen", "storage", "ext_grid"),
)


@dataclass(slots=True)
class Element:
    """One row of one of the net's tables."""

    table: str
    index: Hashable
    values: dict[str, Any]
    """Without the empty cells."""
    name: str = ""

    @property
    def fallback_name(self) -> str:
        return f"{self.table} {self.index}"

    @property
    def label(self) -> str:
        is_named = self.name and self.name != self.fallback_name
        return f"{self.fallback_name} ('{self.name}')" if is_named else self.fallback_name

    @property
    def in_service(self) -> bool:
        return bool(self.values.get("in_service", True))

    def has(self, *columns: str) -> bool:
        return all(column in self.values for column in columns)

    def require_for_unbalance(self, *columns: str) -> None:
        if absent := [column for column in columns if column not in self.values]:
            raise InputError(f"the net is unbalanced, so it needs {', '.join(absent)}")

    def number(self, column: str, default: float | None = None) -> float:
        value = self.values.get(column, default)
        if value is None:
            raise InputError(f"{column} is missing")
        try:
            return float(value)
        except (TypeError, ValueError):
            raise InputError(f"{column} must be a number, not {value!r}") from None

    def positive(self, column: str, default: float | None = None) -> float:
        if not 0 < (value := self.number(column, default)) < math.inf:
            raise InputError(f"{column} must be positive, not {value:g}")
        return value


class Net:
    """`net["line"]` is the rows of that table; empty if the net has none."""

    def __init__(self, tables: dict[str, list[Element]], settings: Mapping[str, Any]) -> None:
        self.tables = tables
        self.name = str(settings.get("name") or "")
        self.settings = Element("net", "", dict(settings))
        options = settings.get("user_pf_options")
        self.options: Mapping[str, Any] = options if isinstance(options, Mapping) else {}
        for group in NAME_GROUPS:
            _give_names([element for table in group for element in self[table]])

    def __getitem__(self, table: str) -> list[Element]:
        return self.tables.get(table, [])

    def in_service(self, *tables: str) -> Iterator[Element]:
        return (element for table in tables for element in self[table] if element.in_service)

    @cached_property
    def is_unbalanced(self) -> bool:
        return any(self.in_service("asymmetric_load", "asymmetric_sgen"))

    @property
    def has_switches(self) -> bool:
        return bool(self["switch"])


def _give_names(elements: list[Element]) -> None:
    """An element keeps its own name if that is unmistakable; otherwise it is called "line 7"."""
    given = [str(element.values.get("name", "")).strip() for element in elements]
    uses = Counter(given) + Counter(element.fallback_name for element in elements)
    for element, name in zip(elements, given, strict=True):
        element.name = name if name and uses[name] == 1 else element.fallback_name


def live_net(net: Any) -> Net:
    if not isinstance(net, Mapping) or not hasattr(net.get("bus"), "columns"):
        raise InputError(f"a network is a path or a pandapower net, not a {type(net).__name__}")
    tables = {
        name: _elements(name, frame.astype(object).where(frame.notna(), None).to_dict("split"))
        for name, frame in net.items()
        if hasattr(frame, "columns") and _is_input(name) and len(frame)
    }
    return Net(tables, net)


def saved_net(path: Path) -> Net:
    """pandapower's own loader imports the modules that a file names; this reads only data."""
    text = read_text(path, MAX_JSON_MB)
    try:
        saved = json.loads(text)
        contents = _unwrapped(saved) if saved.get("_class") == "pandapowerNet" else saved
        tables = {
            name: _elements(name, _unwrapped(value))
            for name, value in contents.items()
            if _is_input(name) and isinstance(value, dict) and value.get("_class") in _FRAMES
        }
        settings = {name: _plain(contents[name]) for name in _SETTINGS if name in contents}
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        tables, settings = {}, {}
    if "bus" not in tables:
        raise InputError(f"{path} is not a net saved by pandapower.to_json")
    if str(settings.get("version", "")).startswith(("0.", "1.")):
        raise UnsupportedError(f"{path} is from pandapower 1: load it in a newer one and save it")
    return Net(tables, settings)


def _is_input(table: str) -> bool:
    return not table.startswith(("res_", "_")) and table != "line_geodata"


def _unwrapped(wrapper: dict[str, Any]) -> Any:
    inner = wrapper["_object"]
    return json.loads(inner) if isinstance(inner, str) else inner


def _plain(value: Any) -> Any:
    """NumPy's numbers are saved in a wrapper."""
    return value.get("_object", value) if isinstance(value, dict) else value


def _elements(table: str, frame: Mapping[str, Any]) -> list[Element]:
    if "data" not in frame and not any(table in group for group in NAME_GROUPS):
        return []  # only tables of notes and maps are saved in other layouts
    elements = []
    for index, row in zip(frame["index"], frame["data"], strict=True):
        cells = zip(frame["columns"], row, strict=True)
        values = {column: value for column, value in cells if value is not None}
        elements.append(Element(table, index, values))
    return elements
