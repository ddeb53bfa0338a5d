"""Running SCIP silently, within a budget."""

from concurrent.futures import ThreadPoolExecutor, wait

from pyscipopt import Model
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from ..budget import Budget

_POLL_S = 0.05
_SETTINGS = {
    "limits/gap": 1e-6,
    "misc/catchctrlc": False,  # SCIP's own handler prints, and hides Ctrl-C from the budget
    # Only the cones' own cuts move the bound, and each linear program is dear.
    "nlp/disable": True,
    "presolving/maxrestarts": 0,
    "propagating/obbt/freq": -1,
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": -1,
    "separating/zerohalf/freq": -1,
    "separating/maxrounds": 5,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/sbiterofs": 5000,
    "branching/relpscost/sbiterquot": 0.05,
}


def configure(scip: Model) -> None:
    """The warm start is nearly always optimal, so all effort goes into the bound."""
    scip.setHeuristics(PY_SCIP_PARAMSETTING.OFF)
    scip.setParams(_SETTINGS)


def run(scip: Model, budget: Budget, seconds: float) -> None:
    """Solve in a thread, so that this one still hears Ctrl-C."""
    scip.setParam("limits/time", min(seconds, scip.infinity()))
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(scip.optimizeNogil)
        try:
            while not budget.spent and wait([solving], _POLL_S).not_done:
                pass
        finally:
            while not solving.done():
                scip.interruptSolve()
                wait([solving], _POLL_S)
        solving.result()
