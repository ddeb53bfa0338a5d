"""The best plan, with a lower bound on the cost of every other."""

import logging
import math
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from ...network.errors import MissingExtraError
from ...powerflow.kernels.arrays import Complexes, Floats, Ints
from ..candidates import Scope
from ..central import search_centrally
from ..dispatch import optimise_dispatch
from ..enumeration.switch_graph import in_places_of
from ..workbench import Workbench
from .blocks import Block, independent_blocks
from .circuit import NEGLIGIBLE_KW, Circuit

PROOF_GAP = 1e-4
_HEADROOM = 2e-5  # of the cutoff above the known plan, which the model must be able to find again
_SOLUTIONS_CHECKED = 10


@dataclass(frozen=True)
class Proof:
    lower_bound_kw: float
    """No plan that keeps the limits costs less. Infinite if it is proved that none does."""
    gap: float
    """The plan's cost above the bound, as a share of that cost. Infinite if it breaks a limit."""
    proved: bool
    """Whether the plan keeps the limits and the gap is at most `PROOF_GAP`."""


def solve_exactly(bench: Workbench, rng: np.random.Generator) -> Proof:
    """Move the workbench to the best plan found, and bound how much better any could be."""
    if find_spec("pyscipopt") is None:
        raise MissingExtraError("the exact method", "exact")
    if not bench.problem.is_plain:
        return _solve_with_loops(bench, rng)
    circuit = Circuit(bench)
    search_centrally(bench, rng)
    return prove(bench, circuit)


def _solve_with_loops(workbench: Workbench, rng: np.random.Generator) -> Proof:
    from ..looping.bench import as_loop_bench
    from .meshed_proof import bound_with_loops

    bench = as_loop_bench(workbench)
    circuits = [Circuit(part) for part in bench.parts]
    search_centrally(bench, rng)
    return _conclude(bench, bound_with_loops(bench, circuits))


def prove(bench: Workbench, circuit: Circuit) -> Proof:
    """Branch and bound from the current plan, block by block."""
    blocks = independent_blocks(circuit)
    bound_kw, loops_left = 0.0, sum(block.loop_count + 1 for block in blocks)
    for block in blocks:
        seconds = bench.budget.remaining_s * (block.loop_count + 1) / loops_left
        bound_kw += _bound_block(bench, circuit, block, seconds)
        loops_left -= block.loop_count + 1
    return _conclude(bench, bound_kw)


def _conclude(bench: Workbench, bound_kw: float) -> Proof:
    if math.isinf(bound_kw):
        logging.getLogger("tieswitch").info("It is proved that no plan keeps the limits.")
    if bench.score.violation:
        return Proof(bound_kw, math.inf, False)
    cost_kw = bench.score.cost_kw
    bound_kw = min(bound_kw, cost_kw)
    above_kw = cost_kw - bound_kw
    gap = above_kw / max(abs(cost_kw), NEGLIGIBLE_KW) if above_kw > NEGLIGIBLE_KW else 0.0
    return Proof(bound_kw, gap, gap <= PROOF_GAP)


def _bound_block(bench: Workbench, circuit: Circuit, block: Block, seconds: float) -> float:
    """The least that this block can cost. Better plans found on the way are adopted."""
    from .radial_model import BlockModel
    from .scip import configure, run

    known_kw = _present_cost_kw(bench, circuit, block)
    if not (block.loop_count or block.units) and math.isfinite(known_kw):
        return known_kw
    floor_kw = float(_least_curtailment_kw(circuit)[block.units].sum())
    if bench.budget.spent:
        return floor_kw
    cutoff_kw = known_kw + _HEADROOM * abs(known_kw) + NEGLIGIBLE_KW
    model = BlockModel(circuit, block, cutoff_kw - floor_kw)
    scip = model.scip
    configure(scip)
    if math.isfinite(cutoff_kw):
        scip.setObjlimit(cutoff_kw / model.cost_unit_kw)
    if not run(scip, bench.budget, seconds):
        return floor_kw
    for solution in scip.getSols()[:_SOLUTIONS_CHECKED]:
        _check_by_flow(bench, block, *model.controls(solution))
    if scip.getStatus() == "infeasible":
        # A known plan that the model fails to find again means that rounding has misled SCIP.
        return floor_kw if math.isfinite(known_kw) else math.inf
    return max(scip.getDualbound() * model.cost_unit_kw, floor_kw)


def _present_cost_kw(bench: Workbench, circuit: Circuit, block: Block) -> float:
    """Infinite if the block breaks a limit."""
    if bench.solver.state.feeder_violation[block.arcs].any():
        return math.inf
    unused_kva = circuit.most_output[block.units, None] - bench.plan.dispatch[block.units]
    curtailment_kw = circuit.objective.curtailment_cost(unused_kva).sum()
    return float(bench.flow().link_loss_kw[block.links].sum() + curtailment_kw)


def _least_curtailment_kw(circuit: Circuit) -> Floats:
    """Per unit; 0 unless a weight is negative."""
    widest, objective = 3 * (circuit.most_output - circuit.least_output), circuit.objective
    active = min(objective.curtailment_weight, 0) * widest.real
    return active + min(objective.reactive_curtailment_weight, 0) * widest.imag


def _check_by_flow(bench: Workbench, block: Block, opened: Ints, output_kva: Complexes) -> None:
    """Adopt the model's answer only if its AC flow beats the current plan."""
    home, units = bench.mark(), np.array(block.units, np.intp)
    elsewhere = home.plan.open[~np.isin(home.plan.open, block.links)]
    opening = in_places_of(home.plan, np.concatenate([elsewhere, opened]))
    output = bench.capability.clip(output_kva[:, None] * np.ones(3), units)
    answer = bench.rate(Scope(bench.everything.ties, units), opening[None], output[None])
    if np.isfinite(answer.violation[0]):
        bench.visit(bench.plan_of(answer, 0))
        optimise_dispatch(bench, units)
        if not bench.score.beats(home.score):
            bench.visit(home.plan)
