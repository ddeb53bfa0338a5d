"""A new limit is one class, and then binds every search.

The limit here is a branch rating under another name, so the built-in `Ratings` is the reference.
"""

from dataclasses import replace

import needs
import numpy as np
import pytest
from searching import solve, start_bench, study

from tieswitch.network.conditions import Conditions, Window
from tieswitch.network.elements import Generator
from tieswitch.network.errors import UnsupportedError
from tieswitch.powerflow.grid import Grid
from tieswitch.search.conic import solve_exactly
from tieswitch.search.dispatch import optimise_dispatch
from tieswitch.search.limits import Limit, Loops, Ratings, Violation
from tieswitch.search.problem import Problem
from tieswitch.search.restoration import Restorer
from tieswitch.search.scheduling.day_ahead import DayAhead
from tieswitch.search.scheduling.rules import Allowance, Rules

SCENARIOS = Window("peak", 2, Conditions()), Window("night", 1, Conditions(p_scale={"load": 0.5}))


class MostOnOneBranch(Limit):
    """It offers only what a limit must, so that the kernels know nothing about it."""

    def __init__(self, link, most_a):
        self.link, self.most_a = link, most_a

    def excess(self, flow):
        return flow.current_a[2 * self.link] / self.most_a - 1

    def violations(self, flow):
        return [Violation("mine", "too much")] * bool(self.excess(flow).max() > 0)


def current_a(flow, branch):
    return flow.current_a[2 * flow.grid.topology.link_of[branch], 0]


def both_ways(network, branch, most_a, others=(), scenarios=()):
    """The problem with the new limit, and the same problem with a rating."""
    grid = Grid(network)
    limit = MostOnOneBranch(grid.topology.link_of[branch], most_a)
    rated = [replace(b, max_a=most_a if b.name == branch else None) for b in network.branches]
    rated_grid = Grid(replace(network, branches=tuple(rated)))
    return (
        Problem(grid, (limit, *others), scenarios=scenarios),
        Problem(rated_grid, (Ratings(), *others), scenarios=scenarios),
    )


def binding(others=(), scenarios=()):
    """`both_ways`, with a limit that the best plan without it breaks, and that plan's cost."""
    network = study("civanlar16").network
    free = solve(Problem(Grid(network), others, scenarios=scenarios), "exhaustive")
    most_a = 0.95 * current_a(free.flow(), "16")
    return *both_ways(network, "16", most_a, others, scenarios), free.score.cost_kw


@pytest.mark.parametrize(
    ("methods", "others", "scenarios"),
    [
        (("agents", "central", "exhaustive", "pso"), (), ()),
        (("agents", "central", "exhaustive"), (Loops(1),), ()),
        (("agents", "central", "exhaustive"), (), SCENARIOS),
    ],
    ids=["radial", "loops", "scenarios"],
)
def test_it_binds_every_method(methods, others, scenarios):
    problem, reference, free_kw = binding(others, scenarios)
    expected = solve(reference, "exhaustive").score
    assert expected.violation == 0 and expected.cost_kw > 1.0001 * free_kw
    for method in methods:
        assert solve(problem, method).score == pytest.approx(expected)


def test_the_exact_method_refuses_it_by_name():
    needs.module("pyscipopt", "PySCIPOpt")
    with pytest.raises(UnsupportedError, match="MostOnOneBranch"):
        solve_exactly(start_bench(binding()[0]), np.random.default_rng(0))


def test_it_binds_dispatch():
    unit = Generator(name="g", bus="18", control="dispatch", p_kw=2000, rating_kva=2000)
    network = replace(study("baran33").network, generators=(unit,))
    for problem in both_ways(network, "17", 20.0):
        bench = start_bench(problem)
        optimise_dispatch(bench, bench.everything.units)
        assert 19.98 < current_a(bench.flow(), "17") <= 20


def test_it_binds_a_day_planned_ahead():
    problem, reference, _ = binding()
    bench, rules = start_bench(problem), Rules(max_per_day=8)
    banks = np.ones(problem.grid.topology.link_count, int)
    day = [Conditions()], np.ones(1), rules, Allowance.after(rules, 0 * banks, banks)
    breaking = solve(Problem(problem.grid, ()), "central").plan
    (plan,), _ = DayAhead(bench, bench.everything, *day).plan(problem.start, [breaking])
    bench.visit(plan)
    assert bench.score == pytest.approx(solve(reference, "exhaustive").score)


def test_it_binds_restoration():
    network = study("baran33").network

    def closed_after_fault(problem):
        bench, fault = start_bench(problem), np.array([problem.grid.topology.link_of["30"]])
        output, priority = problem.output(bench.operation, bench.plan), np.ones(len(network.loads))
        return Restorer(problem, bench.flow(), output, priority).restore(fault).tolist()

    restored, expected = map(closed_after_fault, both_ways(network, "36", 15.0))
    assert restored == expected != closed_after_fault(Problem(Grid(network), ()))
