"""Buses, and the lines, transformers and switches between them."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...network.elements import Bus, Line, TwoPort
from ...network.errors import InputError, UnsupportedError
from ..sequences import transformer_matrix, transposed
from ..three_phase import line_current_a, rating_or_none
from .net import Element, Net
from .three_winding import SIDES, star_arms
from .transformers import transformer_admittance

_SWITCH_RX_RATIO = 2.0  # runpp's default
_ONLY_IF_BALANCED = "tieswitch cannot model it in an unbalanced net"
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class Wiring:
    """Collects buses and branches.

    A switch on a line or transformer is a branch of its own, to an extra bus at that terminal,
    so that whatever is open at one end stays charged from the other.
    """

    def __init__(self, net: Net) -> None:
        self.buses: list[Bus] = []
        self.branches: list[Line | TwoPort] = []
        self._net = net
        self._by_index: dict[object, Bus | None] = {bus.index: None for bus in net["bus"]}
        self._bus_names = {bus.name for bus in net["bus"]}
        self._old_geodata = {place.index: place.values for place in net["bus_geodata"]}
        self._indices = {
            table: {element.index for element in net[table]} for table in _SWITCHED_TABLES.values()
        }
        self._switches: dict[tuple[str, object], list[Element]] = defaultdict(list)

    def bus_of(self, element: Element, column: str = "bus") -> Bus | None:
        """None if the bus is out of service."""
        if (index := element.number(column)) not in self._by_index:
            raise InputError(f"its {column}, {index:g}, is not in net.bus")
        return self._by_index[index]

    def add_bus(self, element: Element) -> None:
        bus = Bus(element.name, element.positive("vn_kv"), *self._position(element))
        self._by_index[element.index] = bus
        self.buses.append(bus)

    def _position(self, element: Element) -> tuple[float | None, float | None]:
        old = self._old_geodata.get(element.index, {})
        geo = element.values.get("geo")
        try:
            x, y = (json.loads(geo) if isinstance(geo, str) else geo or {})["coordinates"][:2]
            return float(x), float(y)
        except (KeyError, TypeError, ValueError):
            return old.get("x"), old.get("y")

    def add_switch(self, switch: Element) -> None:
        """Call this before adding the lines and transformers."""
        kind, bus = switch.values.get("et"), self.bus_of(switch)
        if kind == "b":
            other = self.bus_of(switch, "element")
            if bus and other:
                z_ohm = switch.number("z_ohm", 0) * complex(_SWITCH_RX_RATIO, 1)
                self._add_switch(switch, bus, other, z_ohm / math.hypot(_SWITCH_RX_RATIO, 1))
            return
        table, index = _SWITCHED_TABLES.get(str(kind)), switch.number("element")
        if table is None:
            raise InputError(f"et must be b, l, t or t3, not {kind!r}")
        if index not in self._indices[table]:
            raise InputError(f"its element, {index:g}, is not in net.{table}")
        self._switches[table, index].append(switch)

    def _add_switch(self, switch: Element, near: Bus, far: Bus, z_ohm: complex = 0j) -> None:
        self.branches.append(
            Line(
                name=switch.name,
                from_bus=near.name,
                to_bus=far.name,
                z_ohm=z_ohm,
                max_a=rating_or_none(1000 * switch.number("in_ka", 0)),
                normally_open=not switch.number("closed"),
            )
        )

    def _terminals(self, element: Element, *columns: str) -> list[Bus]:
        self._check_switches(element, columns)
        return [self._terminal(element, column, columns) for column in columns]

    def _switches_on(self, element: Element) -> list[Element]:
        return self._switches.get((element.table, element.index), [])

    def _check_switches(self, element: Element, columns: Sequence[str]) -> None:
        ends = [element.number(column) for column in columns]
        for switch in self._switches_on(element):
            if switch.number("bus") not in ends:
                raise InputError(f"{switch.label} is at none of its ends")

    def _terminal(self, element: Element, column: str, all_columns: Sequence[str] = ()) -> Bus:
        """The bus that one end of the element itself is joined to, behind any switches."""
        name = f"{element.name} ({column.removesuffix('_bus')})"
        bus = self.bus_of(element, column)
        if bus is None:  # a line stays charged from its other end
            live = filter(None, (self.bus_of(element, other) for other in all_columns))
            return self._extra_bus(name, next(live))
        for switch in self._switches_on(element):
            if switch.number("bus") == element.number(column):
                near, bus = bus, self._extra_bus(name, bus)
                self._add_switch(switch, near, bus)
        return bus

    def _extra_bus(self, name: str, like: Bus) -> Bus:
        """Add a bus that the net does not have, at the voltage and place of another."""
        while name in self._bus_names:
            name += "'"
        self._bus_names.add(name)
        self.buses.append(replace(like, name=name))
        return self.buses[-1]

    def add_line(self, line: Element) -> None:
        live = [self.bus_of(line, "from_bus"), self.bus_of(line, "to_bus")]
        is_charged = line.in_service and any(live)
        is_tie = not line.in_service and all(live) and not self._net.has_switches
        if not (is_charged or is_tie):
            return
        parallel, length_km = line.positive("parallel", 1), line.number("length_km")
        (z_ohm, shunt), (z0_ohm, shunt0) = self._per_km(line, ""), self._zero_per_km(line)
        series_km, shunt_km = length_km / parallel, length_km * parallel
        start, end = self._terminals(line, "from_bus", "to_bus")
        self.branches.append(
            Line(
                name=line.name,
                from_bus=start.name,
                to_bus=end.name,
                z_ohm=transposed(z0_ohm * series_km, z_ohm * series_km),
                shunt_siemens=transposed(shunt0 * shunt_km, shunt * shunt_km),
                max_a=rating_or_none(
                    1000 * line.number("max_i_ka", 0) * line.number("df", 1) * parallel
                ),
                switchable=not self._net.has_switches,
                normally_open=not line.in_service,
            )
        )

    def _per_km(self, line: Element, sequence: str) -> tuple[complex, complex]:
        """Series ohms and shunt siemens. `sequence` is "" for positive, or "0"."""
        z_ohm = complex(*(line.number(f"{part}{sequence}_ohm_per_km") for part in "rx"))
        farad = line.number(f"c{sequence}_nf_per_km", 0) * 1e-9
        susceptance = 2 * math.pi * self._net.settings.positive("f_hz", 50) * farad
        return z_ohm, complex(line.number(f"g{sequence}_us_per_km", 0) * 1e-6, susceptance)

    def _zero_per_km(self, line: Element) -> tuple[complex, complex]:
        if not self._net.is_unbalanced:
            return self._per_km(line, "")
        line.require_for_unbalance("r0_ohm_per_km", "x0_ohm_per_km")
        return self._per_km(line, "0")

    def add_trafo(self, trafo: Element) -> None:
        if not (self.bus_of(trafo, "hv_bus") and self.bus_of(trafo, "lv_bus")):
            return
        y_siemens = transformer_admittance(trafo, self._net)
        kva = 1000 * trafo.number("sn_mva") * trafo.number("parallel", 1) * trafo.number("df", 1)
        high, low = self._terminals(trafo, "hv_bus", "lv_bus")
        self.branches.append(
            TwoPort(
                name=trafo.name,
                from_bus=high.name,
                to_bus=low.name,
                y_siemens=y_siemens,
                max_a=rating_or_none(line_current_a(kva, trafo.number("vn_hv_kv"))),
                to_max_a=rating_or_none(line_current_a(kva, trafo.number("vn_lv_kv"))),
            )
        )

    def add_trafo3w(self, trafo: Element) -> None:
        """A winding whose bus is out of service is left out, and the others stay joined."""
        if self._net.is_unbalanced:
            raise UnsupportedError(_ONLY_IF_BALANCED)
        sides = [side for side in SIDES if self.bus_of(trafo, f"{side}_bus")]
        if not sides:
            return
        arms = star_arms(trafo, self._net)
        self._check_switches(trafo, [f"{side}_bus" for side in SIDES])
        terminals = {side: self._terminal(trafo, f"{side}_bus") for side in sides}
        like = terminals.get("hv") or replace(terminals[sides[0]], base_kv=trafo.number("vn_hv_kv"))
        star = self._extra_bus(f"{trafo.name} (star)", like)
        for side, terminal in terminals.items():
            arm, is_high = arms[side], side == "hv"
            start, end = (terminal, star) if is_high else (star, terminal)
            self.branches.append(
                TwoPort(
                    name=f"{trafo.name} ({side})",
                    from_bus=start.name,
                    to_bus=end.name,
                    y_siemens=arm.y_siemens,
                    max_a=arm.terminal_max_a if is_high else None,
                    to_max_a=None if is_high else arm.terminal_max_a,
                )
            )

    def add_impedance(self, element: Element) -> None:
        start, end = self.bus_of(element, "from_bus"), self.bus_of(element, "to_bus")
        if not (start and end):
            return
        if self._net.is_unbalanced:
            raise UnsupportedError(_ONLY_IF_BALANCED)
        forth, back = (
            1 / complex(element.number(f"r{way}_pu"), element.number(f"x{way}_pu"))
            for way in ("ft", "tf")
        )
        at_start, at_end = (
            complex(element.number(f"g{side}_pu", 0), element.number(f"b{side}_pu", 0))
            for side in "ft"
        )
        base_siemens = element.positive("sn_mva") / end.base_kv**2
        section = (
            ((forth + at_start) * base_siemens, -forth * base_siemens),
            (-back * base_siemens, (back + at_end) * base_siemens),
        )
        y_siemens = transformer_matrix(section, start.base_kv / end.base_kv)
        self.branches.append(
            TwoPort(name=element.name, from_bus=start.name, to_bus=end.name, y_siemens=y_siemens)
        )
