"""From another tool's model to a plan, and back into that tool."""

import needs
import pytest

import tieswitch

pytestmark = pytest.mark.filterwarnings("ignore::tieswitch.TieswitchWarning")


def replay(master, plan, hold_controls=True):
    needs.module("opendssdirect", "OpenDSSDirect.py")
    from dss_oracle import Oracle

    oracle = Oracle()
    oracle.compile(master)
    oracle.run(plan.opendss_script(hold_controls))
    oracle.solve(1e-7)
    return oracle


def model(path):
    needs.module("opendssdirect", "OpenDSSDirect.py")
    return needs.shared(f"data/outside/opendss/{path}")


def test_ieee9500_beats_a_greedy_script_when_replayed_with_taps_held():
    master = model("ieee9500/Master-unbal-initial-config.dss")
    plan = tieswitch.optimize(master, ratings=False)
    oracle = replay(master, plan)
    assert plan.initial_loss_kw == pytest.approx(454.19, abs=0.01)
    assert oracle.loss_kw == pytest.approx(plan.loss_kw, rel=1e-4)
    assert oracle.loss_kw <= 435.73
    assert (abs(oracle.voltage_pu(plan.study.problem.grid)) > 0.5).sum() == 9549


def test_iowa240_der_runs_a_day_from_its_own_load_shapes():
    # The model overloads its generator's transformer by 70 %, whatever the switches.
    result = tieswitch.run(model("iowa240_der/network.iowa240.dss"), ratings=False)
    assert result.feasible
    assert list(result.windows.hours) == [1] * 24
    assert result.windows.converged.all()
    assert result.windows.initial_loss_kw.nunique() > 12
    assert result.energy_loss_kwh < result.initial_energy_loss_kwh


def test_a_hinted_tie_and_a_dispatch_by_phase_replay_in_opendss(tmp_path):
    master = model("ieee123/123Bus/IEEE123Master.dss")
    (tmp_path / "study.toml").write_text(
        f"network = '{master}'\n[limits]\nratings = false\n"
        "[[ties]]\nname = 'sw7'\nfrom_bus = '151'\nto_bus = '300'\n"
        "[[generators]]\nname = 'dg'\nbus = '76'\np_kw = 3000\nrating_kva = 3300\n"
    )
    plan = tieswitch.optimize(tmp_path / "study.toml")
    assert max(plan.generators[0].p_kw) > 1.05 * min(plan.generators[0].p_kw)
    assert replay(master, plan).loss_kw == pytest.approx(plan.loss_kw, rel=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("maker", ["create_cigre_network_mv", "mv_oberrhein"])
def test_a_plan_for_a_live_pandapower_net_applies_to_it(maker):
    pandapower = needs.module("pandapower", "pandapower")
    net = getattr(needs.module("pandapower.networks", "pandapower"), maker)()
    plan = tieswitch.optimize(net)
    planned = plan.apply_to_pandapower(net)
    pandapower.runpp(planned)
    loss_kw = 1000 * (planned.res_line.pl_mw.sum() + planned.res_trafo.pl_mw.sum())
    assert loss_kw == pytest.approx(plan.loss_kw, rel=1e-4)
    assert plan.loss_kw < plan.initial_loss_kw
    assert planned.res_bus.vm_pu.notna().all()


def test_features_combine_on_an_opendss_feeder_over_mqtt(tmp_path):
    (tmp_path / "day.csv").write_text("hour,load\n0,0.5\n1,1\n")
    (tmp_path / "study.toml").write_text(
        f"""network = '{model("ieee123/123Bus/IEEE123Switches.dss")}'
        profile = "day.csv"
        limits = {{ ratings = false }}
        switches = {{ max_per_day = 2 }}
        ties = [{{ name = "link", from_bus = "30", to_bus = "83" }}]
        soft_open_points = [{{ name = "sop", branch = "link", rating_kva = 300 }}]
        [[protection.devices]]
        name = "main"
        kind = "relay"
        branch = "l115"
        pickup_a = 900
        curve = "iec-very-inverse"
        """
    )
    alone, deployed = (tieswitch.run(tmp_path / "study.toml", broker=b) for b in (None, "embedded"))
    assert deployed.windows.equals(alone.windows)
    assert deployed.dispatch.equals(alone.dispatch)
    assert deployed.switch_operations <= 2
    assert deployed.saving_kwh > 0
    assert all(plan.protection and plan.soft_open_points for plan in deployed.plans)
