"""Making the arrays that the load-flow kernels fill."""

import numpy as np

from ..network.topology import ALL_PHASES
from .grid import Grid, Operation
from .kernels.arrays import NONE, ROTATION, Candidate, Complexes, Feeder, FeederCache, State
from .kernels.unbalanced_sweep import RECORD


def new_state(grid: Grid, operation: Operation, output: Complexes, links: int) -> State:
    """The state with every link open, in which only the sources are live."""
    buses, arcs = grid.topology.bus_count, 2 * links
    return State(
        closed=np.zeros(links, bool),
        output=output.copy(),
        produced=np.zeros_like(output),
        voltage=np.outer(operation.loading.source_voltage, ROTATION),
        current=np.zeros((arcs, 3), complex),
        live=grid.topology.is_source * np.uint8(ALL_PHASES),
        feeding_arc=np.full(buses, NONE),
        head=np.full(buses, NONE),
        feeder_size=np.zeros(arcs, np.intp),
        feeder_loss=np.zeros(arcs),
        feeder_violation=np.zeros(arcs),
        feeder_diverged=np.zeros(arcs, bool),
    )


def new_candidate(grid: Grid, links: int) -> Candidate:
    return Candidate(
        closed=np.zeros(links, bool),
        output=np.zeros((len(grid.generator_bus), 3), complex),
        heads=np.zeros(2 * links, np.uint32),
        touched=np.zeros(2 * links, bool),
    )


def new_feeder(grid: Grid) -> Feeder:
    legs = grid.devices.legs
    size = grid.topology.bus_count + 2  # a loop is noticed only once it has passed the last bus
    coupled_size = size if len(grid.links.two_ports) else 0
    holders = np.count_nonzero(legs.held_pu)
    return Feeder(
        bus=np.zeros(size, np.uint32),
        parent=np.zeros(size, np.uint32),
        arc=np.zeros(size, np.uint32),
        live=np.zeros(size, np.uint8),
        demand=np.zeros((size, 3), complex),
        series=np.zeros(size, complex),
        voltage=np.zeros((size, 3), complex),
        current=np.zeros((size, 3), complex),
        lanes=np.zeros(size * RECORD),
        near_current=np.zeros((coupled_size, 3), complex),
        coupled=np.zeros(size, bool),
        reduced=np.zeros((coupled_size, 4, 3, 3), complex),
        shunt_below=np.zeros((coupled_size, 3, 3), complex),
        spare=np.zeros((3, 3, 3), complex),
        legs=np.zeros((len(legs.phase), 2), np.uint32),
        holders=np.zeros((holders, 2), np.uint32),
        sensitivity=np.zeros((holders, holders)),
        corrections=np.zeros((holders, 2)),
        produced=np.zeros((len(grid.generator_bus), 3), complex),
    )


def new_feeder_cache(slots: int) -> FeederCache:
    return FeederCache(np.zeros(slots, np.uint64), np.zeros(slots), np.zeros(slots))
