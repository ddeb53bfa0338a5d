"""Capacitors and reactors that lead to no other bus."""

import numpy as np

from ...network.elements import PHASES, Bus, Capacitor
from ...network.errors import UnsupportedError, warn
from .names import bus_of, own_name
from .primitives import Primitive

_NEGLIGIBLE = 1e-5  # of a shunt's largest leg


def shunt_bus(primitive: Primitive) -> str | None:
    """The bus of a capacitor or reactor that leads to no other, but at most to its own neutral."""
    if primitive.kind not in ("capacitor", "reactor"):
        return None
    near, *others = primitive.terminals
    far = {node for end in others for node in end if node}
    bus = bus_of(near)
    is_star_point = len(far) == 1 and primitive.phases > 1
    return bus if is_star_point or all(node.bus == bus for node in far) else None


def make_shunt(primitive: Primitive, bus: Bus) -> Capacitor:
    if primitive.open_conductors and not primitive.is_open:
        raise UnsupportedError("only some of its conductors are open")
    nodes = [node for node in primitive.nodes if node.bus == bus.name]
    rows = [PHASES.index(node.phase) for node in nodes]
    y = np.zeros((3, 3), complex)
    y[np.ix_(rows, rows)] = primitive.admittance_among(nodes)
    if not bus.grounded and y.sum():  # its star point floats
        y -= np.outer(y.sum(axis=1), y.sum(axis=0)) / y.sum()
    # A row's sum leads to ground, and an entry off the diagonal to another phase.
    kva_per_siemens = 1000 * bus.base_kv**2 * (not primitive.is_open)
    wye, delta = y.sum(axis=1) / 3, -y[[0, 1, 2], [1, 2, 0]]
    lesser, greater = sorted((np.abs(wye).max(), np.abs(delta).max()))
    if lesser > _NEGLIGIBLE * greater:
        raise UnsupportedError("a shunt must be either wye or delta, with no coupling")
    is_delta = np.abs(delta).max() > np.abs(wye).max()
    kva = (delta if is_delta else wye) * kva_per_siemens
    if kva.real.sum() > _NEGLIGIBLE * np.abs(kva).sum():
        warn(f"{primitive.full_name}: the {kva.real.sum():.3g} kW in its resistance are left out")
    return Capacitor(
        name=own_name(primitive.full_name, "capacitor"),
        bus=bus.name,
        connection="delta" if is_delta else "wye",
        q_kvar=tuple(kva.imag.tolist()),
    )
