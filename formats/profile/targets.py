"""What each column of a profile sets, and in which unit."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from ...network.conditions import ALL_LOADS, LEVELS, SOURCE_PU
from ...network.errors import InputError, did_you_mean
from ...network.model import Network
from ..problems import MAX_SUGGESTIONS
from ..writing import unguard_text

Unit = Literal["multiplier", "kw"]
Field = Literal["p_scale", "q_scale", "p_kw", "q_kvar", "levels"]

_KINDS = ("load", "group", "generator")
_UNITS: dict[str, tuple[Field, float]] = {
    "kw": ("p_kw", 1.0),
    "mw": ("p_kw", 1000.0),
    "kvar": ("q_kvar", 1.0),
    "mvar": ("q_kvar", 1000.0),
    "pu": ("p_scale", 1.0),
    "%": ("p_scale", 0.01),
}
_SUFFIX = re.compile(r"[\s_(\[]+(?:([pq])|(?:([pq])[\s_(\[]+)?(kw|mw|kvar|mvar|pu|%))[)\]]?$", re.I)
_LONGEST_SUFFIX = 40


@dataclass(frozen=True, slots=True)
class Setting:
    """Where a column's values go in `Conditions`, once multiplied by `factor`."""

    field: Field
    target: str
    factor: float = 1.0

    @property
    def is_multiplier(self) -> bool:
        return self.field in ("p_scale", "q_scale")


class Targets:
    """What a heading may name in one network: the keys of `Conditions`, such as "group:homes"."""

    def __init__(self, network: Network) -> None:
        self.nominal_kw: dict[str, float] = defaultdict(float, {ALL_LOADS: 0.0})
        members = [("load", load, sum(load.p_kw)) for load in network.loads]
        members += [("generator", unit, unit.p_kw) for unit in network.generators]
        for kind, device, p_kw in members:
            self.nominal_kw[f"{kind}:{device.name}"] += p_kw
            if device.group is not None:
                self.nominal_kw[f"group:{device.group}"] += p_kw
            if kind == "load":
                self.nominal_kw[ALL_LOADS] += p_kw
        self._by_folded: dict[str, list[str]] = defaultdict(list)
        for target in self.nominal_kw:
            self._by_folded[target.casefold()].append(target)
        self._suggestions_left = MAX_SUGGESTIONS
        levels = *LEVELS, *(f"{SOURCE_PU}:{source.bus}" for source in network.sources)
        self._levels = {level.casefold(): level for level in levels}

    def setting(self, heading: str, unit: Unit | None) -> Setting:
        """`unit` applies if the heading ends in none."""
        name, part, suffix = unguard_text(heading), "p", ""
        if name.casefold() in self._levels and not self._find(name):
            return Setting("levels", self._levels[name.casefold()])
        if not self._find(name) and (match := _SUFFIX.search(name[-_LONGEST_SUFFIX:])):
            name = name.removesuffix(match[0])
            part, suffix = (match[1] or match[2] or "p").lower(), (match[3] or "").lower()
        found = self._find(name)
        if not found:
            raise InputError(
                f"column '{heading}' names no load, group or generator{self._suggest(name)}"
            )
        if len(found) > 1:
            raise InputError(f"column '{heading}' is ambiguous: write {' or '.join(found)}")
        field, factor = _UNITS[suffix or ("kw" if unit == "kw" else "pu")]
        if part == "q":
            field = "q_scale" if field == "p_scale" else "q_kvar"
        return Setting(field, found[0], factor)

    def _find(self, name: str) -> list[str]:
        """Targets of exactly this name; failing that, of this name in another case."""
        if name.casefold() == ALL_LOADS:
            return [ALL_LOADS]
        prefix, colon, rest = name.partition(":")
        if colon and prefix.strip().lower() in _KINDS:
            wanted = [f"{prefix.strip().lower()}:{rest.strip()}"]
        else:
            wanted = [f"{kind}:{name}" for kind in _KINDS]
        exact = [target for target in wanted if target in self.nominal_kw]
        return exact or [
            target for key in wanted for target in self._by_folded.get(key.casefold(), ())
        ]

    def _suggest(self, name: str) -> str:
        if name.strip("()[]").casefold() in _UNITS:
            return " (a unit goes at the end of the name, as in load_kw)"
        self._suggestions_left -= 1
        if self._suggestions_left < 0:
            return ""
        names = [target if ":" in name else target.split(":", 1)[-1] for target in self.nominal_kw]
        return did_you_mean(name, names) or " (a column called 'load' scales every load)"
