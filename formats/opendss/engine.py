"""A private OpenDSS engine, and the few ways in which the reader asks it things."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...network.errors import MissingExtraError

Engine = Any
"""A context of the package `dss`. Its objects are views of whichever element is active."""
ActiveElement = Any
"""The engine's view of its active element, which changes when another is selected."""
Properties = dict[str, Any]
"""An element's properties, under OpenDSS's own names."""

_PROCESS_WIDE = ("AllowChangeDir", "AllowEditor", "AllowForms", "AllowDOScmd")
_EVERY_PROPERTY = 1  # a flag of ToJSON
_NOT_A_NUMBER = re.compile(r"(?<=[\[,:])\s*[+-]?(?:nan|inf)\w*(?=\s*[,\]}])", re.IGNORECASE)


@contextmanager
def private_engine() -> Iterator[Engine]:
    """A new context. The settings that all contexts share are put back afterwards."""
    try:
        import dss  # the engine under OpenDSSDirect.py, which itself takes a second to import
    except ImportError:
        raise MissingExtraError("Reading an OpenDSS model", "opendss") from None
    shared: Any = dss.DSS
    were_on = [setting for setting in _PROCESS_WIDE if getattr(shared, setting)]
    for setting in were_on:
        setattr(shared, setting, False)
    try:
        engine = shared.NewContext()
        try:
            yield engine
        finally:
            engine.ClearAll()
    finally:
        for setting in were_on:
            setattr(shared, setting, True)


def properties_of(engine: Engine, kind: str) -> list[Properties]:
    """Every property of each enabled element of a class. Too slow for lines and loads.

    The added key "stated" holds the names of those that the model sets itself.
    """
    engine.ActiveCircuit.SetActiveClass(kind)
    if not engine.ActiveClass.NumElements:
        return []
    elements = parse_dump(engine.ActiveClass.ToJSON(_EVERY_PROPERTY))
    stated = parse_dump(engine.ActiveClass.ToJSON(0))
    keys = {element["Name"]: set(element) for element in stated}
    enabled = (element for element in elements if element["Enabled"])
    return [element | {"stated": keys.get(element["Name"], set())} for element in enabled]


def parse_dump(text: str) -> list[Properties]:
    """OpenDSS fills matrices that were never set from stray memory, at times with `Nan`."""
    return json.loads(_NOT_A_NUMBER.sub("null", text), strict=False)


def numbers_of(engine: Engine, full_name: str, key: str) -> tuple[float, ...]:
    """A property that is an array."""
    engine.Text.Command = f'? "{full_name}.{key}"'
    return tuple(map(float, engine.Text.Result.strip("[] ").replace(",", " ").split()))


def select(engine: Engine, full_name: str) -> ActiveElement:
    """Make an element the active one, and return the engine's view of it."""
    engine.ActiveCircuit.SetActiveElement(full_name)
    return engine.ActiveCircuit.ActiveCktElement


def each_element(engine: Engine, kind: str) -> Iterator[ActiveElement]:
    """Make each element of a class the active one in turn, disabled ones included."""
    circuit = engine.ActiveCircuit
    circuit.SetActiveClass(kind)
    for name in engine.ActiveClass.AllNames if engine.ActiveClass.NumElements else ():
        circuit.SetActiveElement(f"{kind}.{name}")
        yield circuit.ActiveCktElement
