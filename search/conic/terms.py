"""What the radial and the meshed model share: their units, and their generators."""

import math
from typing import Any

from pyscipopt import Model

from .circuit import Circuit

_FULL_LOAD = 10.0  # in the model's units: large beside SCIP's tolerances, but not vast

Term = Any
"""A variable or a linear expression of PySCIPOpt, which has no types for them."""


def model_units(circuit: Circuit, links: list[int], total_kva: float) -> tuple[float, float]:
    """The kVA in one unit of power, and the kW in one unit of cost.

    They keep the prices near 1: tiny ones drown in SCIP's tolerances and give false bounds.
    """
    base_kva = total_kva / _FULL_LOAD or 1.0
    return base_kva, float(3 * circuit.resistance[links].mean() * base_kva**2) or 1.0


def add_unit(scip: Model, circuit: Circuit, unit: int, base_kva: float) -> tuple[Term, Term]:
    """A dispatchable unit's P and Q, within its range, power factor and rating."""
    least, most = (x.item(unit) / base_kva for x in (circuit.least_output, circuit.most_output))
    p, q = scip.addVar(lb=least.real, ub=most.real), scip.addVar(lb=least.imag, ub=most.imag)
    if math.isfinite(ratio := circuit.capability.kvar_per_kw.item(unit, 0)):
        scip.addCons(q >= -ratio * p)
        scip.addCons(q <= ratio * p)
    if math.isfinite(rating := circuit.capability.rating_kva[unit, 0] / base_kva):
        scip.addCons(p * p + q * q <= rating**2)
    return p, q


def curtailment_kw(circuit: Circuit, unit: int, p_kw: Term, q_kvar: Term) -> Term:
    objective, most = circuit.objective, circuit.most_output.item(unit)
    active = objective.curtailment_weight * (most.real - p_kw)
    return 3 * (active + objective.reactive_curtailment_weight * (most.imag - q_kvar))
