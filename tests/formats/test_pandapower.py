import copy
import json
import sys

import needs
import numpy as np
import pytest
from flows import solve_flow

from tieswitch.formats.pandapower import apply_to_pandapower
from tieswitch.formats.reading import read_network
from tieswitch.network.errors import InputError, TieswitchWarning, UnsupportedError

pp = needs.module("pandapower", "pandapower")
examples = needs.module("pandapower.networks", "pandapower")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def assert_agrees(net, open=None, **options):
    """Solve the net both ways; buses come first in our network, and in the same order."""
    network = read_network(net).network
    flow = solve_flow(network, open=open)
    net = apply_to_pandapower(net, network.normally_open if open is None else open)
    live = net.bus.in_service
    if len(net.asymmetric_load):
        pp.runpp_3ph(net, numba=False, max_iteration=100)
        result = net.res_bus_3ph[live]
        size = result[[f"vm_{phase}_pu" for phase in "abc"]].to_numpy()
        angle = result[[f"va_{phase}_degree" for phase in "abc"]].to_numpy()
        tables = (net.res_line_3ph, net.res_trafo_3ph)
        loss_mw = sum(
            table.filter(regex=r"^p_?l_?[abc]_mw|^p_[abc]_l_mw").sum().sum() for table in tables
        )
    else:
        pp.runpp(net, numba=False, enforce_q_lims=True, **options)
        size = net.res_bus[live][["vm_pu"]].to_numpy()
        angle = net.res_bus[live][["va_degree"]].to_numpy() + np.array([0, -120, 120])
        tables = (net.res_line, net.res_trafo, net.res_trafo3w, net.res_impedance)
        loss_mw = sum(table.pl_mw.sum() for table in tables)
        loss_mw += (net.res_switch.p_from_mw + net.res_switch.p_to_mw)[net.switch.z_ohm > 0].sum()
    expected = np.nan_to_num(size * np.exp(1j * np.radians(angle)))
    assert flow.converged
    assert np.abs(flow.voltage_pu[: len(expected)] - expected).max() < 1e-6
    assert flow.loss_kw == pytest.approx(1000 * loss_mw, rel=1e-5)
    return flow


def small_net(**trafo):
    """A 20 kV grid, a transformer and a 0.4 kV ring, with gaps in every index."""
    net = pp.create_empty_network()
    pp.create_bus(net, 20, index=3)
    for index in (10, 7, 42):
        pp.create_bus(net, 0.4, index=index)
    pp.create_ext_grid(net, 3, 1.02, 10, s_sc_max_mva=30, rx_max=0.3, x0x_max=2, r0x0_max=0.2)
    settings = {
        "shift_degree": 150,
        "tap_side": "hv",
        "tap_neutral": 0,
        "tap_pos": -1,
        "tap_step_percent": 2.5,
        "tap_changer_type": "Ratio",
        "vector_group": "Dyn",
        "vk0_percent": 5,
        "vkr0_percent": 1,
        "mag0_percent": 300,
        "mag0_rx": 0.2,
        "si0_hv_partial": 0.8,
    }
    pp.create_transformer_from_parameters(
        net, 3, 10, 0.63, 20.5, 0.41, 1.1, 6, 1.2, 0.9, index=5, **settings | trafo
    )
    zero = {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 300}
    for index, ends in ((9, (10, 7)), (2, (7, 42)), (4, (42, 10))):
        pp.create_line_from_parameters(net, *ends, 0.2, 0.2, 0.08, 800, 0.27, index=index, **zero)
    pp.create_switch(net, 42, 4, "l", closed=False, name="tie")
    pp.create_switch(net, 7, 2, "l", index=8)
    pp.create_load(net, 7, 0.08, 0.02, scaling=0.7, index=6)
    pp.create_load(net, 42, 0.03, 0.01)
    return net


@pytest.fixture(scope="module")
def base():
    return small_net()


@pytest.fixture
def net(base):
    return copy.deepcopy(base)


def test_cigre_medium_voltage_radial_and_meshed():
    net = examples.create_cigre_network_mv(with_der="all")
    assert read_network(net).network.normally_open == ("S2", "S3", "S1")
    before = assert_agrees(net)
    assert assert_agrees(net, ["S1", "switch 0", "S3"]).loss_kw != before.loss_kw
    assert_agrees(net, ["S2", "S3"])


def test_oberrhein_before_and_after_moving_load_to_another_feeder():
    net = examples.mv_oberrhein()
    net.sgen["scaling"] = 0.2
    before = assert_agrees(net)
    pp.runpp(net, numba=False)
    ties = net.switch[~net.switch.closed]
    tie = ties.iloc[0]
    lines = net.line[(net.line.from_bus == tie.bus) | (net.line.to_bus == tie.bus)]
    feeding = net.res_line.i_ka[lines.index].idxmax()
    cut = net.switch.name[net.switch.element == feeding].iloc[0]
    after = assert_agrees(net, [cut, *ties.name[1:]])
    assert abs(after.loss_kw - before.loss_kw) > 0.1
    assert after.voltage_pu.all()


def test_european_low_voltage_feeder_in_three_phases():
    net = examples.ieee_european_lv_asymmetric()
    net.sn_mva = 0.1  # runpp_3ph stops at a mismatch relative to this; the default allows 3 W
    before = assert_agrees(net)
    zero = {"r0_ohm_per_km": 1.5, "x0_ohm_per_km": 0.08, "c0_nf_per_km": 0}
    tie = pp.create_line_from_parameters(net, 34, 899, 0.1, 0.45, 0.07, 0, 0.4, **zero)
    net.line.loc[tie, "in_service"] = False
    last = net.line.name[net.line.to_bus == 899].iloc[0]
    assert assert_agrees(net, [last]).loss_kw != before.loss_kw


def test_a_net_without_switches_switches_its_lines():
    net = examples.case33bw()
    assert read_network(net).network.normally_open == tuple(f"line {n}" for n in range(32, 37))
    best = [f"line {n}" for n in (6, 8, 13, 31, 36)]
    assert assert_agrees(net, best).loss_kw == pytest.approx(139.55, abs=0.01)


@pytest.mark.parametrize(
    "trafo",
    [
        {"tap_side": "lv", "tap_pos": 2, "parallel": 2},
        {"tap_step_degree": 30},
        {"tap_side": "lv", "tap_changer_type": "Symmetrical", "tap_step_degree": 90},
        {"tap_changer_type": "Ideal"},
        {"leakage_resistance_ratio_hv": 0.2, "leakage_reactance_ratio_hv": 0.9},
    ],
    ids=str,
)
def test_transformer_taps(net, trafo):
    for column, value in trafo.items():
        net.trafo[column] = value
    assert_agrees(net)


@pytest.mark.parametrize(("group", "shift"), [("Dyn", 150), ("YNyn", 0), ("Yzn", 150)])
def test_unbalanced_loads_behind_each_vector_group(net, group, shift):
    net.trafo[["vector_group", "shift_degree"]] = group, shift
    pp.create_asymmetric_load(net, 42, 0.02, 0.004, 0.001, 0.005, scaling=0.9)
    pp.create_asymmetric_load(net, 7, 0.001, 0.02, 0.007, q_c_mvar=0.003, type="delta")
    pp.create_asymmetric_sgen(net, 7, p_b_mw=0.01, q_b_mvar=0.002)
    assert_agrees(net)
    assert_agrees(net, ["switch 8"])


def dead_end(net):
    spur = pp.create_bus(net, 0.4, in_service=False)
    pp.create_line_from_parameters(net, 7, spur, 2, 0.2, 0.08, 9000, 0.27)
    pp.create_load(net, spur, 1)


def coupler(net, z_ohm):
    far = pp.create_bus(net, 0.4)
    pp.create_switch(net, 42, far, "b", z_ohm=z_ohm)
    pp.create_load(net, far, 0.02)


def impedance(net):
    far = pp.create_bus(net, 0.4)
    pp.create_impedance(net, 42, far, 0.01, 0.02, 0.1, rtf_pu=0.012, bf_pu=0.01)
    pp.create_load(net, far, 0.02)


def second_grid(net):
    pp.create_ext_grid(net, 42, 1.0, -140.5)


def zip_load(net):
    net.load[["const_z_p_percent", "const_i_p_percent", "const_i_q_percent"]] = 30.0, 20.0, 70.0


@pytest.mark.parametrize(
    "change",
    [
        dead_end,
        impedance,
        second_grid,
        zip_load,
        lambda net: coupler(net, 0),
        lambda net: coupler(net, 0.05),
        lambda net: pp.create_switch(net, 10, 5, "t"),
        lambda net: pp.create_switch(net, 10, 4, "l", closed=False),
        lambda net: pp.create_sgen(net, 42, 0.05, -0.01, scaling=0.5),
        lambda net: pp.create_sgen(net, 42, 0.05, in_service=False),
        lambda net: pp.create_storage(net, 42, 0.02, 1, q_mvar=0.01),
        lambda net: pp.create_motor(net, 7, 0.02, 0.8, 90, loading_percent=70),
        lambda net: pp.create_shunt(net, 7, -0.01, vn_kv=0.42, step=2, max_step=3),
        lambda net: pp.create_ward(net, 7, 0.01, 0.002, 0, 0.01),
        lambda net: pp.create_gen(net, 42, 0.03, 1.02),
        lambda net: pp.create_gen(net, 42, 0.03, 1.09, min_q_mvar=-0.01, max_q_mvar=0.01),
        lambda net: pp.set_user_pf_options(net, trafo_model="pi"),
    ],
)
def test_each_kind_of_element(net, change):
    change(net)
    assert_agrees(net)


@pytest.fixture(scope="module")
def substation_base():
    """A 110/20/10 kV transformer with a switch at each winding, and a standby grid at 20 kV."""
    net = pp.create_empty_network()
    high, medium, low, standby = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20))
    pp.create_ext_grid(net, high, 1.02)
    pp.create_ext_grid(net, standby, 1.01, -30)
    windings = (115, 21, 10.5, 40, 25, 15)
    tests = (10.1, 6.2, 11.4, 0.3, 0.2, 0.35, 35, 0.9)
    tap = {"tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    trafo = pp.create_transformer3w_from_parameters(
        net, high, medium, low, *windings, *tests, 30, 150, name="main", index=4, **tap
    )
    for name, bus in (("hv", high), ("mv", medium), ("lv", low)):
        pp.create_switch(net, bus, trafo, "t3", name=name)
    line = pp.create_line_from_parameters(net, standby, medium, 3, 0.2, 0.12, 250, 0.4)
    pp.create_switch(net, medium, line, "l", closed=False, name="tie")
    pp.create_load(net, medium, 9, 3)
    pp.create_load(net, low, 4, 1)
    return net


@pytest.fixture
def substation(substation_base):
    return copy.deepcopy(substation_base)


@pytest.mark.parametrize(
    "columns",
    [
        *(
            {"tap_side": side, "tap_at_star_point": at_star, "tap_step_degree": degrees}
            for side in ("hv", "mv", "lv")
            for at_star, degrees in ((False, np.nan), (True, 0.0), (True, 40.0))
        ),
        {"tap_side": "mv", "tap_changer_type": "Ideal"},
        {"loss_side": "lv"},
        {"vk_lv_percent": 13.0, "vkr_lv_percent": 0.5},  # an arm of negative impedance
    ],
    ids=str,
)
def test_three_winding_transformer(substation, columns):
    for column, value in columns.items():
        substation.trafo3w[column] = value
    assert_agrees(substation)


@pytest.mark.parametrize(
    "options",
    [{"trafo3w_losses": "mv"}, {"trafo3w_losses": "star"}, {"trafo_model": "pi"}],
    ids=str,
)
def test_three_winding_core_follows_the_nets_options(substation, options):
    pp.set_user_pf_options(substation, **options)
    assert_agrees(substation)


@pytest.mark.parametrize("opened", [["mv"], ["hv"], ["lv", "tie"], []], ids=str)
def test_switches_on_a_three_winding_transformer(substation, opened):
    assert_agrees(substation, opened)


@pytest.mark.parametrize("bus", [0, 2])
def test_a_winding_whose_bus_is_out_of_service(substation, bus):
    substation.bus.loc[bus, "in_service"] = False
    substation.switch.drop(bus, inplace=True)
    assert_agrees(substation, ["tie"] if bus else [])


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")  # from pandapower
def test_a_star_point_tap_with_no_angle_is_ignored_as_in_pandapower(substation):
    substation.trafo3w[["tap_side", "tap_at_star_point"]] = "hv", True
    with pytest.warns(TieswitchWarning, match="no tap_step_degree"):
        assert_agrees(substation)


def test_each_winding_has_its_own_rating(substation):
    branches = {branch.name: branch for branch in read_network(substation).network.branches}
    ratings = branches["main (hv)"].max_a, *(branches[f"main ({s}v)"].to_max_a for s in "ml")
    pp.runpp(substation, numba=False)
    result = substation.res_trafo3w.loc[4]
    loading = 1000 * result[["i_hv_ka", "i_mv_ka", "i_lv_ka"]].to_numpy() / ratings
    assert 100 * loading.max() == pytest.approx(result.loading_percent)
    assert ratings == pytest.approx((200.8, 687.3, 824.8), abs=0.1)


def test_a_three_winding_transformer_needs_a_balanced_net(substation):
    pp.create_asymmetric_load(substation, 1, 0.01)
    with pytest.raises(InputError, match=r"trafo3w 4 \('main'\): .* in an unbalanced net"):
        read_network(substation)


def test_a_saved_net_reads_like_the_live_one(net, tmp_path):
    net.name = "ring"
    pp.to_json(net, tmp_path / "net.json")
    assert read_network(tmp_path / "net.json") == read_network(net)


def test_a_saved_net_imports_nothing_that_it_names(net, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    saved = json.loads(pp.to_json(net))
    saved["_object"]["extra"] = {"_module": "named_by_the_file", "_class": "X", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(saved))
    assert len(read_network(tmp_path / "net.json").network.loads) == 2
    assert "named_by_the_file" not in sys.modules


@pytest.mark.parametrize("text", ["", "[]", '{"a": 1}', '{"_class": "pandapowerNet"}', "[" * 9999])
def test_other_json_is_refused(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=r"not valid JSON|not a net"):
        read_network(tmp_path / "net.json")


def test_everything_unsupported_is_named_at_once(net):
    pp.create_xward(net, 7, 0, 0, 0, 0, 1, 1, 1, name="equivalent")
    pp.create_dcline(net, 7, 42, 0.01, 1, 0, 1, 1)
    pp.create_dcline(net, 7, 42, 0.01, 1, 0, 1, 1, in_service=False)
    net.trafo["tap_dependency_table"] = True
    with pytest.raises(UnsupportedError) as caught:
        read_network(net)
    subjects = [problem.split(": ")[1] for problem in caught.value.problems]
    assert subjects == ["dcline 0", "xward 0 ('equivalent')", "trafo 5"]


def test_an_unbalanced_net_needs_zero_sequence_data(net):
    pp.create_asymmetric_load(net, 7, 0.01)
    net.line.loc[2, "r0_ohm_per_km"] = np.nan
    with pytest.raises(InputError, match="line 2: the net is unbalanced, so it needs r0_ohm"):
        read_network(net)


def test_a_line_out_of_service_is_no_tie_beside_switches(net):
    net.line.loc[4, "in_service"] = False
    with pytest.warns(TieswitchWarning, match="left out: line 4"):
        assert read_network(net).network.normally_open == ()


def test_repeated_names_fall_back_to_the_index(net):
    net.line["name"] = ["cable", "cable", "tie"]
    names = {branch.name for branch in read_network(net).network.branches}
    assert names == {"line 9", "line 2", "line 4", "switch 0", "switch 8", "trafo 5"}


def test_applying_a_plan_changes_only_the_copy(net):
    pp.create_sgen(net, 42, 0.05, scaling=0.5, name="roof")
    pp.create_storage(net, 7, 0.02, 1, name="battery")
    pp.create_asymmetric_sgen(net, 7, 0.01, 0.02, scaling=0.5, name="farm")
    before = read_network(net)
    dispatch = {"roof": 10 + 2j, "battery": 5 - 1j, "farm.a": 3 + 0j}
    after = read_network(apply_to_pandapower(net, ["switch 8"], dispatch)).network
    assert after.normally_open == ("switch 8",)
    outputs = {unit.name: complex(unit.p_kw, unit.q_kvar) for unit in after.generators}
    assert outputs == pytest.approx(dispatch | {"farm.b": 10})
    assert read_network(net) == before
    with pytest.raises(InputError, match="no switch 'tei'"):
        apply_to_pandapower(net, ["tei"])
