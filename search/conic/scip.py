"""Running SCIP silently, within a budget."""

import threading
import time

from pyscipopt import Model
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from ..budget import Budget

_POLL_S = 0.05
_GRACE_S = 10.0  # SCIP hears an interruption only between linear programs
_SETTINGS = {
    "limits/gap": 1e-6,
    "misc/catchctrlc": False,  # SCIP's own handler prints, and hides Ctrl-C from the budget
    # Solving for a variable through its tiny coefficient in the voltage law loses solutions.
    "presolving/donotmultaggr": True,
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


def run(scip: Model, budget: Budget, seconds: float) -> bool:
    """Solve in a thread, so that this one still hears Ctrl-C.

    False if SCIP would not stop when asked. It is then left behind, and `scip` must not be read.
    """
    scip.setParam("limits/time", min(seconds, budget.remaining_s, scip.infinity()))
    solving = threading.Thread(target=scip.optimizeNogil, daemon=True)
    solving.start()
    try:
        while solving.is_alive() and not budget.spent:
            solving.join(_POLL_S)
    finally:
        give_up_s = time.monotonic() + _GRACE_S
        while solving.is_alive() and time.monotonic() < give_up_s:
            scip.interruptSolve()
            solving.join(_POLL_S)
    return not solving.is_alive()
