"""One generation of immune-clonal differential evolution.

An antibody has one gene per tie, then the generators' genes (Wang et al. 2022, Table 1).
A tie's gene says by how many switches its open point moves round its loop. The ties move one
after another, each on the loop that the earlier ones left, so every antibody is radial, and
every radial state has an antibody. A generator's gene is a share of its range, from 0 to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ...powerflow.compiler import inline, kernel, step
from ...powerflow.kernels.arrays import Floats, Ints
from ...powerflow.kernels.hashing import scramble, token
from .arrays import Edges, Ring, Tree, Words
from .exchange import copy_tree, exchange, find_options
from .randomness import below, uniform
from .tolerance import violation_tolerance

_CROSSOVER = 0.8
_LEAST_SCALE = 0.4  # of a differential step; the most is 1
_NEWCOMER_SPREAD = 1000.0  # wraps round any loop
_LOG_LONGEST_TIE_STEP = 3  # a mutation moves an open point by 1 to 20 switches
_LOG_SHORTEST_SHARE_STEP = -5  # and a set point by 0.7 % to all of its range
_DISTINCT_SHARES = 1e9  # shares closer than 1 in this are the same antibody

_violation_tolerance = inline(violation_tolerance)


class Population(NamedTuple):
    genes: Floats  # [antibody, gene]
    openings: Ints  # [antibody, tie]
    fitness: Floats  # [antibody, (violation, cost, loss)]
    rank: Ints  # antibodies, highest affinity first


class Brood(NamedTuple):
    """One generation's children."""

    genes: Floats
    openings: Ints
    rival: Ints  # the antibody that each child may replace
    seen: Words  # hash table of every antibody bred so far; 0 is free


@kernel
def breed(
    edges: Edges,
    origin: Tree,
    tree: Tree,
    ring: Ring,
    nodes: int,
    population: Population,
    clones: Ints,
    founding: bool,
    random: Words,
    brood: Brood,
) -> int:
    """Breed a trial for every antibody and `clones[rank]` clones. Returns how many are new.

    The `founding` generation is the current plan, and random newcomers.
    """
    size, ties, count = len(population.rank), population.openings.shape[1], 0
    for rank in range(size):
        parent = population.rank[rank]
        for sibling in range(1 + clones[rank]):
            child = brood.genes[count]
            if founding and rank == sibling == 0:
                _hypermutate(population.genes[parent], ties, 0, random, child)
            elif founding or (rank == size - 1 and sibling == 0):
                _draw_newcomer(ties, random, child)
            elif sibling == 0:
                _cross_differential(population, parent, random, child)
            else:
                # The lower the affinity, the more genes change.
                mutations = 1 + below(random, 2 + rank * len(child) // size)
                _hypermutate(population.genes[parent], ties, mutations, random, child)
            copy_tree(origin, tree, nodes, ties)
            if _is_new(_decode(edges, tree, ring, child, brood.openings[count]), brood.seen):
                brood.rival[count] = parent
                count += 1
    return count


@step
def _draw_newcomer(ties: int, random: Words, child: Floats) -> None:
    for gene in range(len(child)):
        child[gene] = uniform(random) * (_NEWCOMER_SPREAD if gene < ties else 1.0)


@step
def _hypermutate(parent: Floats, ties: int, mutations: int, random: Words, child: Floats) -> None:
    """Change random genes, by steps whose size spans several scales."""
    for gene in range(len(child)):
        child[gene] = parent[gene]
    for _ in range(mutations):
        gene, sign = below(random, len(child)), 1.0 if uniform(random) < 0.5 else -1.0
        if gene < ties:
            child[gene] += sign * math.exp(_LOG_LONGEST_TIE_STEP * uniform(random) ** 2)
        else:
            change = sign * math.exp(_LOG_SHORTEST_SHARE_STEP * uniform(random))
            child[gene] = min(max(child[gene] + change, 0.0), 1.0)


@step
def _cross_differential(population: Population, parent: int, random: Words, child: Floats) -> None:
    """DE/current-to-pbest/1 with binomial crossover and a random scale factor."""
    genes, size, ties = population.genes, len(population.rank), population.openings.shape[1]
    leader = population.rank[below(random, 1 + size // 4)]
    one = below(random, size)
    other = (one + 1 + below(random, size - 1)) % size
    scale = _LEAST_SCALE + (1 - _LEAST_SCALE) * uniform(random)
    forced = below(random, len(child))
    for gene in range(len(child)):
        value = genes[parent, gene]
        if gene == forced or uniform(random) < _CROSSOVER:
            value += scale * (genes[leader, gene] - value + genes[one, gene] - genes[other, gene])
        child[gene] = value if gene < ties else min(max(value, 0.0), 1.0)


@step
def _decode(edges: Edges, tree: Tree, ring: Ring, genes: Floats, opening: Ints) -> np.uint64:
    """Fill `opening`, wrap the tie genes into their loops, and return the antibody's identity."""
    key = np.uint64(0)
    for tie in range(len(opening)):
        options = find_options(edges, tree, tie, ring)
        behind = 0
        while behind < options and ring.option_side[behind] == 0:
            behind += 1
        rounded = math.floor(genes[tie] + 0.5)
        offset = (rounded + behind) % (options + 1) - behind
        genes[tie] += offset - rounded
        if offset:
            exchange(edges, tree, tie, ring, -offset - 1 if offset < 0 else behind + offset - 1)
        opening[tie] = edges.link[tree.open[tie]]
        key += token(opening[tie])
    for gene in range(len(opening), len(genes)):
        key = scramble(key + token(int(genes[gene] * _DISTINCT_SHARES)))
    return key | np.uint64(1)


@step
def _is_new(key: np.uint64, seen: Words) -> bool:
    slot = np.intp(key >> np.uint64(1)) % len(seen)
    while seen[slot] != 0:
        if seen[slot] == key:
            return False
        slot = (slot + 1) % len(seen)
    seen[slot] = key
    return True


@kernel
def select(
    population: Population, brood: Brood, violation: Floats, cost: Floats, loss: Floats
) -> None:
    """Let each child replace its parent if it is fitter, and rank by affinity again."""
    fitness, rank = population.fitness, population.rank
    for child in range(len(cost)):
        rival = brood.rival[child]
        if _is_fitter(violation[child], cost[child], fitness[rival]):
            fitness[rival, 0], fitness[rival, 1] = violation[child], cost[child]
            fitness[rival, 2] = loss[child]
            for gene in range(population.genes.shape[1]):
                population.genes[rival, gene] = brood.genes[child, gene]
            for tie in range(population.openings.shape[1]):
                population.openings[rival, tie] = brood.openings[child, tie]
    for placed in range(1, len(rank)):
        antibody, position = rank[placed], placed
        own = fitness[antibody]
        while position > 0 and _is_fitter(own[0], own[1], fitness[rank[position - 1]]):
            rank[position] = rank[position - 1]
            position -= 1
        rank[position] = antibody


@step
def _is_fitter(violation: float, cost: float, other: Floats) -> bool:
    if abs(violation - other[0]) > _violation_tolerance(violation):
        return violation < other[0]
    return cost < other[1]
