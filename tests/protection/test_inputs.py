"""Devices from tables, studies and OpenDSS models."""

from dataclasses import replace

import needs
import pytest
from dss_oracle import Oracle
from protected import protected_network

from tieswitch import InputError, TieswitchWarning, load, optimize
from tieswitch.formats.tables.reading import read_tables
from tieswitch.formats.tables.writing import write_tables
from tieswitch.network.protection import Curve
from tieswitch.scenarios.analyses.protection import protect

SOURCE = '[[sources]]\nbus = "1"\nfault_x_ohm = 1.2\n'
FUSE = '[[protection.devices]]\nname = "F"\nkind = "fuse"\nbranch = "18"\npickup_a = 30\n'
MODEL = """
new circuit.x basekv=12.47 r1=0.2 x1=1.5 r0=0.4 x0=2.5
new line.head bus1=sourcebus bus2=a r1=0.3 x1=0.6 r0=0.9 x0=1.8 c1=0 c0=0
new line.middle bus1=b bus2=a r1=0.5 x1=0.6 r0=1.1 x0=1.8 c1=0 c0=0
new line.tap phases=1 bus1=b.2 bus2=c.2 r1=1 x1=1 r0=1 x0=1 c1=0 c0=0
new load.c phases=1 bus1=c.2 kv=7.2 kw=600
new tcc_curve.mine npts=3 c_array=[2 10 100] t_array=[100 1 0.01]
new relay.r monitoredobj=line.head phasecurve=very_inv phasetrip=400 tdphase=2
new recloser.c monitoredobj=line.middle monitoredterm=2 phasetrip=200 tdphdelayed=3
new fuse.f monitoredobj=line.tap fusecurve=mine ratedcurrent=65
set voltagebases=[12.47]
calcvoltagebases
"""


def written(folder, text, name="study.toml"):
    (folder / name).write_text(text)
    return folder / name


def test_tables_keep_every_field_and_then_bind(tmp_path):
    network = protected_network(2, inverters=True, fixed_generators=2, sources=2)
    curves = (
        Curve(name="amperes", currents_a=(60.0, 900.0), times_s=(300.0, 0.02)),
        Curve(name="multiples", multiples=(2.0, 30.0), times_s=(200.0, 0.01)),
    )
    own = {"curve": "amperes", "melting_curve": "multiples", "delay_s": 0.01, "instant_a": 4e3}
    fuse = replace(network.protection[0], name="own", kind="fuse", fast_time_dial=None, **own)
    network = replace(network, protection=(*network.protection, fuse), curves=curves)
    write_tables(network, tmp_path / "net")
    copy = read_tables(tmp_path / "net")
    for field in ("protection", "curves", "sources", "generators"):
        assert getattr(copy, field) == getattr(network, field)
    assert load(tmp_path / "net").is_protected
    assert not load(tmp_path / "net", protection=False).is_protected


def test_a_study_gives_its_own_curve(tmp_path):
    curve = '[[protection.curves]]\nname = "c"\ncurrents_a = [60, 600]\ntimes_s = [300, 0.07]\n'
    path = written(tmp_path, f'network = "baran33"\n{SOURCE}{FUSE}curve = "c"\n{curve}')
    assert protect(path).devices[0].max_fault.clearing_s == pytest.approx(0.07)


def test_margins_are_part_of_the_fingerprint():
    case = "baran33-protected"
    assert load(case).fingerprint != load(case, protection=False).fingerprint


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f'{FUSE}curve = "t-link"', "impedance of the source at bus '1'"),
        (f'{SOURCE}{FUSE}curve = "tlink"', "did you mean 't-link'"),
        (f"{SOURCE}{FUSE}", "so it needs curve"),
        (f'{SOURCE}{FUSE}curve = "t-link"\nbus = "7"', "not an end of branch '18'"),
        (f'{SOURCE}{FUSE}curve = "t-link"\nfast_time_dial = 0.1', "only a recloser"),
        (f'{SOURCE}{FUSE}curve = "t-link"\npickup = 3', "did you mean 'pickup_a'"),
        ('[protection]\nignore = ["overlaod"]', "'overload'"),
        ("[protection]", "no protection to keep"),
        (SOURCE.replace('"1"', '"2"'), "no source at bus '2'"),
        ('[[protection.curves]]\nname = "c"\nmultiples = [3, 2]\ntimes_s = [1, 2]', "must rise"),
        ('[[protection.curves]]\nname = "c"\nmultiples = [2, 3]\ntimes_s = [1]', "2 currents"),
        ('[[soft_open_points]]\nname = "s"\nbranch = "3"\nrating_kva = 9', "not a normally open"),
    ],
)
def test_a_bad_study_names_its_cause(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        optimize(written(tmp_path, f'network = "baran33"\n{text}\n'))


@pytest.fixture
def model(tmp_path):
    needs.module("dss", "OpenDSSDirect.py")
    return written(tmp_path, MODEL, "model.dss")


def test_opendss_devices_bind_only_when_a_study_asks(model):
    result = protect(model)
    assert [device.name for device in result.devices] == ["fuse.f", "relay.r", "recloser.c"]
    assert "overload" in {violation.limit for violation in result.violations}
    assert not result.enforced
    with pytest.warns(TieswitchWarning, match="no ties"):
        assert optimize(model).feasible
        study = written(model.parent, 'network = "model.dss"\n[protection]\n')
        assert not optimize(study).feasible


def test_opendss_blows_the_fuse_when_we_say(model):
    fault = protect(model).devices[0].min_fault
    oracle = Oracle().run(MODEL).run("disable load.c\ndisable relay.r\ndisable recloser.c")
    oracle.run("new fault.f phases=1 bus1=c.2 r=1e-6\nset mode=time stepsize=0.001 number=1")
    oracle.run("set controlmode=time")
    for _ in range(2000):
        oracle.run("solve").dss.Circuit.SetActiveElement("line.tap")
        if oracle.dss.CktElement.IsOpen(1, 0):
            break
    assert oracle.dss.Solution.Seconds() == pytest.approx(fault.clearing_s, abs=0.003)


def test_an_opendss_relay_of_another_kind_is_left_out_with_a_warning(model):
    model.write_text(MODEL + "new relay.v monitoredobj=line.head type=voltage kvbase=12.47\n")
    with pytest.warns(TieswitchWarning, match="relay.v: left out of the protection"):
        assert len(load(model).network.protection) == 3


def test_an_opendss_generator_brings_its_reactance(model):
    units = "new generator.m bus1=a kw=500 kva=700 xdpp=0.15\nnew generator.i bus1=a model=7\n"
    model.write_text(MODEL + units)
    assert [unit.subtransient_pu for unit in load(model).network.generators] == [0.15, 0]
