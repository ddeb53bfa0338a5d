"""Buses, and the lines, transformers and switches between them."""

import json
import math
from collections import defaultdict
from dataclasses import replace

from ...network.elements import Bus, Line, TwoPort
from ...network.errors import InputError, UnsupportedError
from ..sequences import transformer_matrix, transposed
from .net import Element, Net
from .transformers import transformer_admittance

SWITCH_RX_RATIO = 2.0
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class Wiring:
    """Collects buses and branches.

    A switch on a line or transformer is a branch of its own, to an extra bus at that terminal,
    so that whatever is open at one end stays charged from the other.
    """

    def __init__(self, net: Net, *, unbalanced: bool) -> None:
        self.buses: list[Bus] = []
        self.branches: list[Line | TwoPort] = []
        self._net, self._unbalanced = net, unbalanced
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
                z_ohm = switch.number("z_ohm", 0) * complex(SWITCH_RX_RATIO, 1)
                self._add_switch(switch, bus, other, z_ohm / math.hypot(SWITCH_RX_RATIO, 1))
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
                max_a=_rating(1000 * switch.number("in_ka", 0)),
                normally_open=not switch.number("closed"),
            )
        )

    def _terminals(self, element: Element, *columns: str) -> list[Bus]:
        """The buses that the element itself is joined to, behind any switches."""
        switches = self._switches.get((element.table, element.index), [])
        ends = [element.number(column) for column in columns]
        if astray := [switch.label for switch in switches if switch.number("bus") not in ends]:
            raise InputError(f"{astray[0]} is at neither of its ends")
        live = [self.bus_of(element, column) for column in columns]
        terminals = []
        for column, index, bus in zip(columns, ends, live, strict=True):
            name = f"{element.name} ({column.removesuffix('_bus')})"
            if bus is None:
                terminals.append(self._extra_bus(name, next(filter(None, live))))
                continue
            for switch in switches:
                if switch.number("bus") == index:
                    near, bus = bus, self._extra_bus(name, bus)
                    self._add_switch(switch, near, bus)
            terminals.append(bus)
        return terminals

    def _extra_bus(self, name: str, like: Bus) -> Bus:
        while name in self._bus_names:
            name += "'"
        self._bus_names.add(name)
        self.buses.append(replace(like, name=name))
        return self.buses[-1]

    def add_line(self, line: Element) -> None:
        live = [self.bus_of(line, "from_bus"), self.bus_of(line, "to_bus")]
        if not (any(live) if line.in_service else all(live) and not self._net.has_switches):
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
                max_a=_rating(1000 * line.number("max_i_ka", 0) * line.number("df", 1) * parallel),
                switchable=not self._net.has_switches,
                normally_open=not line.in_service,
            )
        )

    def _per_km(self, line: Element, sequence: str) -> tuple[complex, complex]:
        z_ohm = complex(*(line.number(f"{part}{sequence}_ohm_per_km") for part in "rx"))
        farad = line.number(f"c{sequence}_nf_per_km", 0) * 1e-9
        susceptance = 2 * math.pi * self._net.settings.positive("f_hz", 50) * farad
        return z_ohm, complex(line.number(f"g{sequence}_us_per_km", 0) * 1e-6, susceptance)

    def _zero_per_km(self, line: Element) -> tuple[complex, complex]:
        if not self._unbalanced:
            return self._per_km(line, "")
        if not line.has("r0_ohm_per_km", "x0_ohm_per_km"):
            raise InputError("the net is unbalanced, so it needs r0_ohm_per_km and x0_ohm_per_km")
        return self._per_km(line, "0")

    def add_trafo(self, trafo: Element) -> None:
        if not (self.bus_of(trafo, "hv_bus") and self.bus_of(trafo, "lv_bus")):
            return
        y_siemens = transformer_admittance(trafo, self._net, unbalanced=self._unbalanced)
        kva = 1000 * trafo.number("sn_mva") * trafo.number("parallel", 1) * trafo.number("df", 1)
        high, low = self._terminals(trafo, "hv_bus", "lv_bus")
        self.branches.append(
            TwoPort(
                name=trafo.name,
                from_bus=high.name,
                to_bus=low.name,
                y_siemens=y_siemens,
                max_a=_rating(kva / (math.sqrt(3) * trafo.number("vn_hv_kv"))),
                to_max_a=_rating(kva / (math.sqrt(3) * trafo.number("vn_lv_kv"))),
            )
        )

    def add_impedance(self, element: Element) -> None:
        start, end = self.bus_of(element, "from_bus"), self.bus_of(element, "to_bus")
        if not (start and end):
            return
        if self._unbalanced:
            raise UnsupportedError("tieswitch cannot model it in an unbalanced net")
        forth, back = (
            1 / complex(element.number(f"r{way}_pu"), element.number(f"x{way}_pu"))
            for way in ("ft", "tf")
        )
        at_start, at_end = (
            complex(element.number(f"g{side}_pu", 0), element.number(f"b{side}_pu", 0))
            for side in "ft"
        )
        base = element.positive("sn_mva") / end.base_kv**2
        section = (
            ((forth + at_start) * base, -forth * base),
            (-back * base, (back + at_end) * base),
        )
        y_siemens = transformer_matrix(section, start.base_kv / end.base_kv)
        self.branches.append(
            TwoPort(name=element.name, from_bus=start.name, to_bus=end.name, y_siemens=y_siemens)
        )


def _rating(amperes: float) -> float | None:
    return amperes if 0 < amperes < math.inf else None
