"""From a network's devices and curves to the kernels' arrays."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.elements import phase_mask, terminal_phases
from ..network.errors import UnsupportedError
from ..network.protection import STANDARD_CURVES, Curve, ProtectiveDevice
from ..network.topology import Topology
from ..powerflow.grid import Grid
from .kernels.arrays import FUSE, INSTANT_A, RECLOSER, RELAY, Scheme
from .rules import RULES, Margins

_KINDS = {"fuse": FUSE, "relay": RELAY, "recloser": RECLOSER}


class _Site(NamedTuple):
    """Where a device sits, as in `Scheme`."""

    arc: int
    phases: int
    link_phases: int


def in_link_order(topology: Topology) -> list[ProtectiveDevice]:
    return sorted(topology.network.protection, key=lambda device: topology.link_of[device.branch])


def make_scheme(grid: Grid, devices: Sequence[ProtectiveDevice], margins: Margins) -> Scheme:
    """`devices` must be in link order."""
    topology = grid.topology
    sites, curves = [_site(topology, device) for device in devices], _Curves(grid.network.curves)
    arcs = np.array([site.arc for site in sites], np.intp)
    for device in devices:
        curves.add_both(device)
    return Scheme(
        start=np.searchsorted(arcs >> 1, np.arange(topology.link_count + 1)),
        kind=np.array([_KINDS[device.kind] for device in devices], np.intp),
        arc=arcs,
        phases=np.array([site.phases for site in sites], np.uint8),
        link_phases=np.array([site.link_phases for site in sites], np.uint8),
        amperes=1 / grid.phase_kv[topology.arc_to[arcs]],
        pickup_a=np.array([device.pickup_a for device in devices], float),
        saves_fuses=np.array([device.has_fast_curve for device in devices], bool),
        laws=np.array(curves.laws, float).reshape(-1, 2, INSTANT_A + 1),
        spans=np.array(curves.spans, np.intp).reshape(-1, 2, 2),
        points=np.log(np.array(curves.points, float).reshape(-1, 2)),
        in_force=np.array([rule not in margins.ignore for rule in RULES]),
        overload_factor=float(margins.overload_factor),
        sensitivity_factor=float(margins.sensitivity_factor),
        melting_share=float(margins.melting_share),
        fuse_saving_factor=float(margins.fuse_saving_factor),
        interval_s=float(margins.interval_s),
    )


def _site(topology: Topology, device: ProtectiveDevice) -> _Site:
    link = topology.link_of[device.branch]
    members = {branch.name: branch for branch, _ in topology.oriented(link)}
    bus = device.bus or members[device.branch].from_bus
    masks = {
        name: phase_mask(terminal_phases(branch)[branch.to_bus == bus])
        for name, branch in members.items()
    }
    own, others = masks.pop(device.branch), 0
    for name, mask in masks.items():
        others |= mask
        if own & mask:
            raise UnsupportedError(
                f"{device.kind} '{device.name}' is on branch '{device.branch}', which shares its "
                f"current with the parallel branch '{name}': put it on a branch that feeds both"
            )
    is_at_first_end = topology.ends[link, 0] == topology.network.bus_index[bus]
    return _Site(2 * link + int(is_at_first_end), own, own | others)


class _Curves:
    """Gathers the rows of a scheme's `laws`, `spans` and `points`."""

    def __init__(self, own: Sequence[Curve]) -> None:
        self._own = {curve.name: curve for curve in own}
        self.laws: list[tuple[float, ...]] = []
        self.spans: list[tuple[int, int]] = []
        self.points: list[tuple[float, float]] = []

    def add_both(self, device: ProtectiveDevice) -> None:
        """Its clearing curve, then its earliest."""
        self._add(device, device.curve, device.time_dial)
        if device.has_fast_curve:
            self._add(device, device.fast_curve or device.curve, device.fast_time_dial or 1.0)
            return
        melting = device.melting_curve or f"{device.curve}-melting"
        melts = device.kind == "fuse" and (melting in self._own or melting in STANDARD_CURVES)
        self._add(device, melting if melts else device.curve, device.time_dial)

    def _add(self, device: ProtectiveDevice, name: str, dial: float) -> None:
        first = len(self.points)
        if curve := self._own.get(name):
            currents_a = curve.currents_a or [device.pickup_a * m for m in curve.multiples]
            self.points += zip(currents_a, curve.times_s, strict=True)
            law = (0.0, 0.0, 0.0, currents_a[0])
        else:
            *constants, starts_at = STANDARD_CURVES[name]
            law = (*constants, starts_at * device.pickup_a)
        self.laws.append((*law, dial, device.delay_s, device.instant_a or math.inf))
        self.spans.append((first, len(self.points)))
