"""Seeded failures in simulation, and what a station makes of bad messages."""

from collections import Counter
from dataclasses import replace
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest
from brokers import decided, write_profile

import tieswitch
from tieswitch.agents.faults import Faults, carry_with_faults
from tieswitch.agents.messages import Finding, Move, PlanState, Proposal, RefusalError
from tieswitch.agents.station import Station
from tieswitch.agents.team import Team
from tieswitch.network.conditions import Conditions
from tieswitch.scenarios.planning.planner import NOMINAL, Planner
from tieswitch.search.workbench import new_workbench

pytestmark = pytest.mark.filterwarnings("ignore:.* has no profile")
study_of = cache(tieswitch.load)


def random_faults(seed):
    rng = np.random.default_rng(seed)
    loss, duplication, crash = rng.choice([0, 0.05, 0.2, 0.5, 1], 3, p=[0.3, 0.3, 0.2, 0.17, 0.03])
    delay_s, downtime_s = rng.choice([0, 0.1, 3, 20], 2)
    chances = {"loss": loss, "duplication": duplication, "crash": crash}
    return Faults(**chances, delay_s=delay_s, downtime_s=downtime_s, seed=seed)


def plan_under(study, faults, fallback):
    bench, messages = new_workbench(study.problem), []

    def record(message):
        messages.append(message)
        assert len(messages) < 20_000, "the window does not end"

    team = Team(bench, 0, study.agent_settings, fallback)
    carry = partial(carry_with_faults, team, faults, 10.0, record)
    return Planner(study, bench, partial(team.decide, carry=carry)).plan_window(0, NOMINAL)


@cache
def check_afresh(study, opened):
    """By a graph library, and a fresh flow."""
    network = study.network
    graph = nx.MultiGraph(
        [(b.from_bus, b.to_bus) for b in network.branches if b.name not in opened]
    )
    assert nx.is_tree(graph)
    assert len(graph) == len(network.buses)
    return tieswitch.flow(study, open=opened)


@pytest.mark.parametrize(
    ("case", "v_min_pu", "seeds"),
    [("baran33", 0.9, range(850)), ("zhang119", 0.86, range(850, 1000))],
)
def test_a_thousand_fault_schedules_give_no_unsafe_plan_and_no_hang(case, v_min_pu, seeds):
    study, seen = study_of(case, v_min_pu=v_min_pu), Counter()
    healthy = tieswitch.run(study).plans[0]
    assert tieswitch.flow(study).feasible, "holding can only be safe from a safe start"
    for seed in seeds:
        fallback = "hold" if seed % 2 else "take-over"
        plan = plan_under(study, random_faults(seed), fallback)
        flow = check_afresh(study, plan.open)
        assert plan.loss_kw == pytest.approx(flow.loss_kw, rel=1e-6)
        assert plan.feasible
        assert flow.min_voltage_pu >= v_min_pu
        assert plan.loss_kw <= plan.initial_loss_kw
        if fallback == "take-over" or not plan.degraded:
            assert replace(plan, degraded=False, degraded_reasons=()) == healthy, seed
        seen[fallback, plan.degraded] += 1
    assert len(seen) == 4
    assert min(seen.values()) > len(seeds) / 20


def test_dispatch_survives_faults_to_the_last_bit(tmp_path):
    options = {"profile": write_profile(tmp_path, [0.4, 1.0, 0.7])}
    faults = Faults(delay_s=5, loss=0.3, duplication=0.3, crash=0.2)
    faulty = tieswitch.run("unbalanced25-day", faults=faults, **options)
    assert faulty.degraded_windows
    assert decided(faulty) == decided(tieswitch.run("unbalanced25-day", **options))


@pytest.mark.filterwarnings("ignore:.* was read as multipliers")
def test_a_window_past_voltage_collapse_is_not_mistaken_for_a_bad_message(tmp_path):
    options = {"profile": write_profile(tmp_path, [1.0, 50.0, 1.0])}
    carried = tieswitch.run("baran33", faults=Faults(), **options)
    assert (carried.unsolved_windows, carried.degraded_windows) == ([1], [])
    assert decided(carried) == decided(tieswitch.run("baran33", **options))


def test_the_seed_decides_the_faults():
    def conversation(seed):
        ids, faults = [], Faults(delay_s=2, loss=0.3, crash=0.1, seed=seed)
        tieswitch.Simulation("baran33", faults=faults, record=lambda m: ids.append(m.id)).step()
        return ids

    assert conversation(1) == conversation(1) != conversation(2)


def test_holding_leaves_every_missed_subsystem_as_it_was():
    (plan,) = tieswitch.run("baran33", faults=Faults(loss=1), fallback="hold").plans
    bottom = [agent for agent in tieswitch.decompose("baran33").agents if agent.level == 0]
    assert len(plan.degraded_reasons) == len(bottom)
    assert {tie for agent in bottom for tie in agent.ties} <= set(plan.open)


@pytest.mark.parametrize(
    ("opened", "said"),
    [
        (["1", "2", "3", "4", "5"], "closes a loop or cuts off"),
        (["33", "33", "35", "36", "37"], "closes a loop or cuts off"),
        (["33", "34"], "opens 2 switches for 5 loops"),
        (["33", "34", "35", "36", "x"], "the name 'x' is unknown"),
        (["7", "34", "35", "36", "37"], "has no switch"),
    ],
)
def test_a_senseless_decision_is_refused_and_the_next_window_is_sound(opened, said, tmp_path):
    (tmp_path / "study.toml").write_text('network = "baran33"\n[switches]\nlock = ["7"]\n')
    profile = write_profile(tmp_path, [1.0, 1.0])
    simulation = tieswitch.Simulation(tmp_path / "study.toml", profile=profile)

    def spoil(start):
        answer = simulation.carry(start)
        payload = answer.payload.model_copy(update={"state": PlanState(open=opened, dispatch={})})
        return answer.model_copy(update={"payload": payload})

    for carrier in (spoil, simulation.carry):
        simulation.carrier = carrier
        simulation.step()
    refused, sound = simulation.plans
    assert said in refused.degraded_reasons[0]
    assert (refused.steps, refused.feasible) == ((), True)
    assert not sound.degraded
    assert sound.loss_kw < refused.loss_kw


@pytest.fixture
def talk():
    """A team, and the messages of one window by id."""
    problem, messages = study_of("baran33").problem, {}
    team = Team(new_workbench(problem), 0)
    carry = partial(team.carry_directly, record=lambda m: messages.setdefault(m.id, m))
    team.decide(0, Conditions(), problem.start, carry)
    return team, messages


def test_a_repeat_is_answered_from_memory_and_a_stale_question_not_at_all(talk):
    team, messages = talk
    station = Station(team.new_agent("bottom-1"), 10, lambda: 0)
    answer = station.receive(messages["0.2.root.bottom-1"])
    assert answer == [messages["0.2.bottom-1.root"]]
    work = team.context.bench.work
    assert station.receive(messages["0.2.root.bottom-1"]) == answer
    assert station.receive(messages["0.1.root.bottom-1"]) == []
    assert team.context.bench.work == work


def test_a_child_cannot_move_a_switch_outside_its_subsystem(talk):
    team, messages = talk
    station = Station(team.new_agent("root"), 10, lambda: 0)
    station.act(messages["0.0.operator.root"])
    (tie, *_) = team.context.vocabulary.switch_names(
        team.context.bench.problem.ties[team.subsystems["bottom-2"].ties]
    )
    gains = {"saving_kw": 1, "cost_saving_kw": 1, "violation_mended": 0, "dispatch": {}}
    move = Move(tie=tie, close=tie, open="14")
    finding = Finding(agent="bottom-1", level=0, search="chain", round=1, moves=[move], **gains)
    proposal = messages["0.1.bottom-1.root"].model_copy(
        update={"payload": Proposal(findings=[finding])}
    )
    with pytest.raises(RefusalError, match="outside the sender's subsystem"):
        station.receive(proposal)
    assert station.awaited == ["bottom-1", "bottom-2"]
