"""The arrays that the protection kernels read and write.

Matrices and vectors are one fault model's width wide. A site is a link with devices on it, and
its head is the bus that it feeds. Its zone runs from there down to the next sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...powerflow.kernels.arrays import Complexes, Flags, Floats, Ints, Loading, Masks, Wiring

FUSE, RELAY, RECLOSER = range(3)
CLEARING, EARLIEST = range(2)  # a device's curves: a fuse's melting and a recloser's fast are early
SCALE_S, EXPONENT, LEAST_S, STARTS_A, DIAL, DELAY_S, INSTANT_A = range(7)
STRONGEST, WEAKEST = range(2)
OWN_A, OTHER_A, OWN_S, OTHER_S = range(4)
(
    OVERLOAD,
    SENSITIVITY,
    FUSE_FUSE,
    RELAY_FUSE,
    FUSE_SAVING,
    RECLOSER_FUSE,
    RELAY_RELAY,
    FUSE_RELAY,
    SYMPATHETIC_TRIP,
) = range(9)

NEVER_S = 1e9
NOT_CHECKED = -3.0  # below any excess


class Circuit(NamedTuple):
    """A fault model, and the faults to try on it."""

    sources: Ints
    source_z: Complexes  # [source]
    machines: Complexes  # [bus]
    drive: Complexes  # [bus]
    has_infeed: Flags  # [bus]
    low_voltage: Flags  # [bus]
    shapes: Masks  # the phases that each fault joins; the three-phase fault comes first


class Scheme(NamedTuple):
    """The devices, in the order of their links, and the margins that they must keep."""

    start: Ints  # [link]: its first device
    kind: Ints
    arc: Ints  # the arc of its link that points to its bus
    phases: Masks  # those that it measures
    link_phases: Masks  # those of its whole link, at its bus
    amperes: Floats  # in one per unit of current
    pickup_a: Floats
    saves_fuses: Flags
    laws: Floats  # [device, curve, SCALE_S to INSTANT_A]
    spans: Ints  # [device, curve, (first, past the last)] in `points`; empty for a law
    points: Floats  # [point, (log amperes, log seconds)]
    in_force: Flags  # [rule]
    overload_factor: float
    sensitivity_factor: float
    melting_share: float
    fuse_saving_factor: float
    interval_s: float


class ProtectedGrid(NamedTuple):
    """Everything that the findings depend on, but for the switches."""

    wiring: Wiring
    loading: Loading
    circuit: Circuit
    scheme: Scheme


class Findings(NamedTuple):
    """Each device's faults, and its worst case under each rule."""

    fault_a: Floats  # [device, (STRONGEST, WEAKEST)]; 0 and inf if it has no zone
    fault_bus: Ints  # [device, (STRONGEST, WEAKEST)]
    fault_shape: Masks  # [device, (STRONGEST, WEAKEST)]
    excess: Floats  # [device, rule]
    other: Ints  # [device, rule]: the other device of the pair
    figures: Floats  # [device, rule, OWN_A to OTHER_S]


class TreeCache(NamedTuple):
    """The fault rules' violation in trees already judged, since searches keep coming back."""

    keys: NDArray[np.uint64]  # a tree's hash; 0 in a free slot
    violation: Floats


class Tree(NamedTuple):
    """A radial state and its Thevenin equivalents, by bus.

    After the buses comes one more for the far side of each source.
    """

    order: Ints  # parents precede children
    parent: Ints
    arc: Ints  # from the parent; NONE for a source
    live: Masks
    bare: Flags  # whether its link is a bare impedance with nothing below, and has no `blocks`
    shunted: Flags  # whether there is a shunt at or below it
    infeed: Flags  # whether a generator feeds faults from here or below
    blocks: Complexes  # [bus, block], with the shunts below folded in
    shunt: Complexes  # everything at and below the bus
    drawn: Complexes  # besides the shunt's current
    voltage: Complexes
    thevenin: Complexes
    spare: Complexes  # three matrices


class Survey(NamedTuple):
    """Scratch space for following faults to the devices."""

    zone: Ints  # [bus]: the head of its zone
    transfer: Complexes  # [bus]: from current drawn here to current drawn at the head
    steady: Complexes  # [device]: its current with no fault
    per_drawn: Complexes  # [device]: its current per unit drawn at its head
    per_volt: Complexes  # [device]: its current per volt at the bus above, for a fault elsewhere
    infeed_buses: Ints  # the buses with infeed, in order
    drawn: Complexes  # [bus]: the change that one fault makes
    voltage: Complexes  # [bus]: likewise
    on_path: Flags  # [bus]: between that fault and its source
    isolated: Flags  # [bus]: cut off when that fault is cleared
    vectors: Complexes  # two spare


class Scratch(NamedTuple):
    tree: Tree
    survey: Survey
    findings: Findings
