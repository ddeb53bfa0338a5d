"""Fuses, relays and reclosers, and their time-current curves."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from .elements import Branch
from .errors import did_you_mean

DeviceKind = Literal["fuse", "relay", "recloser"]


class InverseLaw(NamedTuple):
    """seconds = scale_s / (M ** exponent - 1) + least_s, at M times the current where it starts."""

    scale_s: float
    exponent: float
    least_s: float = 0.0
    starts_at: float = 1.0
    """As a multiple of the pickup current or the rating."""


STANDARD_CURVES = {
    # IEC 60255-151
    "iec-standard-inverse": InverseLaw(0.14, 0.02),
    "iec-very-inverse": InverseLaw(13.5, 1.0),
    "iec-extremely-inverse": InverseLaw(80.0, 2.0),
    "iec-long-inverse": InverseLaw(120.0, 1.0),
    # IEEE C37.112
    "ieee-moderately-inverse": InverseLaw(0.0515, 0.02, 0.114),
    "ieee-very-inverse": InverseLaw(19.61, 2.0, 0.491),
    "ieee-extremely-inverse": InverseLaw(28.2, 2.0, 0.1217),
    "definite-time": InverseLaw(0.0, 1.0, 1.0),
    # APPROXIMATE: fitted to the fuse times in Azizi et al. 2023, Tables I, XI, XII and XVIII. They
    # hold no melting time of the faster link, which is given the slower one's melting share.
    "t-link": InverseLaw(20.3, 2.0, 0.0135, 2.0),
    "t-link-melting": InverseLaw(16.8, 2.0, 0.0, 2.0),
    "k-link": InverseLaw(7.0, 2.0, 0.0135, 2.0),
    "k-link-melting": InverseLaw(5.8, 2.0, 0.0, 2.0),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Curve:
    """Points joined by straight lines on logarithmic axes, in amperes or in multiples of pickup.

    Below the first point the device does not operate; beyond the last it keeps that time.
    """

    name: str
    times_s: tuple[float, ...]
    currents_a: tuple[float, ...] = ()
    multiples: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class ProtectiveDevice:
    """An overcurrent device. It answers to its largest phase current, in either direction."""

    name: str
    kind: DeviceKind
    branch: str
    pickup_a: float
    """For a fuse, its rating."""
    curve: str
    """The time to clear a fault: for a recloser, its slow curve."""
    bus: str | None = None
    """The end of the branch where it sits; by default, the from bus."""
    time_dial: float = 1.0
    delay_s: float = 0.0
    instant_a: float | None = None
    melting_curve: str | None = None
    """A fuse's. By default the curve named `curve` and "-melting", or else `curve` itself."""
    fast_curve: str | None = None
    """A recloser's. By default `curve`, if there is a `fast_time_dial`."""
    fast_time_dial: float | None = None
    imported: bool = field(default=False, compare=False)
    """Whether it came with another tool's model, and so binds plans only when a study says so."""

    @property
    def has_fast_curve(self) -> bool:
        return self.fast_curve is not None or self.fast_time_dial is not None


def check_curve(curve: Curve) -> Iterator[str]:
    currents, times = curve.currents_a or curve.multiples, curve.times_s
    if curve.name in STANDARD_CURVES:
        yield "a standard curve has that name: choose another"
    if bool(curve.currents_a) == bool(curve.multiples):
        yield "give its currents either in amperes or as multiples"
    elif len(currents) != len(times):
        yield f"it has {len(currents)} currents but {len(times)} times"
    elif not all(0 < value < math.inf for value in (*currents, *times)):
        yield "its currents and times must be positive"
    elif any(later <= earlier for earlier, later in pairwise(currents)):
        yield "its currents must rise from point to point"


def check_protective_device(
    device: ProtectiveDevice, branches: Mapping[str, Branch], own_curves: Collection[str]
) -> Iterator[str]:
    if device.kind not in get_args(DeviceKind):
        yield f"kind must be fuse, relay or recloser, not '{device.kind}'"
    if (branch := branches.get(device.branch)) is None:
        yield f"there is no branch '{device.branch}'{did_you_mean(device.branch, branches)}"
    elif device.bus not in (None, branch.from_bus, branch.to_bus):
        yield f"bus '{device.bus}' is not an end of branch '{branch.name}'"
    for key in ("pickup_a", "time_dial", "fast_time_dial", "instant_a"):
        if (value := getattr(device, key)) is not None and not 0 < value < math.inf:
            yield f"{key} must be positive, not {value}"
    if not 0 <= device.delay_s < math.inf:
        yield f"delay_s must not be negative, as {device.delay_s} is"
    yield from _check_choice_of_curves(device, own_curves)


def _check_choice_of_curves(device: ProtectiveDevice, own_curves: Collection[str]) -> Iterator[str]:
    if device.melting_curve is not None and device.kind != "fuse":
        yield "only a fuse has a melting curve"
    if device.has_fast_curve and device.kind != "recloser":
        yield "only a recloser has a fast curve"
    for name in (device.curve, device.melting_curve, device.fast_curve):
        if name is not None and name not in STANDARD_CURVES and name not in own_curves:
            hint = did_you_mean(name, [*STANDARD_CURVES, *own_curves])
            standard = f": the standard ones are {', '.join(STANDARD_CURVES)}"
            yield f"there is no curve '{name}'{hint or standard}"
