"""Lines, transformers and series elements as branches."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...network.elements import Line, Matrix, TwoPort
from ...network.errors import UnsupportedError
from ..three_phase import rating_or_none
from .names import Node, own_name
from .primitives import Admittance, Primitive, as_matrix

_ROUNDING = 1e-13  # of a line's series admittance: charging below this is noise


class ReadBranch(NamedTuple):
    """A branch, with the element that it was made from."""

    primitive: Primitive
    branch: Line | TwoPort


class BranchMaker:
    """Feeders repeat the same few transformers and service drops, so matrices are shared."""

    def __init__(self, elements_at: Counter[Node]) -> None:
        self._elements_at = elements_at
        self._pi_sections: dict[Hashable, tuple[Matrix, Matrix | complex]] = {}
        self._admittances: dict[Hashable, Matrix] = {}

    def make(self, primitive: Primitive) -> Line | TwoPort:
        is_whole = primitive.is_open or not primitive.open_conductors
        primitive = primitive if is_whole else _with_loose_ends(primitive)
        near, far = self._ends(primitive)
        common: dict[str, Any] = {
            "name": own_name(primitive.full_name, "line"),
            "from_bus": near[0].bus,
            "to_bus": far[0].bus,
            "max_a": rating_or_none(primitive.rating_a),
            "switchable": primitive.is_switch and is_whole,
            "normally_open": primitive.is_open,
        }
        from_phases, to_phases, kept = _phases(near), _phases(far), near + far
        key = _likeness(primitive, kept)
        if primitive.kind == "line" and from_phases == to_phases:
            if key not in self._pi_sections:
                self._pi_sections[key] = _pi_section(primitive, kept)
            z_ohm, shunt = self._pi_sections[key]
            return Line(**common, phases=from_phases, z_ohm=z_ohm, shunt_siemens=shunt)
        if key not in self._admittances:
            self._admittances[key] = as_matrix(primitive.admittance_among(kept))
        y_siemens = self._admittances[key]
        return TwoPort(**common, from_phases=from_phases, to_phases=to_phases, y_siemens=y_siemens)

    def _ends(self, primitive: Primitive) -> tuple[list[Node], list[Node]]:
        """The nodes at its two buses, less a floating neutral or an unused third winding."""
        by_bus: dict[str, list[Node]] = {}
        for node in primitive.nodes:
            if node.bus:
                by_bus.setdefault(node.bus, []).append(node)
        ends = list(by_bus.values())
        if len(ends) > 2:
            leading = [end[0] for end in primitive.terminals if end[0]]
            used = [end for end in ends if any(self._elements_at[node] > 1 for node in end)]
            unused = [end for end in ends if end not in used and end[0] in leading]
            ends = sorted(used + unused[: max(2 - len(used), 0)], key=ends.index)
        if len(ends) > 2:
            raise UnsupportedError(
                f"it joins more than two buses ({', '.join(end[0].bus for end in ends)}); "
                "use two-winding transformers, and ground neutrals or reduce them away"
            )
        if len(ends) < 2:
            raise UnsupportedError("it joins a bus to itself or to ground")
        return ends[0], ends[1]


def with_ties_marked(
    read: list[ReadBranch], source_buses: Collection[str]
) -> dict[str, Line | TwoPort]:
    """The branches by name. An open line is a switch just if it joins live buses."""
    live = _live_buses([branch for _, branch in read], source_buses)
    branches = {}
    for primitive, branch in read:
        if branch.normally_open:
            can_switch = primitive.kind == "line" or primitive.is_switch
            is_tie = can_switch and {branch.from_bus, branch.to_bus} <= live
            branch = replace(branch, switchable=is_tie)
        branches[branch.name] = branch
    return branches


def _live_buses(branches: list[Line | TwoPort], source_buses: Collection[str]) -> set[str]:
    neighbours: dict[str, list[str]] = defaultdict(list)
    for branch in branches:
        if not branch.normally_open:
            neighbours[branch.from_bus].append(branch.to_bus)
            neighbours[branch.to_bus].append(branch.from_bus)
    live, pending = set(source_buses), list(source_buses)
    while pending:
        reached = set(neighbours[pending.pop()]) - live
        live |= reached
        pending += reached
    return live


def _likeness(primitive: Primitive, kept: list[Node]) -> Hashable:
    """Equal for elements that have the same matrix among their kept nodes, whatever their buses."""
    conductors = (node for end in primitive.terminals for node in end)
    places = (kept.index(node) if node and node in kept else node for node in conductors)
    return (primitive.y_siemens.tobytes(), *places)


def _with_loose_ends(primitive: Primitive) -> Primitive:
    """Give each open conductor loose ends of its own."""
    if primitive.kind not in ("line", "reactor", "capacitor"):
        raise UnsupportedError("only some of its conductors are open")
    terminals = [list(end) for end in primitive.terminals]
    for number, end in enumerate(terminals):
        for conductor in primitive.open_conductors:
            end[conductor] = Node("", f"{number}.{conductor}")
    return replace(primitive, terminals=terminals)


def _phases(nodes: list[Node]) -> str:
    return "".join([node.phase for node in nodes])


def _pi_section(primitive: Primitive, nodes: list[Node]) -> tuple[Matrix, Matrix | complex]:
    """A line's series impedance and its charging."""
    size = len(nodes) // 2
    is_plain = len(nodes) == len(primitive.y_siemens)
    y: Admittance = primitive.y_siemens if is_plain else primitive.admittance_among(nodes)
    series = -y[:size, size:]
    shunt = 2 * (y[:size, :size] - series)
    is_charged = abs(shunt[0, 0]) > _ROUNDING * abs(series[0, 0])
    return as_matrix(np.linalg.inv(series)), as_matrix(shunt) if is_charged else 0j
