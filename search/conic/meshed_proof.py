"""Branch and bound over states with loops: the conic model bounds, and load flows decide.

Every state that the model finds near or below the best cost gets its load flows and every limit's
check, and is then cut off. When none is left, the best is proved. Limits that the model lacks thus
bind all the same.
"""

import math
from typing import Any

import numpy as np
from pyscipopt import Conshdlr, quicksum
from pyscipopt.scip import PY_SCIP_RESULT as SCIP_RESULT

from ...network.spanning import make_radial
from ...powerflow.kernels.arrays import Flags
from ..limits.faults import FaultLevel
from ..looping.bench import LoopBench
from ..problem import Plan
from .circuit import NEGLIGIBLE_KW, Circuit
from .fault_model import add_fault, first_buses
from .meshed_model import MeshedModel
from .scip import configure, run

_ANGLE_MARGIN = 5e-4  # of the cost: room for what eq. 5 loses by taking voltages as known
_LAST = -9_000_000  # after every constraint of the model itself
_SETTINGS = {  # the model alone does not say which of two states is the better
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
}


def bound_with_loops(bench: LoopBench, circuits: list[Circuit]) -> float:
    """The least that a plan can cost. Better plans found on the way are adopted."""
    if bench.budget.spent:
        return 0.0
    model = MeshedModel(bench, circuits, _cutoff_kw(bench))
    for limit in bench.problem.switching_limits:
        if isinstance(limit, FaultLevel) and limit.duties.is_compiled:
            for bus in first_buses(model):
                add_fault(model, limit, bus)
    scip, check = model.scip, _FlowCheck(bench, model)
    configure(scip)
    scip.setParams(_SETTINGS)
    scip.includeConshdlr(
        check, "flows", "load flows", enfopriority=_LAST, chckpriority=_LAST, needscons=False
    )
    check.tighten()
    if not run(scip, bench.budget, math.inf):
        return 0.0
    if scip.getStatus() != "infeasible":
        return max(scip.getDualbound() * model.cost_unit_kw / (1 + _ANGLE_MARGIN), 0.0)
    if bench.score.violation:
        return math.inf
    # A model that fails to find the best plan again has been misled, and proves nothing.
    return bench.score.cost_kw if bench.problem.closed(bench.plan).tobytes() in check.seen else 0.0


def _cutoff_kw(bench: LoopBench) -> float:
    if bench.score.violation:
        return math.inf
    return bench.score.cost_kw * (1 + _ANGLE_MARGIN) + NEGLIGIBLE_KW


class _FlowCheck(Conshdlr):
    """A SCIP constraint that tries each state that the model offers, and then rejects it."""

    def __init__(self, bench: LoopBench, conic: MeshedModel) -> None:
        self._bench, self._conic, self._limit_kw = bench, conic, math.inf
        self.seen: set[bytes] = set()

    def tighten(self) -> None:
        if (cutoff_kw := _cutoff_kw(self._bench)) < self._limit_kw:
            self._limit_kw = cutoff_kw
            self._conic.scip.setObjlimit(cutoff_kw / self._conic.cost_unit_kw)

    def consenfolp(self, *args: Any, **kwargs: Any) -> Any:
        scip, problem = self._conic.scip, self._bench.problem
        closed, changes = problem.closed(problem.start), []
        for link, switch in self._conic.closed.items():
            closed[link] = scip.getSolVal(None, switch) > 0.5
            changes.append(1 - switch if closed[link] else switch)
        if closed.tobytes() not in self.seen:
            self.seen.add(closed.tobytes())
            self._try(closed)
        scip.addCons(quicksum(changes) >= 1)
        return {"result": SCIP_RESULT.CONSADDED}

    def consenfops(self, *args: Any, **kwargs: Any) -> Any:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, *args: Any, **kwargs: Any) -> Any:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *args: Any, **kwargs: Any) -> None:
        """Nothing relies on locks, with dual reductions off."""

    def _try(self, closed: Flags) -> None:
        bench, home = self._bench, self._bench.mark()
        if bench.problem.switching_violation(closed) and not home.score.violation:
            return
        _, ties = make_radial(bench.problem.grid.topology, closed)
        bench.visit(Plan(np.where(closed[ties], ~ties, ties), home.plan.dispatch))
        bench.redispatch(bench.everything.units)
        if bench.keep_if_better(home):
            self.tighten()
