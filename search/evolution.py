"""Immune-clonal differential evolution over a scope's switches and generators.

An antibody is a candidate plan, coded as `kernels/breeding.py` describes (Wang et al. 2022).
"""

import numpy as np

from ..powerflow.kernels.arrays import Complexes, Floats
from .candidates import Candidates, Scope, no_outputs
from .kernels.breeding import Brood, Population, breed, select
from .loop_graph import random_state
from .problem import Score
from .workbench import Workbench

_ANTIBODIES_PER_GENE = 3
_MIN_ANTIBODIES, _MAX_ANTIBODIES = 6, 24
_CLONING = 0.35  # the best antibody's clones, as a share of the population; rank r gets 1 / r of it
_PROGRESS = 1e-4  # relative fall in cost that counts as progress


def evolve(
    bench: Workbench,
    scope: Scope,
    rng: np.random.Generator,
    patience: int,
    max_generations: int,
    max_work: float,
) -> Candidates:
    """Evolve from the current plan, move to the best antibody, and return the population.

    Stops after `patience` generations without progress, or `max_work` bus solutions.
    """
    genome = _Genome(bench, scope)
    size = min(max(_ANTIBODIES_PER_GENE * len(genome.current), _MIN_ANTIBODIES), _MAX_ANTIBODIES)
    clones = np.rint(_CLONING * size / np.arange(1, size + 1)).astype(np.intp)
    population, brood = _allocate(genome, size, size + int(clones.sum()), max_generations)
    loops, random = bench.loops(scope.ties), random_state(rng)
    graph = loops.edges, loops.origin, loops.trial, loops.ring, loops.nodes

    best, stalled, work_limit = bench.score, 0, bench.work + max_work
    for generation in range(max_generations):
        count = breed(*graph, population, clones, generation == 0, random, brood)
        if count:
            rated = bench.rate(scope, brood.openings[:count], genome.outputs(brood.genes[:count]))
            select(population, brood, rated.violation, rated.cost_kw, rated.loss_kw)
        leader = Score(*population.fitness[population.rank[0]].tolist())
        best, stalled = (leader, 0) if leader.beats(best, _PROGRESS) else (best, stalled + 1)
        if not count or stalled > patience or bench.work > work_limit or bench.budget.spent:
            break
    outputs = genome.outputs(population.genes)
    survivors = Candidates(scope, population.openings, outputs, *population.fitness.T)
    home = bench.mark()
    if bench.adopt_best(survivors):
        bench.keep_if_better(home)
    return survivors


class _Genome:
    """The ties' genes, then P and Q for each free leg of each generator."""

    def __init__(self, bench: Workbench, scope: Scope) -> None:
        self._capability, self._scope = bench.capability, scope
        self.opening = bench.plan.open[scope.ties]
        self.current = np.zeros(len(scope.ties))
        if len(scope.units):
            legs, self._spread = bench.capability.free_legs(scope.units)
            shares = bench.capability.to_shares(bench.plan.dispatch[scope.units], scope.units)
            pairs = np.stack(shares, axis=-1).reshape(-1, 2)[legs]
            self.current = np.concatenate([self.current, pairs.ravel()])

    def outputs(self, genes: Floats) -> Complexes:
        units, first = self._scope.units, len(self._scope.ties)
        if not len(units):
            return no_outputs(len(genes))
        shape = (len(genes), len(units), 3)
        p_share = (genes[:, first::2] @ self._spread).reshape(shape)
        q_share = (genes[:, first + 1 :: 2] @ self._spread).reshape(shape)
        return self._capability.from_shares(p_share, q_share, units)


def _allocate(
    genome: _Genome, size: int, children: int, generations: int
) -> tuple[Population, Brood]:
    """Every place starts as an unscored copy of the current plan, which any founder replaces."""
    population = Population(
        genes=np.repeat(genome.current[None], size, axis=0),
        openings=np.repeat(genome.opening[None], size, axis=0),
        fitness=np.full((size, 3), np.inf),
        rank=np.arange(size),
    )
    brood = Brood(
        genes=np.zeros((children, len(genome.current))),
        openings=np.zeros((children, len(genome.opening)), np.intp),
        rival=np.zeros(children, np.intp),
        seen=np.zeros(2 * children * generations, np.uint64),
    )
    return population, brood
