"""The last step of every reader: from elements of any kind, in any order, to a network."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..network.controls import CapacitorControl, Control, Regulator
from ..network.elements import (
    CONSTANT_IMPEDANCE,
    Bus,
    Capacitor,
    Generator,
    Line,
    Load,
    Source,
    TwoPort,
    balanced,
)
from ..network.errors import some_of, warn
from ..network.model import Network
from ..network.protection import Curve, ProtectiveDevice


@dataclass(frozen=True, slots=True)
class Shunt:
    """A balanced constant impedance. It becomes a capacitor, a load, both or nothing."""

    name: str
    bus: str
    drawn_kva: complex
    """At 1 pu."""


BusElement = Source | Load | Capacitor | Generator | Shunt
NetworkElement = Bus | Line | TwoPort | BusElement | Control | ProtectiveDevice | Curve

_FIELD_OF_NETWORK = {
    Bus: "buses",
    Line: "branches",
    TwoPort: "branches",
    Source: "sources",
    Load: "loads",
    Capacitor: "capacitors",
    Generator: "generators",
    Regulator: "controls",
    CapacitorControl: "controls",
    ProtectiveDevice: "protection",
    Curve: "curves",
}


def assemble_network(name: str, elements: Iterable[NetworkElement]) -> Network:
    """Elements of one kind keep their order."""
    fields: dict[str, Any] = defaultdict(list, buses=[], branches=[], sources=[])
    resistive = []
    for element in elements:
        if not isinstance(element, Shunt):
            fields[_FIELD_OF_NETWORK[type(element)]].append(element)
            continue
        if element.drawn_kva.imag:
            fields["capacitors"].append(_reactive_part(element))
        if element.drawn_kva.real:
            fields["loads"].append(_active_part(element))
            resistive.append(repr(element.name))
    if resistive:
        warn(
            f"{name}: the active power of {some_of(resistive)} counts as a load: "
            "profiles scale it, and it is no loss"
        )
    frozen: dict[str, Any] = {field: tuple(members) for field, members in fields.items()}
    return Network(name=name, **frozen)


def _reactive_part(shunt: Shunt) -> Capacitor:
    return Capacitor(name=shunt.name, bus=shunt.bus, q_kvar=balanced(-shunt.drawn_kva.imag))


def _active_part(shunt: Shunt) -> Load:
    p_kw = balanced(shunt.drawn_kva.real)
    return Load(name=shunt.name, bus=shunt.bus, p_kw=p_kw, response=CONSTANT_IMPEDANCE)
