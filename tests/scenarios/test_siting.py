"""Siting and sizing, against Wang et al. 2022, section 5; and the load mixtures."""

import json

import numpy as np
import pytest
from dss_oracle import Oracle, network_script
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli import app
from tieswitch.network.conditions import Conditions, Powers
from tieswitch.scenarios.studies.load_noise import MIXTURES, LoadNoise


def test_the_eight_most_sensitive_buses_are_the_papers_in_every_sample():
    result = tieswitch.site("unbalanced25")
    assert result.ranking[:8] == ("12", "13", "11", "10", "15", "17", "14", "9")
    assert result.samples == 200 and result.buses.worst_rank[:8].max() == 8


@pytest.mark.parametrize(("count", "loss_kw"), [(1, 69.91), (2, 65.15), (3, 61.62)])
def test_units_reach_the_least_loss(count, loss_kw, tmp_path):
    result = tieswitch.site("unbalanced25", count=count, samples=20)
    assert [unit.bus for unit in result.units] == ["12", "13", "11"][:count]
    assert result.loss_kw == pytest.approx(loss_kw, rel=1e-3) and result.feasible
    network = tieswitch.load(result.write_study(tmp_path / "sited.toml")).network
    output = np.array([np.add(unit.p_kw, np.multiply(unit.q_kvar, 1j)) for unit in result.units])
    oracle = Oracle().run(network_script(network, produced_kva=output)).solve()
    assert oracle.loss_kw == pytest.approx(result.loss_kw, rel=1e-5)


def test_sizes_keep_their_caps_and_the_networks_limits():
    capped = tieswitch.site("unbalanced25", samples=0, max_kw=200, max_kvar=0).units[0]
    assert capped.p_kw == pytest.approx([200] * 3) and capped.q_kvar == (0, 0, 0)
    free, held = (
        tieswitch.site("baran33", buses=["6"], samples=0, max_kw=2000, max_kvar=2000, v_min_pu=v)
        for v in (0.9, 0.975)
    )
    assert free.min_voltage_pu < 0.97 and held.feasible and held.loss_kw > free.loss_kw
    assert held.min_voltage_pu == pytest.approx(0.975, abs=1e-4)


def test_the_bundled_day_has_the_capacities_that_siting_gives(tmp_path):
    sited = tieswitch.site("unbalanced25", count=2).write_study(tmp_path / "sited.toml")
    bundled = tieswitch.load("unbalanced25-day").network.generators
    for derived, unit in zip(tieswitch.load(sited).network.generators, bundled, strict=True):
        assert (unit.name, unit.bus) == (derived.name, derived.bus)
        assert (unit.p_kw, unit.max_q_kvar) == pytest.approx(
            (derived.p_kw, derived.max_q_kvar), rel=0.01
        )


def test_the_command_writes_a_study_that_keeps_its_sources_settings(tmp_path):
    path = tmp_path / "deep" / "more.toml"
    arguments = [
        "site",
        "unbalanced25-day",
        "--buses",
        "12",
        "--samples",
        "3",
        "--study",
        str(path),
    ]
    printed = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert printed["units"][0]["generator"] == "dg12-2" and len(printed["ranking"]) == 24
    old, new = tieswitch.load("unbalanced25-day"), tieswitch.load(path)
    assert (new.windows, new.limits) == (old.windows, old.limits)
    assert len(tieswitch.Simulation(new).study.problem.grid.dispatchable) == 3
    assert CliRunner().invoke(app, arguments).exit_code == 2


@pytest.mark.parametrize(
    "options", [{"count": 0}, {"count": 25}, {"buses": ["1"]}, {"max_kw": np.nan}, {"samples": -1}]
)
def test_bad_requests_are_refused(options):
    with pytest.raises(tieswitch.InputError):
        tieswitch.site("unbalanced25", **{"samples": 0} | options)


def test_draws_have_the_mixtures_mean_and_spread():
    weight, mean, deviation = MIXTURES.T
    assert weight.sum(axis=0) == pytest.approx(1) == (weight * mean).sum(axis=0)
    spreads = np.sqrt((weight * (deviation**2 + (mean - 1) ** 2)).sum(axis=0))
    noise = LoadNoise(tieswitch.load("baran33").network, seed=1)
    draws = np.array([noise.factors(sample) for sample in range(4000)])
    assert draws.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert np.abs(draws.std(axis=0)[:, None] / spreads - 1).min(axis=1).max() < 0.06


def test_noise_keeps_each_loads_power_factor_and_own_profile():
    network = tieswitch.load("baran33").network
    noise, powers = LoadNoise(network, 0), Powers(network)
    plain = Conditions(p_scale={"load": 0.5, "load:5": 2.0}, q_scale={"load:5": 3.0})
    expected = powers.under(plain) * noise.factors(7)[:, None]
    assert powers.under(noise.disturb(plain, 7)) == pytest.approx(expected)


def test_noise_on_a_profile_follows_the_seed():
    plain, first, again, other = (
        list(tieswitch.load("unbalanced25-day", load_noise=noise, seed=seed).windows)
        for noise, seed in [(0.0, 1), (1.0, 1), (1.0, 1), (1.0, 2)]
    )
    assert first == again and plain != first != other
    assert first[0].conditions != first[1].conditions and plain[0].conditions == plain[1].conditions
