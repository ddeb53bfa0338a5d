"""How OpenDSS's elements and nodes are named in a network, and back again.

Lines, loads, capacitors and generators keep their bare names. Other classes share a namespace
with one of these, and so keep their prefix: "transformer.t1", "pvsystem.roof".
Nodes 1, 2 and 3 are a bus's phases a, b and c; nodes 4, 5 and 6 make the bus "name.4.5.6".
"""

from functools import cache
from typing import NamedTuple

from ...network.elements import PHASES
from ...network.errors import InputError

_PREFIXED = ("transformer", "autotrans", "reactor", "capacitor", "pvsystem", "storage")


class Node(NamedTuple):
    bus: str
    phase: str


Terminal = list[Node | None]
"""Where each conductor goes; None is ground."""


def terminal(spec: str, phases: int, conductors: int) -> Terminal:
    """From a connection such as "bus7.1.3". Conductors left out take OpenDSS's defaults."""
    bus, _, listed = spec.lower().partition(".")
    try:
        pattern = _pattern(listed, phases, conductors)
    except ValueError:
        raise InputError(
            f"in the connection '{spec}', only the numbers of nodes may follow a dot, "
            f"as in {bus}.1.2"
        ) from None
    return [place and Node(bus + place.bus, place.phase) for place in pattern]


def bus_of(end: Terminal) -> str:
    """Empty if every conductor is grounded."""
    return next((place.bus for place in end if place), "")


def bare_bus(name: str) -> str:
    """OpenDSS's own name for a bus, without any nodes."""
    return name.lower().partition(".")[0]


@cache
def _pattern(listed: str, phases: int, conductors: int) -> Terminal:
    """The terminal of a bus with no name."""
    numbers = [int(number) for number in listed.split(".")[:conductors] if number]
    numbers += [n if n <= phases else 0 for n in range(len(numbers) + 1, conductors + 1)]
    return [node("", number) if number > 0 else None for number in numbers]


def node(bus: str, number: int) -> Node:
    group, phase = divmod(number - 1, 3)
    if group:
        bus = f"{bus}.{3 * group + 1}.{3 * group + 2}.{3 * group + 3}"
    return Node(bus, PHASES[phase])


def connection(bus: str, phases: str) -> str:
    """The inverse of `terminal`."""
    name, *numbers = bus.split(".")
    numbers = numbers or ["1", "2", "3"]
    return ".".join([name, *(numbers[PHASES.index(phase)] for phase in phases)])


def own_name(full_name: str, usual_kind: str) -> str:
    """The name in the network: without its class, if that is the usual one."""
    return full_name.lower().removeprefix(f"{usual_kind}.")


def full_name(name: str, usual_kind: str) -> str:
    """The inverse of `own_name`."""
    return name if name.partition(".")[0] in _PREFIXED and "." in name else f"{usual_kind}.{name}"
