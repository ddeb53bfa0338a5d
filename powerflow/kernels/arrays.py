"""The arrays that the kernels read and write.

Per unit throughout: voltages on each bus's base, powers on 1 kVA, so a power reads as kVA.
Buses, links and arcs are those of `Topology`. A feeder is everything supplied through one arc
out of a stiff source bus, its head. Feeders do not affect one another and are solved apart.
Indices are unsigned where they can be, which spares numba its test for negative ones.
"""

import cmath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Ints = NDArray[np.intp]
Masks = NDArray[np.uint8]
Flags = NDArray[np.bool_]

NONE = -1
ROTATION = (1 + 0j, cmath.rect(1, -2 * cmath.pi / 3), cmath.rect(1, 2 * cmath.pi / 3))

# The blocks of a two-port, with J the current it delivers to the far bus:
#   far voltage = GAIN * near voltage - IMPEDANCE * J
#   near current = SHUNT * near voltage + TRANSFER * J
GAIN, IMPEDANCE, SHUNT, TRANSFER = range(4)

# The columns of `Legs.responses`: the ZIP shares, and the exponent of voltage.
Z_SHARE, I_SHARE, P_SHARE, EXPONENT = range(4)

# The columns of `Legs.ranges`, as `VoltageResponse` describes them.
LOW_PU, MIN_PU, MAX_PU, CUTOFF_PU, CURRENT_LIMITED, POSITIVE_SEQUENCE = range(6)

# The columns of `Feeder.corrections`.
ERROR_PU, STEP_KVAR = range(2)

# The columns of the changes that scoring a batch gives.
LOSS_ADDED, VIOLATION_REMOVED, VIOLATION_ADDED = range(3)

# Violations that outweigh any excess of voltage or current. Lost supply is the worst.
DIVERGED = 1e5
UNSUPPLIED = 1e7


class Wiring(NamedTuple):
    """The graph and its impedances."""

    arc_start: Indices
    arcs: Indices
    arc_to: Indices
    is_source: Flags
    grounded: Flags
    feeds: Masks  # [arc, live phases] -> phases supplied
    backwards: Flags  # [arc]
    required: Masks  # [bus]
    impedance: Complexes  # [link, 3, 3]
    impedance_lanes: Floats  # the same, laid out for `solve_unbalanced`; plain grids only
    two_port_row: Ints  # [link]; NONE for a bare series impedance
    lossy: Flags  # [link]; False for a source's own impedance
    balanced: bool
    general: bool | None  # None on a plain grid, for which the general sweep is not even compiled
    tolerance: float


class Legs(NamedTuple):
    """Generators, and loads other than wye constant power, one leg each, grouped by bus.

    A leg is the part of a device between one phase and ground, or between two phases.
    """

    start: Indices  # [bus]
    phase: Indices
    is_delta: Flags
    generator: Ints  # NONE for a load or capacitor
    response: Ints  # row of `responses`; NONE for constant power
    rated_pu: Floats
    responses: Floats  # [row, (active, reactive), Z_SHARE to EXPONENT]
    ranges: Floats  # [row, LOW_PU to POSITIVE_SEQUENCE]
    held_pu: Floats  # [generator]; 0 unless it holds its voltage
    generator_legs: Masks  # [generator]
    generator_is_delta: Flags  # [generator]
    q_range: Floats  # [generator, (least, most)], per leg


class Loading(NamedTuple):
    """What changes from window to window."""

    demand: Complexes  # [bus, 3]; wye constant power
    leg_power: Complexes  # [leg]
    source_voltage: Complexes  # [bus]; phase a
    two_ports: Complexes  # [row, direction, block, 3, 3]


class Bounds(NamedTuple):
    """The limits that the kernels measure while they solve."""

    min_voltage: Floats  # [bus]
    max_voltage: Floats  # [bus]
    max_unbalance: Floats  # [bus]
    max_current: Floats  # [arc, 3], at the end the arc points to


class Model(NamedTuple):
    """Everything that a solution depends on, but for switches and set points."""

    wiring: Wiring
    legs: Legs
    loading: Loading
    bounds: Bounds


class Feeder(NamedTuple):
    """Scratch space for one feeder. Position 0 is its source; parents precede children."""

    bus: Indices
    parent: Indices  # position
    arc: Indices  # from the parent
    live: Masks
    demand: Complexes  # [position, 3]
    series: Complexes  # the positive-sequence impedance from the parent; balanced grids only
    voltage: Complexes  # [position, 3]
    current: Complexes  # [position, 3], delivered to the bus
    lanes: Floats  # where the sweeps of a plain grid lay out their numbers
    near_current: Complexes  # [position, 3], drawn from the parent; coupled positions only
    coupled: Flags  # whether a two-port is at or below this position
    reduced: Complexes  # [position, block, 3, 3], with the shunts below folded in
    shunt_below: Complexes  # [position, 3, 3]
    spare: Complexes  # [3, 3, 3]
    legs: Indices  # [count, (leg, position)]
    holders: Indices  # [count, (generator, position)] of those that hold their voltage
    sensitivity: Floats  # [holder, holder]: the first one's pu per kvar of the second
    corrections: Floats  # [holder, (ERROR_PU, STEP_KVAR)]
    produced: Complexes  # [generator, 3]


class FeederCache(NamedTuple):
    """The scores of feeders solved before. Its length is a power of two, or 0 to keep none."""

    keys: NDArray[np.uint64]  # 0 in a free slot
    loss: Floats
    violation: Floats


class Batch(NamedTuple):
    """Candidates. Each closes `closing`, opens its row of `openings`, and sets some generators."""

    closing: Ints
    openings: Ints  # [row, count]
    units: Ints  # [unit, (generator, bus)]
    outputs: Complexes  # [row, unit, 3]


class Candidate(NamedTuple):
    """The switches and set points under test, and the feeders where they depart from `State`."""

    closed: Flags
    output: Complexes  # [generator, 3]
    heads: Indices
    touched: Flags  # [arc]


class State(NamedTuple):
    """A solved radial state."""

    closed: Flags
    output: Complexes  # [generator, 3]; set points
    produced: Complexes  # [generator, 3]; with the reactive power that holds voltage
    voltage: Complexes  # [bus, 3]
    current: Complexes  # [arc, 3], delivered to the bus the arc points to
    live: Masks  # [bus]
    feeding_arc: Ints  # [bus]
    head: Ints  # [bus]; NONE for a source, and for a bus that is cut off
    feeder_size: Ints  # [arc], as are the next three
    feeder_loss: Floats
    feeder_violation: Floats
    feeder_diverged: Flags


class Solutions(NamedTuple):
    """Many solved radial states, one to a row."""

    feeding_arc: Ints  # [row, bus]
    voltage: Complexes  # [row, bus, 3]
    current: Complexes  # [row, bus, 3], delivered to the bus by its feeding arc
    produced: Complexes  # [row, generator, 3]
