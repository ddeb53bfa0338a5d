"""Short circuits in the conic model (Macedo et al. 2022, eqs. 21 to 27)."""

from collections import defaultdict

import numpy as np
from pyscipopt import quicksum

from ..limits.faults import FaultLevel
from .meshed_model import MeshedModel
from .terms import Term

_MOST_PU = 2  # of a voltage in the source's, or of a source's current in the strongest one's
_ROOM = 1 + 1e-5  # so that rounding cuts off no state that is exactly on its limit


def first_buses(model: MeshedModel) -> list[int]:
    """The paper's faults: one at the start of each feeder."""
    ends = model.topology.ends[model.links]
    is_source = model.topology.is_source[ends]
    return np.unique(ends[is_source[:, ::-1] & ~is_source]).tolist()


def add_fault(model: MeshedModel, limit: FaultLevel, faulted: int) -> None:
    """A bolted three-phase fault. Its sources are the only ones to feed it, all at one voltage."""
    scip, grid, topology = model.scip, model.problem.grid, model.topology
    source_z = limit.duties.model.source_z.ravel()
    unit = float(1 / np.abs(source_z).min())  # of current: the strongest source's own fault
    most = limit.most_a * grid.phase_kv[topology.ends[:, 1]] / limit.duties.source_pu / unit
    voltage = {bus: _phasor(model, 0 if bus == faulted else _MOST_PU) for bus in model.buses}
    arriving: dict[int, list[tuple[Term, Term]]] = defaultdict(list)
    for link, closed in model.closed.items():
        near, far = topology.ends[link].tolist()
        bound = float(min(most[link] * _ROOM, _MOST_PU * len(source_z)))
        real, imag = current = _phasor(model, bound)
        drop = _times(grid.wiring.impedance.item(link, 0, 0) * unit, current)
        for part in range(2):
            left = voltage[near][part] - voltage[far][part] - drop[part]
            model.within(left, _MOST_PU, 1 - closed)  # eqs. 23 to 26
            model.within(current[part], bound, closed)
        scip.addCons(real * real + imag * imag <= bound**2 * closed)  # eq. 27
        arriving[far].append(current)
        arriving[near].append((-real, -imag))
    for bus, impedance in zip(topology.source_buses, source_z.tolist(), strict=True):
        if bus in voltage:
            arriving[bus].append(current := _phasor(model, _MOST_PU))
            drop = _times(impedance * unit, current)
            scip.addCons(voltage[bus][0] + drop[0] == 1)
            scip.addCons(voltage[bus][1] + drop[1] == 0)
    for bus in model.buses:
        if bus != faulted:
            for part in range(2):  # eqs. 21 and 22
                scip.addCons(quicksum(current[part] for current in arriving[bus]) == 0)


def _phasor(model: MeshedModel, most: float) -> tuple[Term, Term]:
    return model.scip.addVar(lb=-most, ub=most), model.scip.addVar(lb=-most, ub=most)


def _times(factor: complex, phasor: tuple[Term, Term]) -> tuple[Term, Term]:
    real, imag = phasor
    return factor.real * real - factor.imag * imag, factor.imag * real + factor.real * imag
