"""The shunts of balanced formats."""

from collections.abc import Iterator

from ..network.elements import CONSTANT_IMPEDANCE, Capacitor, Load, balanced
from .text_file import warn


def shunt_devices(name: str, bus: str, drawn_kva: complex) -> Iterator[Load | Capacitor]:
    """A constant impedance that draws this power at 1 pu."""
    if drawn_kva.imag:
        yield Capacitor(name=name, bus=bus, q_kvar=balanced(-drawn_kva.imag))
    if drawn_kva.real:
        warn(f"the active power of '{name}' counts as a load: profiles scale it, and it is no loss")
        yield Load(name=name, bus=bus, p_kw=balanced(drawn_kva.real), response=CONSTANT_IMPEDANCE)
