"""Each kind of element in a small synthetic model, against OpenDSS; and what is refused."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import needs
import pytest
from dss_oracle import Oracle
from flows import solve_flow

from tieswitch.formats.opendss import plan_script, read_opendss
from tieswitch.formats.opendss.engine import parse_dump
from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Generator, Line
from tieswitch.network.errors import (
    InputError,
    MissingExtraError,
    TieswitchWarning,
    UnsupportedError,
)
from tieswitch.powerflow.controls import settle
from tieswitch.powerflow.solve import undispatched

dss = needs.module("dss", "OpenDSSDirect.py")
pytestmark = pytest.mark.filterwarnings("error::tieswitch.network.errors.TieswitchWarning")

FEEDER = """
new circuit.small basekv=12.47 bus1=s pu=1.02
new line.a bus1=s bus2=a length=8
new line.b bus1=a bus2=b length=8
new line.sw bus1=b bus2=c switch=yes
new load.b bus1=b kv=12.47 kw=900 pf=0.9
new load.c bus1=c.2 phases=1 kv=7.2 kw=300 pf=0.9
"""
BASES = "\nset voltagebases=[12.47 4.16 0.48 0.208]\ncalcvoltagebases\n"
TIE = "new line.tie bus1=s bus2=c length=20"
REGULATOR = """
new transformer.r buses=[c r] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.1
new line.r bus1=r bus2=end length=5
new load.end bus1=end kv=12.47 kw=600
new load.one bus1=end.1 phases=1 kv=7.2 kw=200
new regcontrol.r transformer=r winding=2 vreg=124 band=1 ptratio=60 """
CAPACITOR = """
new capacitor.k bus1=b kv=12.47 numsteps=2 kvar=[300 300] {}
new capcontrol.k capacitor=k element=line.b ptratio=60 ctratio=1 """


@pytest.fixture
def write(tmp_path):
    def write(extra="", after=""):
        path = tmp_path / "my model (1)" / "master.dss"
        path.parent.mkdir(exist_ok=True)
        path.write_text(FEEDER + extra + BASES + after)
        return path

    return write


def assert_agrees(flow, oracle, controls="off"):
    oracle.solve(1e-9, controls)
    assert flow.converged
    assert oracle.voltage_error_pu(flow, dead_nodes=False) < 2e-6
    assert flow.loss_kw == pytest.approx(oracle.loss_kw, abs=2e-3)


def assert_read_right(path):
    network = read_opendss(path).network
    assert_agrees(solve_flow(network), Oracle().compile(path))
    return network


@pytest.mark.parametrize("rated_kv", [11, 12.47, 14.5, 30], ids=["high", "rated", "low", "sunk"])
@pytest.mark.parametrize("model", range(1, 9))
def test_load_models_at_every_voltage(write, model, rated_kv):
    if rated_kv == 30 and model in (6, 7):
        rated_kv = 22  # below half its voltage, OpenDSS's current jumps and ours does not
    shape = "cvrwatts=0.8 cvrvars=3 zipv=[0.2 0.3 0.5 0.6 0.1 0.3 0.5]"
    load = f"new load.x bus1=c kv={rated_kv} kw=500 kvar=200 model={model} {shape} conn=delta"
    assert_read_right(write(load, "set loadmult=0.8"))


@pytest.mark.parametrize("rated_kv", [11, 12.47, 14.5], ids=["high", "rated", "low"])
@pytest.mark.parametrize(
    "unit",
    [
        *(f"generator.g kw=500 kvar=100 model={model}" for model in (1, 2, 4, 5)),
        "generator.g kw=500 pf=1 model=7",
        "generator.g kw=500 pf=1 model=7 balanced=yes",
        "pvsystem.g pmpp=500 kva=600 balanced=yes",
        "generator.g kw=500 conn=delta",
        "pvsystem.g pmpp=500 kva=450 pf=0.95",
        "pvsystem.g pmpp=500 kva=600 balanced=yes limitcurrent=yes",
        "storage.g kwrated=400 kva=400 kwhrated=900 state=discharging",
        "storage.g kwrated=400 kva=400 kwhrated=900 %stored=50 state=charging",
    ],
)
def test_generator_models_at_every_voltage(write, unit, rated_kv):
    name, settings = unit.split(" ", 1)
    assert_read_right(write(f"new {name} bus1=c kv={rated_kv} {settings}"))


def transformer(connections, bus="x"):
    return (
        f"new transformer.t buses=[c {bus}] conns=[{connections}] kvs=[12.47 0.48] kvas=[500 500] "
        "%imag=1 %noloadloss=0.2\nnew load.x bus1=x.1.2 phases=1 conn=delta kv=0.48 kw=90"
    )


ELEMENTS = {
    **{pair: transformer(pair) for pair in ("wye wye", "delta wye", "wye delta", "delta delta")},
    "floating neutral": transformer("wye wye", "x.1.2.3.4"),
    "unused tertiary": "new transformer.t windings=3 buses=[c x y] conns=[wye wye delta] "
    "kvs=[12.47 4.16 0.48] kvas=[900 900 300]\nnew load.x bus1=x.1 phases=1 kv=2.4 kw=90",
    "autotransformer": "new autotrans.t buses=[c x] conns=[s w] kvs=[12.47 4.16] kvas=[900 900]\n"
    "new load.x bus1=x kv=4.16 kw=300",
    "crossed phases": "new line.x phases=1 bus1=c.1 bus2=x.3\nnew load.x bus1=x.3 phases=1 kv=7.2",
    "grounded neutral wire": "new line.x phases=2 bus1=c.1.0 bus2=x.1.0\n"
    "new load.x bus1=x.1 phases=1 kv=7.2 kw=200",
    "one conductor open": "new line.x bus1=c bus2=x\nopen line.x 1 2\n"
    "new load.x bus1=x.1 phases=1 kv=7.2 kw=200",
    "series capacitor": "new capacitor.x bus1=c bus2=x cuf=900\nnew load.x bus1=x kw=300",
    "delta capacitor": "new capacitor.x bus1=c conn=delta kvar=600",
    "floating wye capacitor": "new capacitor.x bus1=c bus2=c.4.4.4 kvar=600",
    "shunt reactor": "new reactor.x bus1=c kvar=300",
    "wye load between phases": "new load.x bus1=c.3.1 phases=1 kv=12.47 kw=200",
    "second source": "new vsource.t bus1=t basekv=12.47\nnew line.t bus1=t bus2=c length=9",
    "fixed load": "new load.x bus1=c kw=200 status=fixed\nset loadmult=0.5",
}


@pytest.mark.parametrize("name", ELEMENTS)
def test_elements(write, name):
    assert_read_right(write(ELEMENTS[name]))


@pytest.mark.parametrize(
    "control",
    [
        REGULATOR,
        REGULATOR + "r=3 x=6 ctprim=100",
        REGULATOR + "ldc_z=4 ctprim=100",
        REGULATOR + "bus=end.2",
        REGULATOR + "ptphase=min",
        REGULATOR + "bus=end.1 vlimit=124.9",
        REGULATOR + "tapwinding=1",
        REGULATOR.replace("[c r]", "[r c]").replace("winding=2", "winding=1"),
        REGULATOR + "reversible=yes revneutral=yes\nnew generator.g bus1=end kw=1300",
        REGULATOR + "cogen=yes revvreg=119 revband=1 revdelay=1\nnew generator.g bus1=end kw=1300",
        CAPACITOR.format("states=[0 0]") + "type=voltage terminal=2 on=120.5 off=122.3",
        CAPACITOR.format("conn=delta") + "type=kvar on=350 off=-350",
        CAPACITOR.format("kvar=[200 400]") + "type=current on=80 off=75 ctphase=max",
        CAPACITOR.format("") + "type=pf on=0.97 off=-0.98",
    ],
)
def test_controls_settle_as_in_opendss(write, control):
    path = write(control)
    network = assert_read_right(path)
    flow = solve_flow(network)
    output = undispatched(flow.grid, flow.operation)
    oracle, seen = Oracle().compile(path), {(network.controls[0].position,)}
    conditions = Conditions()
    for load in (2.2, 0.2):
        conditions = replace(conditions, p_scale={"load": load})
        conditions = settle(flow.grid, conditions, flow.closed, output)
        seen.add(tuple(conditions.positions.values()))
        settled = solve_flow(network, None, conditions)
        assert_agrees(settled, oracle.run(f"set loadmult={load}"), "static")
        script = plan_script(network, network, (), positions=conditions.positions)
        held = Oracle().compile(path).run(f"{script}set loadmult={load}")
        assert_agrees(settled, held, "static")
    assert len(seen) > 1


def test_a_generator_that_holds_its_voltage(write):
    """OpenDSS's own iteration oscillates on so weak a feeder, so it is given our kvar to check."""
    unit = "new generator.g bus1=c kv=12 kw=300 "
    path = write(unit + "model=3 vpu=1.05 maxkvar=2000 minkvar=-2000")
    flow = solve_flow(read_opendss(path).network)
    assert flow.magnitude_pu[flow.grid.network.bus_index["c"]].mean() == pytest.approx(12.6 / 12.47)
    assert_agrees(flow, Oracle().compile(write(f"{unit} kvar={flow.produced_kva.imag.sum()}")))


def test_generators_carry_their_limits(write):
    units = read_opendss(
        write(
            "new generator.free bus1=c kw=100 pf=1 kva=150\n"
            "new generator.bound bus1=c kw=100 pf=1 maxkvar=40 minkvar=-30\n"
            "new pvsystem.p bus1=c pmpp=100 kva=110 kvarmax=20 kvarmaxabs=25"
        )
    ).network.generators
    assert {u.name: (u.control, u.rating_kva, u.min_q_kvar, u.max_q_kvar) for u in units} == {
        "free": ("fixed", 150, -math.inf, math.inf),
        "bound": ("fixed", 120, -30, 40),
        "pvsystem.p": ("fixed", 110, -25, 20),
    }


def test_hunting_controls_warn(write):
    with pytest.warns(TieswitchWarning, match="no steady state"):
        network = read_opendss(write(CAPACITOR.format("") + "type=kvar on=400 off=390")).network
    flow = solve_flow(network)
    with pytest.warns(TieswitchWarning, match="capcontrol.k hunt"):
        settle(flow.grid, Conditions(), flow.closed, flow.produced_kva)


def test_positions_are_checked(write):
    network = read_opendss(write(REGULATOR)).network
    with pytest.raises(InputError, match=r"(?s)from -16 to 16.*did you mean 'regcontrol\.r'"):
        solve_flow(network, None, Conditions(positions={"regcontrol.r": 17, "regcontrol.x": 0}))


@pytest.mark.parametrize(
    "opening",
    [
        "open line.tie 2",
        "line.tie.enabled=no",
        "disable line.tie",
        "new swtcontrol.t switchedobj=line.tie action=open lock=no",
    ],
)
@pytest.mark.parametrize("solved_first", ["", "solve"])
def test_a_plan_replays_however_the_switch_was_opened(write, opening, solved_first):
    path = write(f"{TIE} c1=0 c0=0\n{opening}", solved_first)
    network = assert_read_right(path)
    assert network.normally_open == ("tie",)
    assert [branch.name for branch in network.branches if branch.switchable] == ["sw", "tie"]
    oracle = Oracle().run(f'compile "{path}"')
    for opened in (["sw"], ["tie"]):
        oracle.run(plan_script(network, network, opened))
        assert_agrees(solve_flow(network, opened), oracle, "static")


@pytest.mark.parametrize("z_ohm", [0j, 2 + 3j])
def test_a_plan_adds_ties_and_dispatches(write, z_ohm):
    path = write("new pvsystem.roof bus1=b pmpp=300\nnew generator.g bus1=c.1 phases=1 kv=7.2 kw=9")
    as_read = read_opendss(path).network
    tie = Line(name="New tie! solve", from_bus="a", to_bus="c", z_ohm=z_ohm, normally_open=True)
    added = Generator(name="added", bus="a", p_kw=80, phases="ab", connection="delta")
    studied = replace(
        as_read, branches=(*as_read.branches, tie), generators=(*as_read.generators, added)
    )
    kva = {"pvsystem.roof": 120 + 50j, "g": 70 - 10j}
    script = plan_script(as_read, studied, ["sw"], generation_kva=kva)
    conditions = Conditions(
        p_kw={f"generator:{name}": output.real for name, output in kva.items()},
        q_kvar={f"generator:{name}": output.imag for name, output in kva.items()},
    )
    assert_agrees(solve_flow(studied, ["sw"], conditions), Oracle().compile(path).run(script))


@pytest.mark.parametrize("name", ["x\nclear", 'x" bus1=s', "x\rclear", "*", "SW"])
def test_a_name_cannot_change_what_a_script_does(write, name):
    as_read = read_opendss(write()).network
    tie = Line(name=name, from_bus="a", to_bus="c", normally_open=True)
    with pytest.raises(InputError, match="rename it"):
        plan_script(as_read, replace(as_read, branches=(*as_read.branches, tie)), [name])


def test_load_shapes_become_windows(write):
    path = write(
        "new loadshape.m npts=3 interval=8 mult=[0.5 1.2 0.8] qmult=[1 0.4 0.7]\n"
        "new loadshape.kw npts=48 minterval=30 mult=(file=kw.csv) useactual=yes\n"
        "new load.x bus1=c kw=100 pf=0.9 daily=kw\nload.b.daily=m\n"
        "new load.y bus1=c kw=100 kvar=80 daily=m model=6\n"
        "new pvsystem.p bus1=c pmpp=400 kva=420 daily=m"
    )
    (path.parent / "kw.csv").write_text("\n".join(str(100 + 5 * n) for n in range(48)))
    model = read_opendss(path)
    assert [(w.label, w.hours) for w in model.windows[:2]] == [("00:00", 0.5), ("00:30", 0.5)]
    oracle = Oracle().compile(path).run("set mode=daily number=1 stepsize=30m")
    for window in model.windows:
        assert_agrees(solve_flow(model.network, None, window.conditions), oracle)


def test_bases_that_the_model_does_not_list(write):
    path = write(transformer("delta wye"))
    path.write_text(path.read_text().replace(BASES, "\n"))
    assert {bus.name: bus.base_kv for bus in assert_read_right(path).buses} == {
        **dict.fromkeys("sabc", 12.47),
        "x": 0.48,
    }


def test_reading_leaves_no_trace(write, tmp_path, monkeypatch):
    reports = "solve\nshow voltages\nexp currents here.csv\nsave circuit\nplot profile\ndump\n"
    path = write("new energymeter.m line.a\nredirect Parts\\MORE.dss", "compile reports.dss")
    (path.parent / "parts").mkdir()
    (path.parent / "parts" / "more.dss").write_text(REGULATOR + "debugtrace=yes")
    (path.parent / "reports.dss").write_text("set demandinterval=true tracecontrol=yes\n" + reports)
    users_own = Oracle().run("new circuit.mine")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dss.DSS, "AllowChangeDir", True)
    before = sorted(tmp_path.rglob("*"))
    assert read_opendss(path.relative_to(tmp_path)).network.controls
    assert (Path.cwd(), sorted(tmp_path.rglob("*"))) == (tmp_path, before)
    assert dss.DSS.AllowChangeDir
    assert users_own.dss.Circuit.Name() == "mine"
    assert dss.DSS.NumCircuits == 0


def test_every_element_that_cannot_be_modelled_is_named(write):
    path = write(
        "new isource.i bus1=c amps=1\nnew fault.f bus1=c r=900\nnew fault.off bus1=c enabled=no\n"
        "new transformer.three windings=3 buses=[c x y] kvs=[12.47 4.16 4.16]\n"
        "new load.x bus1=x kv=4.16\nnew load.y bus1=y kv=4.16\nnew load.n bus1=c.1.2.3.4"
    )
    with pytest.raises(UnsupportedError) as raised:
        read_opendss(path)
    named = {problem.split(": ")[1].lower() for problem in raised.value.problems}
    assert named == {"isource.i", "fault.f", "transformer.three", "load.n"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("new line.x bus1=c bus2=x colour=red", "line 8: OpenDSS says: .*colour"),
        ("frobnicate", "line 8: OpenDSS says"),
        ("redirect absent.dss", "line 8: .*absent.dss does not exist"),
        ("redirect master.dss", "redirects to itself|Duplicate"),
        ("doscmd echo", "line 8: DOScmd"),
        ("new load.x bus1=c.a phases=1", r"Load\.x: in the connection 'c\.a', only the numbers"),
        ("new regcontrol.r", "OpenDSS says: Transformer Element is not set.$"),
        (f"{REGULATOR}\ntransformer.r.numtaps=0", r"transformer\.r has no taps to move"),
    ],
)
def test_faults_in_the_script_name_their_line(write, line, message):
    with pytest.raises(InputError, match=message):
        read_opendss(write(line))


def test_a_file_with_no_circuit(tmp_path):
    (tmp_path / "empty.dss").write_text("! nothing\n/* new circuit.x\n*/")
    with pytest.raises(InputError, match="defines no circuit"):
        read_opendss(tmp_path / "empty.dss")


def test_a_file_that_is_not_the_master(tmp_path):
    (tmp_path / "loads.dss").write_text("new load.x bus1=c")
    with pytest.raises(InputError, match=r"line 1: .* give the model's master file"):
        read_opendss(tmp_path / "loads.dss")


def test_a_load_with_no_bus_does_not_crash_the_engine(write):
    network = read_opendss(write(after="new load.stray kw=7")).network
    assert solve_flow(network).unserved_kw == pytest.approx(7)


def test_a_rating_far_from_its_bus_warns(write):
    with pytest.warns(TieswitchWarning, match=r"kv of 'x' is far .*12\.47 kV at bus 'c'"):
        read_opendss(write("new load.x bus1=c kv=0.4 kw=0.01"))


def test_a_shape_without_points_leaves_its_load_as_it_is(write):
    path = write("new loadshape.empty\nload.b.daily=empty")
    model, oracle = read_opendss(path), Oracle().compile(path).run("set mode=daily number=1")
    assert_agrees(solve_flow(model.network, None, model.windows[0].conditions), oracle)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_scripts_in_any_encoding(write, encoding):
    path = write()
    path.write_bytes(f"{FEEDER}new load.süd bus1=c\r\n{BASES}".encode(encoding))
    assert read_opendss(path).network.loads[-1].name == "süd"


def test_without_the_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "dss", None)
    with pytest.raises(MissingExtraError, match=r"\[opendss\]"):
        read_opendss(write())


def test_stray_values_in_the_engines_dump_do_not_stop_the_reader():
    dump = '[{"Name":"nan","CMatrix":[[Nan,1E+000],[ +Inf,-Inf]]}]'
    assert parse_dump(dump) == [{"Name": "nan", "CMatrix": [[None, 1], [None, None]]}]
