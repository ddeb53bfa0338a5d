"""Plans with closed loops: the estimate, the limits, and the methods against one another."""

from dataclasses import replace
from itertools import combinations

import needs
import numpy as np
import pytest
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from looping import SCENARIOS, small_problem
from searching import solve, start_bench

from tieswitch.agents.messages import DecisionMessage, RefusalError
from tieswitch.agents.team import Team
from tieswitch.agents.vetting import vet_state
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.solve import solve_state
from tieswitch.search.conic import solve_exactly
from tieswitch.search.enumeration.meshed_states import states
from tieswitch.search.limits import Loops, Ratings, VoltageBand, count_loops
from tieswitch.search.limits.closed_ties import ClosedTies, NeverTogether, SourceCapacity
from tieswitch.search.limits.faults import FaultLevel, OutageRatio
from tieswitch.search.looping.extraction import estimate_from
from tieswitch.search.problem import Plan, Problem

USUAL = VoltageBand(), Ratings()


def cost_kw(problem, method):
    bench = solve(problem, method)
    assert not bench.score.violation
    return bench.score.cost_kw


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(0, 3), st.booleans())
def test_every_state_is_listed_once(seed, most, ties_only):
    problem = small_problem(seed, (Loops(most, ties_only),), buses=8, sources=2, locked=0.3)
    topology, wanted = problem.grid.topology, set()
    for count in range(3 - most, 4):
        for opened in combinations(np.flatnonzero(problem.openable).tolist(), count):
            if topology.live_nodes(~np.isin(np.arange(topology.link_count), opened)).all():
                wanted.add(opened)
    listed = [tuple(sorted(link for link in state if link >= 0)) for state in states(problem)]
    assert sorted(listed) == sorted(wanted)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([(), SCENARIOS]))
def test_at_light_load_chained_estimates_are_the_load_flows(seed, scenarios):
    options = {"balanced": True, "sources": 2, "ties": 4, "load_scale": 1e-3}
    bench = start_bench(small_problem(seed, (Loops(3),), scenarios, **options))
    ties, rng, before_kw = bench.everything.ties, np.random.default_rng(seed), bench.score.cost_kw
    state = estimate_from(bench, ties)
    for _ in range(6):
        moves = [*state.moves()]
        state = state.after(moves[rng.integers(len(moves))])
        rated = bench.rate(bench.everything, state.opening[None])
        assert rated.violation[0] == 0
        assert before_kw + state.added_kw == pytest.approx(rated.cost_kw[0], rel=2e-3)


@pytest.mark.parametrize(
    ("seed", "scenarios", "units"), [(0, (), 0), (1, SCENARIOS, 0), (2, (), 1), (4, SCENARIOS, 1)]
)
def test_exact_agents_and_exhaustive_agree_under_fault_limits(seed, scenarios, units):
    needs.module("pyscipopt", "pyscipopt")
    options = {"balanced": True, "sources": 2, "buses": 10, "dispatchable_generators": units}
    limits = *USUAL, Loops(2), FaultLevel(max_rise_percent=10)
    problem = small_problem(seed, limits, scenarios, **options)
    best_kw = cost_kw(problem, "exhaustive")
    bench = start_bench(problem)
    proof = solve_exactly(bench, np.random.default_rng(0))
    assert proof.proved
    found_kw = [cost_kw(problem, "agents"), bench.score.cost_kw, proof.lower_bound_kw]
    assert found_kw == pytest.approx([best_kw] * 3, rel=2e-4 if units else 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_conic_model_finds_the_best_plan_with_no_warm_start(seed):
    needs.module("pyscipopt", "pyscipopt")
    from tieswitch.search.conic.circuit import Circuit
    from tieswitch.search.conic.meshed_proof import bound_with_loops

    limits = *USUAL, Loops(2), FaultLevel(max_rise_percent=10), SourceCapacity({"b0": 3600})
    problem = small_problem(seed, limits, balanced=True, sources=2, buses=10)
    bench, best = start_bench(problem), solve(problem, "exhaustive").score
    bound_kw = bound_with_loops(bench, [Circuit(bench)])
    assert not best.violation
    assert [bench.score.cost_kw, bound_kw] == pytest.approx([best.cost_kw] * 2, rel=1e-7)


@pytest.mark.parametrize(("share", "status"), [(1.001, "optimal"), (0.999, "infeasible")])
def test_the_conic_models_fault_currents_are_the_fault_solvers(share, status):
    needs.module("pyscipopt", "pyscipopt")
    from tieswitch.search.conic.circuit import Circuit
    from tieswitch.search.conic.fault_model import add_fault
    from tieswitch.search.conic.meshed_model import MeshedModel

    limit = FaultLevel(max_a=1e6)
    bench = start_bench(
        small_problem(3, (*USUAL, Loops(3), limit), balanced=True, sources=2, buses=7)
    )
    tie, closed = bench.plan.open[0], np.ones(len(limit.most_a), bool)
    through_a = limit.duties.faults(closed).through_a(tie[None], np.array([5]), "three_phase")
    limit.most_a[tie] = share * through_a.item()
    model = MeshedModel(bench, [Circuit(bench)], np.inf)
    add_fault(model, limit, 5)
    for switch in model.closed.values():
        model.scip.chgVarLb(switch, 1)
    model.scip.optimize()
    assert model.scip.getStatus() == status


@pytest.mark.parametrize(
    ("limits", "options"),
    [
        ((Loops(1),), {"missing_phases": True, "delta_loads": True, "charging": True}),
        ((Loops(2), FaultLevel(max_rise_percent=5)), {"sources": 2}),
        ((Loops(3, ties_only=True), OutageRatio(1.5)), {"sources": 3}),
        ((Loops(2), VoltageBand(0.97)), {"ideal_switches": True, "locked": 0.3}),
        ((Loops(2), Ratings()), {"voltage_generators": 1, "ratings": True, "load_scale": 1.5}),
        ((Loops(3), ClosedTies(2), NeverTogether([["t1", "t2"]])), {"sources": 2}),
        ((FaultLevel(max_rise_percent=3),), {"balanced": True}),
    ],
)
def test_searches_match_exhaustive_and_scores_match_the_full_check(limits, options):
    problem = small_problem(11, limits, **options)
    best = solve(problem, "exhaustive").score
    for method in ("agents", "central"):
        bench = solve(problem, method)
        assert bench.score == pytest.approx(best, rel=1e-6)
        output = problem.output(bench.operation, bench.plan)
        flow = solve_state(problem.grid, bench.operation, problem.closed(bench.plan), output)
        assert flow.loss_kw == pytest.approx(best.loss_kw, rel=1e-5)
        assert bool(problem.check(flow)) == bool(best.violation)


def test_limits_on_faults_and_substations_cost_something():
    def best(*limits):
        problem = small_problem(0, (Loops(2), *limits), balanced=True, sources=2)
        return solve(problem, "exhaustive")

    flow, free = best().flow(), best().score
    drawn = -flow.current_pu[flow.grid.topology.arc_to == 0].sum(axis=0)
    supplied_kva = abs(flow.voltage_pu[0] @ drawn.conj())
    assert best(SourceCapacity({"b0": supplied_kva * 1.001})).score == pytest.approx(free)
    assert free.beats(best(SourceCapacity({"b0": supplied_kva * 0.999})).score)
    assert best(FaultLevel(max_rise_percent=0)).score.cost_kw > free.cost_kw
    assert best(FaultLevel(max_by_branch_a={"t1": 1, "t2": 1, "t3": 1})).flow().radial


def test_the_parent_gives_the_one_loop_to_the_best_bid():
    problem = small_problem(1, (Loops(1, ties_only=True),), balanced=True, buses=60, ties=9)
    bench, messages = start_bench(problem), []
    team = Team(bench, 0)
    outcome = team.decide(
        0, Conditions(), problem.start, lambda start: team.carry_directly(start, messages.append)
    )
    bids = [
        finding
        for message in messages
        if message.round == 1 and message.sender.startswith("bottom")
        for finding in message.payload.findings
    ]
    assert len({bid.agent for bid in bids}) > 1
    assert outcome.findings[0].saving_kw >= max(bid.saving_kw for bid in bids) - 1e-9
    assert count_loops(problem.grid.topology, problem.closed(outcome.plan)) == 1


def test_a_plan_for_scenarios_survives_the_wire():
    problem = small_problem(2, (Loops(2),), SCENARIOS, balanced=True, dispatchable_generators=1)
    team = Team(start_bench(problem), 0)

    def through_json(start):
        return DecisionMessage.model_validate_json(team.carry_directly(start).to_json())

    sent = team.decide(0, Conditions(), problem.start, through_json)
    direct = solve(problem, "agents").plan
    assert not sent.failures and (sent.plan.open < 0).any()
    assert np.array_equal(sent.plan.open, direct.open)
    assert np.array_equal(sent.plan.dispatch, direct.dispatch)
    assert not np.array_equal(*direct.dispatch)


@pytest.mark.parametrize("limits", [(), (Loops(1),)])
def test_a_state_with_too_many_loops_is_refused(limits):
    problem = small_problem(0, limits)
    team = Team(start_bench(problem), 0)
    state = team.context.vocabulary.state(Plan(~problem.ties, problem.start.dispatch))
    with pytest.raises(RefusalError, match="more loops"):
        vet_state(team.context, Conditions(), state, problem.start)


def test_a_network_that_starts_meshed_keeps_the_loops_that_are_allowed():
    network = random_network(0)
    branches = (replace(branch, normally_open=False) for branch in network.branches)
    grid = Grid(replace(network, branches=tuple(branches)))
    problem = Problem(grid, (Loops(3),))
    assert problem.closed(problem.start).all()
    assert cost_kw(problem, "agents") <= start_bench(problem).score.cost_kw
