"""Each rule, alone, changes the plan.

The synthetic network has two ways to supply bus `far`: by `near`, through the branch `short`, which
loses least, or by the branch `long`. Each test places devices that rule out the first.
"""

from dataclasses import replace

import numpy as np
import pytest
from flows import solve_flow

from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Bus, Generator, Line, Load, Source, balanced
from tieswitch.network.model import Network
from tieswitch.network.protection import Curve, ProtectiveDevice
from tieswitch.powerflow.grid import Grid
from tieswitch.protection.checks import duties
from tieswitch.protection.judge import Judge
from tieswitch.protection.kernels.arrays import CLEARING, EARLIEST, NEVER_S
from tieswitch.protection.kernels.rules import operating_time_s
from tieswitch.protection.rules import RULES, Margins
from tieswitch.search.central import search_centrally
from tieswitch.search.exhaustive import search_exhaustively
from tieswitch.search.limits.protection import NoExport, Protection
from tieswitch.search.problem import Problem
from tieswitch.search.workbench import new_workbench


def line(name, ends, z_ohm, **options):
    from_bus, to_bus = ends.split("-")
    return Line(name=name, from_bus=from_bus, to_bus=to_bus, z_ohm=z_ohm, **options)


NETWORK = Network(
    name="two ways",
    buses=tuple(Bus(name, 11.0) for name in ("grid", "near", "far", "end", "other")),
    branches=(
        line("trunk", "grid-near", 0.3 + 0.3j, switchable=False),
        line("short", "near-far", 0.3 + 3j, normally_open=True),
        line("long", "grid-far", 3 + 1j),
        line("spur", "far-end", 0.5 + 0.5j, switchable=False),
        line("side", "grid-other", 1 + 1j, switchable=False),
    ),
    sources=(Source("grid", fault_z_ohm=0.2 + 2j),),
    loads=(
        Load(name="near", bus="near", p_kw=balanced(100)),
        Load(name="end", bus="end", p_kw=balanced(500)),
    ),
)
MACHINE = Generator(name="machine", bus="end", p_kw=50, rating_kva=2000, subtransient_pu=0.15)


def fuse(branch, rating_a):
    return ProtectiveDevice(
        name=branch, kind="fuse", branch=branch, pickup_a=rating_a, curve="t-link"
    )


def relay(branch, pickup_a, seconds, kind="relay", **options):
    settings = {"pickup_a": pickup_a, "curve": "definite-time", "time_dial": seconds}
    return ProtectiveDevice(name=branch, kind=kind, branch=branch, **settings, **options)


DEVICES = {
    "overload": [fuse("trunk", 30)],
    "sensitivity": [relay("trunk", 1200, 1.0)],
    "fuse_fuse": [fuse("trunk", 65), fuse("spur", 65)],
    "relay_fuse": [relay("trunk", 100, 0.3), fuse("spur", 65)],
    "fuse_saving": [relay("trunk", 100, 2.0, "recloser", fast_time_dial=0.2), fuse("spur", 40)],
    "recloser_fuse": [relay("trunk", 100, 0.3, "recloser", fast_time_dial=0.01), fuse("spur", 65)],
    "relay_relay": [relay("trunk", 100, 0.5), relay("spur", 100, 0.4)],
    "fuse_relay": [fuse("trunk", 65), relay("spur", 100, 0.4)],
    "sympathetic_trip": [relay("trunk", 100, 0.2), relay("side", 100, 0.6)],
}


def best(network, limit, search=search_exhaustively):
    bench = new_workbench(Problem(Grid(network), (limit,)))
    bench.enter(Conditions(), bench.problem.start)
    search(bench, np.random.default_rng(0))
    assert not bench.problem.check(bench.flow())
    return bench.flow()


def opened(flow):
    return flow.grid.topology.open_names(flow.closed)


@pytest.mark.parametrize("search", [search_exhaustively, search_centrally])
@pytest.mark.parametrize("rule", RULES)
def test_one_rule_alone_changes_the_plan(rule, search):
    generators = (MACHINE,) if rule == "sympathetic_trip" else ()
    network = replace(NETWORK, protection=tuple(DEVICES[rule]), generators=generators)
    without = best(network, Protection(Margins(ignore=(rule,))), search)
    assert opened(without) == ("long",)
    assert [broken.limit for broken in Protection(Margins()).violations(without)] == [rule]
    assert opened(best(network, Protection(Margins()), search)) == ("short",)


def test_no_export_alone_changes_the_plan():
    """The generator's surplus flows into a second source, unless that one also supplies `far`."""
    network = replace(
        NETWORK,
        branches=tuple(
            replace(b, from_bus="other") if b.name == "long" else b for b in NETWORK.branches[:4]
        ),
        sources=(Source("grid"), Source("other")),
        generators=(Generator(name="roof", bus="other", p_kw=200),),
    )
    without = solve_flow(network, ["long"])
    (broken,) = NoExport().violations(without)
    assert (broken.elements, broken.value) == (("other",), pytest.approx(200))
    kept = best(network, NoExport())
    assert opened(kept) == ("short",)
    assert kept.loss_kw > without.loss_kw


def time_s(device, amperes, curve=CLEARING, curves=()):
    judge = Judge(Grid(replace(NETWORK, protection=(device,), curves=curves)), Margins())
    return operating_time_s(judge.scheme, 0, curve, float(amperes))


@pytest.mark.parametrize(
    ("curve", "at_ten_times_s"),
    [
        ("iec-standard-inverse", 2.971),
        ("iec-very-inverse", 1.5),
        ("iec-extremely-inverse", 0.808),
        ("iec-long-inverse", 13.33),
        ("ieee-moderately-inverse", 1.207),
        ("ieee-very-inverse", 0.689),
        ("ieee-extremely-inverse", 0.4065),
    ],
)
def test_standard_curves(curve, at_ten_times_s):
    device = replace(relay("trunk", 100, 0.5), curve=curve, delay_s=0.05, instant_a=2000)
    assert time_s(device, 1000) == pytest.approx(at_ten_times_s / 2 + 0.05, rel=1e-3)
    assert time_s(device, 100) == NEVER_S
    assert time_s(device, 2000) == pytest.approx(0.06)


def test_points_are_joined_on_logarithmic_axes():
    curves = (
        Curve(name="mine", currents_a=(100, 400, 1600), times_s=(16, 1, 0.25)),
        Curve(name="mine-melting", multiples=(2, 8), times_s=(8, 0.5)),
    )
    device = replace(fuse("trunk", 50), curve="mine")
    times = [time_s(device, amperes, curves=curves) for amperes in (99, 200, 400, 800, 9000)]
    assert times == pytest.approx([NEVER_S, 4, 1, 0.5, 0.25])
    assert time_s(device, 200, EARLIEST, curves) == pytest.approx(2)


def test_zones_follow_the_switches():
    network = replace(NETWORK, protection=(fuse("trunk", 65), fuse("short", 40)))

    def weakest_buses(*open_names):
        flow = solve_flow(network, open_names)
        found = duties(Judge(flow.grid, Margins()), flow)
        return [device.min_fault and device.min_fault.bus for device in found]

    assert weakest_buses("short") == ["near", None]
    assert weakest_buses("long") == ["near", "end"]
    assert weakest_buses("trunk") == [None, "near"]
