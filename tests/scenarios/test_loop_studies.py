"""Closed loops and scenarios as a user meets them, and the two papers' cases."""

import json
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from dss_oracle import Oracle, network_script
from typer.testing import CliRunner

import tieswitch
from tieswitch import InputError
from tieswitch.cli import app
from tieswitch.scenarios.planning.clustering import cluster
from tieswitch.search.enumeration.meshed_states import states
from tieswitch.search.limits.closed_ties import ClosedTies, NeverTogether
from tieswitch.search.limits.faults import BreakersSeeFaults, OutageRatio
from tieswitch.search.problem import Plan

# By the most loops allowed: 1, 2, 3 and any; then with everything closed. From an independent flow.
BEST_KNOWN_KW = {
    "baran33": (124.55, 123.82, 123.43, 123.25, 123.29),
    "tpc84": (465.15, 462.39, 461.23, 459.82, 462.67),
}
RISES = 1, 9, 25


@pytest.mark.parametrize("case", BEST_KNOWN_KW)
def test_the_best_known_loss_is_reached_and_is_not_with_everything_closed(case):
    *known_kw, all_closed_kw = BEST_KNOWN_KW[case]
    plans = [tieswitch.optimize(case, max_loops=most) for most in (1, 2, 3, 99)]
    for most, plan, kw in zip((1, 2, 3, 99), plans, known_kw, strict=True):
        assert plan.feasible and plan.loops <= most and plan.loss_kw < kw + 0.005
    assert tieswitch.flow(case, open=[]).loss_kw == pytest.approx(all_closed_kw, abs=0.005)
    assert plans[-1].open and plans[-1].loss_kw < all_closed_kw - 0.01


@cache
def stochastic(rise, ties_only):
    return tieswitch.optimize("tpc84-stochastic", max_fault_rise_percent=rise, ties_only=ties_only)


def test_looser_limits_and_more_switches_never_cost_more():
    costs = np.array([[stochastic(r, only).yearly_cost for r in RISES] for only in (True, False)])
    assert (np.diff(costs, axis=1) <= 1e-4 * costs[:, 1:]).all()
    assert (costs[1] <= costs[0]).all()
    assert (costs[:, -1] < 0.999 * costs[:, 0]).all()
    assert set(stochastic(25, True).open) < set(stochastic(25, True).initial_open)


def three_phase_faults_a(network, opened):
    """The most that each closed branch carries, and each bus's fault level, by a nodal inverse."""
    index, lines = network.bus_index, [b for b in network.branches if b.name not in opened]
    incidence = np.zeros((len(lines), len(index)))
    for row, line in zip(incidence, lines, strict=True):
        row[[index[line.from_bus], index[line.to_bus]]] = 1, -1
    currents = incidence / np.array([line.z_ohm for line in lines])[:, None]
    admittance = incidence.T @ currents
    for source in network.sources:
        admittance[index[source.bus], index[source.bus]] += 1 / source.fault_z_ohm
    impedance = np.linalg.inv(admittance)
    level_a = 1000 * network.buses[0].base_kv / np.sqrt(3) / impedance.diagonal()
    carried_a = np.abs(currents @ impedance * level_a).max(axis=1)
    return {line.name: a for line, a in zip(lines, carried_a, strict=True)}, np.abs(level_a)


@pytest.mark.parametrize("ties_only", [True, False])
@pytest.mark.parametrize("rise", RISES)
def test_an_independent_fault_calculation_confirms_each_plan(rise, ties_only):
    plan = stochastic(rise, ties_only)
    network = plan.study.network
    normal_a, level_a = three_phase_faults_a(network, network.normally_open)
    for tie in (branch for branch in network.branches if branch.normally_open):
        normal_a[tie.name] = max(level_a[network.bus_index[b]] for b in (tie.from_bus, tie.to_bus))
    carried_a, _ = three_phase_faults_a(network, plan.open)
    assert plan.feasible and len(plan.scenarios) == 16
    assert max(a / normal_a[name] for name, a in carried_a.items()) <= 1 + rise / 100
    assert max(carried_a.values()) <= 12_500


def test_opendss_confirms_a_scenarios_loss_and_the_yearly_cost_adds_up():
    plan = stochastic(25, False)
    sunny = max(plan.scenarios, key=lambda scenario: scenario.conditions.p_scale["group:pv"])
    network, scale = plan.study.network, sunny.conditions.p_scale
    loads = tuple(
        replace(
            d, **{k: tuple(scale["load"] * np.array(getattr(d, k))) for k in ("p_kw", "q_kvar")}
        )
        for d in network.loads
    )
    kva = np.array([np.add(unit.p_kw, np.multiply(1j, unit.q_kvar)) for unit in sunny.generators])
    oracle = Oracle().run(network_script(replace(network, loads=loads), plan.open, kva)).solve()
    assert sunny.loss_kw == pytest.approx(oracle.loss_kw, abs=0.01)
    assert (kva.real.sum(axis=1) <= 600 * scale["group:pv"] + 1e-6).all()
    assert (kva.real / np.abs(kva) >= 0.9 - 1e-6).all()
    spent = sum(s.hours * s.conditions.price * s.loss_kw for s in plan.scenarios)
    assert plan.yearly_cost == pytest.approx(spent * 8760 / 288)
    assert len(plan.dispatch) == 16 * 4 * 3


def test_table_5_counts_and_the_outage_ratio():
    problem = tieswitch.load("kaneko6-pv1").problem
    grid, rules = problem.grid, (ClosedTies, NeverTogether)
    every = [problem.closed(Plan(np.array(s), problem.start.dispatch)) for s in states(problem)]
    counts = Counter(
        int(closed[problem.ties].sum())
        for closed in every
        if not any(x.measure(grid, closed) for x in problem.limits if isinstance(x, rules))
    )
    assert [counts[n] for n in range(7)] == [1, 11, 50, 120, 160, 112, 32]
    assert counts.total() == 486
    assert OutageRatio().ratio(grid, grid.topology.normally_closed) == pytest.approx(1)
    # Six faults each cut off all 6,200 kW, less the 988 kW of the six end sections.
    all_closed = OutageRatio().ratio(grid, grid.topology.closed_links([]))
    assert all_closed == pytest.approx((6 * 6200 - 988) / (6200 - 988)) == pytest.approx(7, abs=0.1)


def test_opendss_confirms_the_weakest_fault_that_a_breaker_sees():
    study = tieswitch.load("kaneko6")
    opened = [name for name in study.network.normally_open if name != "SW4"]
    oracle = Oracle().run(network_script(replace(study.network, loads=()), opened))
    oracle.run("edit vsource.source r1=0.02 x1=0.33 r0=0.02 x0=0.33")
    seen_a = []
    for bus in (bus.name for bus in study.network.buses if bus.name[0] in "BC"):
        oracle.run(f"new fault.{bus} bus1={bus}.1 bus2={bus}.2 r=1e-7\nsolve mode=direct")
        oracle.dss.Circuit.SetActiveElement("line.FCB-B")
        seen_a.append(np.abs(np.array(oracle.dss.CktElement.Currents()).view(complex)).max())
        oracle.run(f"disable fault.{bus}")
    grid, limit = study.problem.grid, BreakersSeeFaults(1.7)
    closed = grid.topology.closed_links(opened)
    weakest_a = limit.weakest_a(grid, closed)
    assert weakest_a[1] == pytest.approx(min(seen_a), rel=1e-4)
    assert np.isinf(weakest_a[[0, 3, 4, 5]]).all()
    assert limit.measure(grid, closed) == pytest.approx((1 - weakest_a[1:3] / 680).sum())


@pytest.mark.parametrize("case", range(1, 6))
def test_agents_equal_exhaustive_search_in_each_pv_case(case):
    study = tieswitch.load(f"kaneko6-pv{case}")
    plan, best = tieswitch.optimize(study), tieswitch.optimize(study, method="exhaustive")
    assert plan.feasible and plan.loops and len(plan.scenarios) == 48
    assert (plan.open, plan.loss_kw) == (best.open, pytest.approx(best.loss_kw))


def test_the_pareto_front_is_that_of_all_states(tmp_path):
    (path := tmp_path / "s.toml").write_text(
        'network = "kaneko6"\n[limits]\nv_min_pu = 0.8\n[loops]\nmax_loops = 2\nties_only = true'
    )
    study, ratio, pairs = tieswitch.load(path), OutageRatio(), []
    grid, start = study.problem.grid, study.problem.start
    for state in states(study.problem):
        closed = study.problem.closed(Plan(np.array(state), start.dispatch))
        loss_kw = tieswitch.flow(study, open=grid.topology.open_names(closed)).loss_kw
        pairs.append((round(ratio.ratio(grid, closed), 9), loss_kw))
    front = sorted(p for p in pairs if not any(q[0] <= p[0] and q[1] < p[1] for q in pairs))
    rows = tieswitch.trade_off(study, "outage-ratio").rows
    assert len(front) > 2
    assert np.array([(row.reached, row.loss_kw) for row in rows]) == pytest.approx(np.array(front))


def test_the_trade_off_command():
    ran = CliRunner().invoke(app, ["tradeoff", "baran33", "--values", "2,0", "--json"])
    rows = json.loads(ran.stdout)["rows"]
    assert [(row["loops"], round(row["loss_kw"], 2)) for row in rows] == [(0, 139.55), (2, 123.82)]
    table = tieswitch.trade_off("kaneko6", "fault-rise", [0, 500], max_loops=1, v_min_pu=0.8).table
    assert (table.reached <= table.allowed + 1e-6).all()
    assert table.loss_kw[1] < table.loss_kw[0]


@pytest.mark.parametrize("rules", [{}, {"max_switching": 3}], ids=["steady", "budget"])
def test_loops_hour_by_hour_on_an_unbalanced_network(rules):
    profile = pd.DataFrame({"hour": [0, 1, 2], "load": [0.4, 1.0, 0.7]})
    day = tieswitch.run("unbalanced25", profile=profile, max_loops=1, **rules)
    radial = tieswitch.run("unbalanced25", profile=profile, **rules)
    assert day.feasible and [plan.loops for plan in day.plans] == [1, 1, 1]
    assert day.energy_loss_kwh < radial.energy_loss_kwh
    assert day.switch_operations <= rules.get("max_switching", 99)


def test_loops_over_mqtt_are_those_of_one_process():
    options = {"profile": pd.DataFrame({"hour": [0, 1], "load": [0.5, 1.0]}), "max_loops": 2}
    direct = tieswitch.run("baran33", **options)
    remote = tieswitch.run("baran33", broker=tieswitch.Broker("embedded", processes=1), **options)
    assert not any(plan.degraded for plan in remote.plans)
    assert [(p.open, p.loops) for p in remote.plans] == [(p.open, 2) for p in direct.plans]


@pytest.mark.parametrize("ties_only", [False, True])
def test_a_loop_is_planned_round_an_outage(tmp_path, ties_only):
    (tmp_path / "day.csv").write_text("time,load\n00:00,1\n01:00,1\n02:00,1\n")
    (path := tmp_path / "s.toml").write_text(
        'network = "baran33"\nprofile = "day.csv"\n[loops]\nmax_loops = 2\n'
        '[[outages]]\nbranch = "27"\nstart = "01:00"\nend = "02:00"'
    )
    plans = tieswitch.run(path, ties_only=ties_only).plans
    assert ["27" in plan.open for plan in plans] == [False, True, False]
    assert all(plan.feasible and plan.loops == 2 for plan in plans)
    opened = {name for plan in plans for name in plan.open if int(name) < 33}
    assert (opened == {"27"}) == ties_only


def test_the_hour_sets_the_source_voltage_and_the_band():
    levels = {"source_pu": [1.0, 1.04, 1.04], "v_min_pu": [0.96, 0.96, 0.99]}
    plans = tieswitch.run("baran33", profile=pd.DataFrame({"hour": [0, 1, 2], **levels})).plans
    assert [plan.max_voltage_pu for plan in plans] == pytest.approx(levels["source_pu"])
    assert [[v.bound for v in plan.violations] for plan in plans] == [[0.96], [], [0.99]]


def test_k_means_finds_the_groups_and_keeps_the_totals():
    rng, centres = np.random.default_rng(0), np.repeat([0.3, 0.6, 1.0], [50, 30, 20])
    columns = {"load": centres + rng.normal(0, 0.01, 100), "price": 1.5 - centres}
    profile = pd.DataFrame({"hour": range(100), **columns, "v_max_pu": 1.1 - centres / 20})
    found = cluster(tieswitch.load("baran33", profile=profile).windows, 3)
    assert [scenario.hours for scenario in found] == [50, 30, 20]
    energy = sum(scenario.hours * scenario.conditions.p_scale["load"] for scenario in found)
    assert energy == pytest.approx(columns["load"].sum())
    merged = cluster(tieswitch.load("baran33", profile=profile).windows, 1)
    assert merged[0].conditions.levels["v_max_pu"] == pytest.approx(1.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[loops]\nmax_loops = -1", "loops.max_loops"),
        ("[loops]\nnever_together = [['33', '99']]", "no branch '99'"),
        ("[loops]\nmax_loops = 1\nmax_outage_ratio = 2\nfeeder_breakers = ['1', '5']", "5 cannot"),
        ("[loops]\nbreaker_rating_a = 400", "breaker_overload_factor"),
        ("[fault_level]\nmax_a = 5000", "impedance of the source"),
        ("[limits]\nmax_source_kva = { 7 = 100 }", "no source at bus '7'"),
        ("[scenarios]\ncount = 4", "no profile"),
        ("profile = 'p.csv'\n[scenarios]", "price is negative"),
        ("profile = 'v.csv'\n[scenarios]", "must be in per unit"),
    ],
)
def test_bad_input_is_named(tmp_path, text, message):
    (tmp_path / "p.csv").write_text("hour,load,price\n0,1,0.1\n1,1,-0.1\n")
    (tmp_path / "v.csv").write_text("hour,source_pu\n0,6600\n1,6500\n")
    (path := tmp_path / "s.toml").write_text(f'network = "baran33"\n{text}')
    with pytest.raises(InputError, match=message):
        tieswitch.optimize(path)


def test_methods_that_cannot_cope_say_so():
    with pytest.raises(InputError, match="only radial plans"):
        tieswitch.optimize("baran33", method="pso", max_loops=1)
    with pytest.raises(InputError, match="tries at most"):
        tieswitch.optimize("tpc84", method="exhaustive", max_loops=1)
    broken = tieswitch.flow("baran33", open=["9"], max_loops=3).violations
    assert [(violation.limit, violation.value) for violation in broken] == [("loops", 4)]


def test_a_day_planned_ahead_closes_only_ties():
    profile = pd.DataFrame({"hour": [0, 1], "load": [0.5, 1.0]})
    day = tieswitch.run("baran33", profile=profile, max_loops=3, ties_only=True, max_switching=2)
    assert [step.action for plan in day.plans for step in plan.steps] == ["close", "close"]
