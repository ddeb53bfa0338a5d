"""The exact method: the conic model of Mahdavi et al. 2021, tightened, and solved by SCIP."""

from .proof import Proof, solve_exactly

__all__ = ["Proof", "solve_exactly"]
