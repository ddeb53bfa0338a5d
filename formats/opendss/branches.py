"""Lines, transformers and series elements as branches."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ...network.elements import Line, Matrix, TwoPort
from ...network.errors import UnsupportedError
from .names import Node, own_name
from .primitives import Admittance, Primitive, as_matrix

_ROUNDING = 1e-13  # of a line's series admittance: charging below this is noise


class BranchMaker:
    """Feeders repeat the same few transformers and service drops, so matrices are shared."""

    def __init__(self, users: Counter[Node]) -> None:
        self._users = users
        self._made: dict[object, Any] = {}

    def make(self, primitive: Primitive) -> Line | TwoPort:
        is_whole = primitive.is_open or not primitive.open_conductors
        primitive = primitive if is_whole else _with_loose_ends(primitive)
        near, far = self._ends(primitive)
        common: dict[str, Any] = {
            "name": own_name(primitive.full_name, "line"),
            "from_bus": near[0].bus,
            "to_bus": far[0].bus,
            "max_a": primitive.rating_a if primitive.rating_a > 0 else None,
            "switchable": primitive.is_switch and is_whole,
            "normally_open": primitive.is_open,
        }
        from_phases, to_phases = (_phases(end) for end in (near, far))
        kept = near + far
        places = [
            kept.index(n) if n and n in kept else n for end in primitive.terminals for n in end
        ]
        key = (primitive.y_siemens.tobytes(), *places)
        is_line = primitive.kind == "line" and from_phases == to_phases
        if is_line:
            if (key, Line) not in self._made:
                self._made[key, Line] = _pi_section(primitive, kept)
            z_ohm, shunt = self._made[key, Line]
            return Line(**common, phases=from_phases, z_ohm=z_ohm, shunt_siemens=shunt)
        if key not in self._made:
            self._made[key] = as_matrix(primitive.among(kept))
        y_siemens = self._made[key]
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
            used = [end for end in ends if any(self._users[node] > 1 for node in end)]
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
    size = len(nodes) // 2
    is_plain = len(nodes) == len(primitive.y_siemens)
    y: Admittance = primitive.y_siemens if is_plain else primitive.among(nodes)
    series = -y[:size, size:]
    shunt = 2 * (y[:size, :size] - series)
    is_charged = abs(shunt[0, 0]) > _ROUNDING * abs(series[0, 0])
    return as_matrix(np.linalg.inv(series)), as_matrix(shunt) if is_charged else 0j
