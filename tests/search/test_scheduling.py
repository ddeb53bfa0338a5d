"""The day's programme, against trying every sequence of states."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch.search.scheduling.programme import DayTable, best_schedule, trade_off
from tieswitch.search.scheduling.rules import Allowance, Rules, choose_now

LINKS = 6


def allowance(rules, weights=None):
    weights = np.ones(LINKS, int) if weights is None else weights
    return Allowance.after(rules, np.zeros(LINKS, int), weights)


def random_table(rng, states=4, windows=5):
    closed = (rng.permutation(2**LINKS)[:states, None] >> np.arange(LINKS) & 1).astype(bool)
    violation = rng.integers(1, 3, (windows, states)) * (rng.random((windows, states)) < 0.1) / 8
    return DayTable(
        closed, violation, rng.uniform(90, 110, violation.shape), rng.uniform(0.5, 2, windows)
    )


def value_of(states, table, rules, weights):
    """None if the sequence breaks a rule."""
    counts, violation, energy_kwh = np.zeros(LINKS), 0.0, 0.0
    for window, (old, new) in enumerate(itertools.pairwise([0, *states])):
        broken, cost_kw = table.violation[window], table.cost_kw[window]
        gain = (broken[old] - broken[new], cost_kw[old] - cost_kw[new])
        if old != new and rules.min_saving_kw and gain < (0, rules.min_saving_kw):
            return None
        counts += table.closed[old] != table.closed[new]
        violation, energy_kwh = (
            violation + broken[new],
            energy_kwh + cost_kw[new] * table.hours[window],
        )
    caps = [math.inf if cap is None else cap for cap in (rules.max_per_day, rules.max_per_switch)]
    if counts @ weights <= caps[0] and counts.max() <= caps[1]:
        return violation, energy_kwh + rules.cost_kwh * (counts @ weights)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.integers(0, 10_000),
    st.builds(
        Rules,
        cost_kwh=st.sampled_from([0, 1.5]),
        max_per_day=st.sampled_from([None, 0, 2, 4, 7, 8]),
        max_per_switch=st.sampled_from([None, 0, 1, 2]),
        min_saving_kw=st.sampled_from([0, 5]),
    ),
)
def test_the_schedule_equals_brute_force_under_every_rule(seed, rules):
    rng = np.random.default_rng(seed)
    table, weights = random_table(rng), rng.choice([1, 1, 1, 3], LINKS)
    every = (value_of(s, table, rules, weights) for s in itertools.product(range(4), repeat=5))
    found = best_schedule(table, rules, allowance(rules, weights))
    assert value_of(found.states, table, rules, weights) == pytest.approx(min(filter(None, every)))


@pytest.mark.parametrize("seed", range(5))
def test_the_trade_off_holds_the_best_schedule_of_each_budget(seed):
    table = random_table(np.random.default_rng(seed), states=8, windows=12)
    curve = trade_off(table, Rules(), allowance(Rules()), 20)
    assert curve[0].operations == 0 and len(curve) > 2
    for cap in range(21):
        rules = Rules(max_per_day=cap)
        best = [schedule for schedule in curve if schedule.operations <= cap][-1]
        assert best[1:] == pytest.approx(best_schedule(table, rules, allowance(rules))[1:])


def test_equal_states_cause_no_switching():
    table = random_table(np.random.default_rng(0))
    table.violation[:], table.cost_kw[:] = 0, 100
    assert best_schedule(table, Rules(), allowance(Rules())).operations == 0


@pytest.mark.parametrize(
    ("rules", "violation", "row"),
    [
        (Rules(), 0, 2),
        (Rules(cost_kwh=1), 0, 1),
        (Rules(cost_kwh=6), 0, 0),
        (Rules(max_per_day=3), 0, 1),
        (Rules(max_per_switch=0), 0, 0),
        (Rules(min_saving_percent=13), 0, 0),
        (Rules(min_saving_percent=2), 0, 1),
        (Rules(min_saving_kw=10.5, max_per_day=2), 0, 0),
        (Rules(cost_kwh=99, min_saving_kw=99), 0.01, 1),
        (Rules(max_per_day=0), 0.01, 0),
    ],
)
def test_the_rule_for_one_window(rules, violation, row):
    changed = np.arange(LINKS) < np.array([[0], [2], [4]])
    scores = np.array([violation, 0, 0]), np.array([100.0, 90.0, 89.0])
    assert choose_now(*scores, changed, 1.0, rules, allowance(rules)) == row
