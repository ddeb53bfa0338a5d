import math
import signal
import threading
from dataclasses import replace
from pathlib import Path

import needs
import numpy as np
import pytest
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch.formats.reading import read_network
from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Bus, Generator, Line, Load, Source, TwoPort, balanced
from tieswitch.network.errors import MissingExtraError, UnsupportedError
from tieswitch.network.model import Network
from tieswitch.powerflow.grid import Grid
from tieswitch.search.budget import Budget
from tieswitch.search.conic import proof as proof_module
from tieswitch.search.conic import solve_exactly
from tieswitch.search.conic.circuit import Circuit
from tieswitch.search.conic.proof import PROOF_GAP, prove
from tieswitch.search.exhaustive import search_exhaustively
from tieswitch.search.limits import Ratings, VoltageBand
from tieswitch.search.problem import Objective, Problem
from tieswitch.search.workbench import new_workbench

needs.module("pyscipopt", "PySCIPOpt")

CASES = Path(__file__).parents[2] / "scenarios" / "cases"


def bench_for(network, time_limit_s=None, conditions=None, **options):
    if isinstance(network, str):
        network = read_network(CASES / network).network
    problem = Problem(Grid(network), **options)
    bench = new_workbench(problem, Budget(time_limit_s))
    bench.enter(conditions or Conditions(), problem.start)
    return bench


def solve(bench):
    return solve_exactly(bench, np.random.default_rng(0))


def prove_from_the_start(network, **options):
    """With no warm start the model itself has to find what exhaustive search finds."""
    reference, bench = bench_for(network, **options), bench_for(network, **options)
    search_exhaustively(reference, np.random.default_rng(0))
    proof, best = prove(bench, Circuit(bench)), reference.score
    if best.violation and bench.score.violation:
        assert not proof.proved
    elif not best.violation:
        assert proof.lower_bound_kw <= best.cost_kw * (1 + 1e-6)
        assert not proof.proved or bench.score.cost_kw <= best.cost_kw * (1 + PROOF_GAP)
    return proof, bench


def small_network(lines, loads_kw, **parts):
    """`lines` are (ends, ohms, options), between buses named by one letter; s is the source."""
    branches = [
        Line(name=f"{ends}{n}", from_bus=ends[0], to_bus=ends[1], z_ohm=ohms, **options)
        for n, (ends, ohms, options) in enumerate(lines)
    ]
    return Network(
        name="small",
        buses=tuple(Bus(name, 11) for name in sorted({b for ends, *_ in lines for b in ends})),
        branches=tuple(branches),
        sources=(Source("s"),),
        loads=tuple(Load(name=bus, bus=bus, p_kw=balanced(kw)) for bus, kw in loads_kw.items()),
        **parts,
    )


TIE, LOCKED = {"normally_open": True}, {"switchable": False}


@pytest.mark.parametrize(("case", "loss_kw"), [("civanlar16", 466.13), ("baran33", 139.55)])
def test_proves_the_published_optimum_in_silence(case, loss_kw, capfd):
    bench = bench_for(case)
    proof = solve(bench)
    assert proof.proved
    assert (bench.score.loss_kw, proof.lower_bound_kw) == pytest.approx([loss_kw] * 2, abs=0.01)
    assert capfd.readouterr() == ("", "")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    sources=st.integers(1, 2),
    capacitors=st.integers(0, 2),
    fixed_generators=st.integers(0, 2),
    dispatchable_generators=st.integers(0, 1),
    ideal_switches=st.booleans(),
    delta_loads=st.booleans(),
    locked=st.sampled_from([0, 0.3]),
    load_scale=st.sampled_from([0.15, 1]),
)
def test_finds_and_proves_what_exhaustive_search_finds(seed, delta_loads, **features):
    delta_loads &= not features["dispatchable_generators"]
    network = random_network(seed, buses=9, balanced=True, delta_loads=delta_loads, **features)
    proof, bench = prove_from_the_start(network, limits=(VoltageBand(0.7, 1.2),))
    assert proof.proved
    assert not bench.problem.check(bench.flow())


@pytest.mark.parametrize("seed", range(4))
def test_a_rating_that_binds(seed):
    network = random_network(seed, buses=9, ties=4, sources=2, balanced=True)
    _, free = prove_from_the_start(network)
    amps = free.flow().current_a[::2, 0]
    branches, busiest = list(network.branches), amps.argmax()
    branches[busiest] = replace(branches[busiest], max_a=0.95 * amps.max())
    proof, bench = prove_from_the_start(replace(network, branches=tuple(branches)))
    assert proof.proved
    assert bench.score.cost_kw > free.score.cost_kw


def test_a_voltage_floor_that_binds():
    """The optimum's lowest voltage is 0.9378 pu; the runner-up in the literature keeps 0.94."""
    bench = bench_for("baran33", limits=(VoltageBand(0.94, 1.1),))
    assert solve(bench).lower_bound_kw == pytest.approx(139.98, abs=0.01)


def test_proves_that_no_plan_keeps_the_limits():
    proof = solve(bench_for("civanlar16", limits=(VoltageBand(0.99, 1.1),)))
    assert (proof.lower_bound_kw, proof.gap, proof.proved) == (math.inf, math.inf, False)


def test_source_impedance_profile_and_reactive_curtailment():
    network = random_network(5, buses=9, sources=2, balanced=True, dispatchable_generators=2)
    at_source = replace(network.generators[0], name="at source", bus="b1")
    network = replace(
        network,
        sources=(Source("b0", 1.03, z_ohm=0.2 + 1j), Source("b1", 0.99)),
        generators=(*network.generators, at_source),
    )
    options = {"conditions": Conditions(p_scale={"load": 0.6}), "objective": Objective(0.05, 0.01)}
    assert prove_from_the_start(network, **options)[0].proved


def test_parallel_lines_locked_together_or_switched_apart():
    lines = [("sa", 2 + 1j, LOCKED), ("as", 1 + 2j, LOCKED), ("ab", 3 + 1j, {})]
    lines += [("ab", 1 + 1j, TIE), ("bc", 1 + 1j, {}), ("sc", 9 + 1j, TIE)]
    proof, bench = prove_from_the_start(small_network(lines, {"a": 500, "b": 900, "c": 100}))
    assert proof.proved
    assert "ab2" in bench.problem.grid.topology.branch_names(bench.plan.open.tolist())


@pytest.mark.parametrize("generation_kw", [0, 300.1])
def test_a_loop_that_needs_no_power_cannot_float_free(generation_kw):
    lines = [("sa", 1 + 1j, {}), ("ax", 1 + 1j, {}), ("xy", 1 + 1j, {}), ("yz", 1 + 1j, {})]
    lines += [("zx", 1 + 1j, TIE), ("zs", 5 + 1j, TIE)]
    units = (Generator(name="g", bus="y", p_kw=generation_kw, q_kvar=generation_kw / 2),)
    network = small_network(lines, {"a": 1000, "z": int(generation_kw)}, generators=units)
    assert prove_from_the_start(network)[0].proved


def test_an_inexact_relaxation_claims_no_proof():
    """The cone can waste power in a line to hold down a voltage, which no real flow can."""
    unit = Generator(name="g", bus="b", p_kw=5000, control="dispatch", min_q_kvar=0, max_q_kvar=0)
    network = small_network([("sa", 0.1 + 6j, {}), ("ab", 4 + 0.1j, {})], {}, generators=(unit,))
    bench = bench_for(network, limits=(VoltageBand(0.9, 1.02),), objective=Objective(1.0))
    proof = solve(bench)
    assert not proof.proved
    assert not bench.problem.check(bench.flow())
    assert proof.gap == pytest.approx(1 - proof.lower_bound_kw / bench.score.cost_kw)


def test_the_bound_holds_when_time_runs_out():
    bench = bench_for("guimaraes203", time_limit_s=2)
    proof = solve(bench)
    assert not proof.proved
    assert 0 <= proof.lower_bound_kw < 511.17 < bench.score.loss_kw


def test_ctrl_c_gives_the_plan_and_a_bound(capfd):
    bench = bench_for("guimaraes203")
    with bench.budget.catching_interrupt():
        threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
        proof = prove(bench, Circuit(bench))
    assert bench.budget.reason == "interrupted"
    assert 0 <= proof.lower_bound_kw < 511.17
    assert not proof.proved
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("features", "named"),
    [
        ({"balanced": False}, "unbalanced lines"),
        ({"balanced": False}, "unbalanced loads"),
        ({"zip_loads": True}, "ZIP"),
        ({"charging": True}, "line charging"),
        ({"voltage_generators": 1}, r"hold their voltage \(g1\)"),
        ({"delta_loads": True, "dispatchable_generators": 1}, "dispatch phase by phase"),
    ],
)
def test_names_the_networks_it_cannot_model(features, named):
    with pytest.raises(UnsupportedError, match=named):
        solve(bench_for(random_network(0, **{"balanced": True} | features)))


def test_names_a_transformer_and_its_unknown_limits_at_once():
    class Stricter(Ratings):
        pass

    network = small_network([("sa", 1, {}), ("ab", 1, {})], {"b": 100})
    admittance = np.kron([[1, -1], [-1, 1]], np.eye(3)) * -1j
    rows = tuple(map(tuple, admittance.tolist()))
    transformer = TwoPort(name="T1", from_bus="s", to_bus="a", y_siemens=rows)
    network = replace(network, branches=(transformer, network.branches[1]))
    with pytest.raises(UnsupportedError, match=r"(?s)transformers \(T1\).*Stricter.*voltage band"):
        solve(bench_for(network, limits=(Stricter(),)))


def test_without_scip_it_names_the_extra(monkeypatch):
    monkeypatch.setattr(proof_module, "find_spec", lambda _: None)
    with pytest.raises(MissingExtraError, match=r"\.\[exact\]"):
        solve(bench_for("civanlar16"))
