"""The immutable network."""

from dataclasses import dataclass
from functools import cached_property

from .controls import Control
from .elements import Bus, Capacitor, Generator, Line, Load, Source, TwoPort
from .errors import InputError
from .protection import Curve, ProtectiveDevice
from .soft_points import SoftOpenPoint
from .validation import find_problems


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """A validated network. Derive a changed one with `dataclasses.replace`."""

    name: str
    buses: tuple[Bus, ...]
    branches: tuple[Line | TwoPort, ...]
    sources: tuple[Source, ...]
    loads: tuple[Load, ...] = ()
    capacitors: tuple[Capacitor, ...] = ()
    generators: tuple[Generator, ...] = ()
    controls: tuple[Control, ...] = ()
    soft_open_points: tuple[SoftOpenPoint, ...] = ()
    protection: tuple[ProtectiveDevice, ...] = ()
    curves: tuple[Curve, ...] = ()

    def __post_init__(self) -> None:
        if problems := find_problems(self):
            raise InputError(*(f"{self.name}: {problem}" for problem in problems))

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.buses)} buses, {len(self.branches)} branches>"

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.name: index for index, bus in enumerate(self.buses)}

    @cached_property
    def normally_open(self) -> tuple[str, ...]:
        return tuple(branch.name for branch in self.branches if branch.normally_open)
