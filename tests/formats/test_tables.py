import csv
import io
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import needs
import numpy as np
import openpyxl
import pytest
from flows import solve_flow
from hypothesis import given, settings
from hypothesis import strategies as st
from published import INITIAL_LOSS_KW

import tieswitch.scenarios
from tieswitch.formats.reading import read_network
from tieswitch.formats.tables import write_tables
from tieswitch.network.elements import (
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    Bus,
    Capacitor,
    Generator,
    Line,
    Load,
    Source,
    TwoPort,
    VoltageResponse,
    balanced,
)
from tieswitch.network.errors import InputError, TieswitchWarning, UnsupportedError
from tieswitch.network.model import Network

pytestmark = pytest.mark.filterwarnings("error::tieswitch.network.errors.TieswitchWarning")

CASES = Path(tieswitch.scenarios.__file__).parent / "cases"
CASE = 'name = "tiny"\nbase_kv = 11\nsource_pu = 1.02\n'
BUSES = "bus,p_kw,q_kvar,is_source\nSüd,0,0,1\n2,1250.5,-60,0\nMill Road,90,0.25,0\n"
BRANCHES = (
    "branch,from_bus,to_bus,r_ohm,x_ohm,normally_open\n"
    "a,Süd,2,0.5,1.251,0\nb,2,Mill Road,1,2,0\ntie,Süd,Mill Road,0,0,1\n"
)
TINY = Network(
    name="tiny",
    buses=(Bus("Süd", 11), Bus("2", 11), Bus("Mill Road", 11)),
    branches=(
        Line(name="a", from_bus="Süd", to_bus="2", z_ohm=0.5 + 1.251j),
        Line(name="b", from_bus="2", to_bus="Mill Road", z_ohm=1 + 2j),
        Line(name="tie", from_bus="Süd", to_bus="Mill Road", normally_open=True),
    ),
    sources=(Source("Süd", 1.02),),
    loads=(
        Load(name="2", bus="2", p_kw=balanced(1250.5), q_kvar=balanced(-60)),
        Load(name="Mill Road", bus="Mill Road", p_kw=balanced(90), q_kvar=balanced(0.25)),
    ),
)


@pytest.fixture
def read(tmp_path):
    def read(case=CASE, encoding="utf-8", **tables):
        (tmp_path / "case.toml").write_bytes(case.encode(encoding))
        for name, text in ({"buses": BUSES, "branches": BRANCHES} | tables).items():
            (tmp_path / f"{name}.csv").write_bytes(text.encode(encoding))
        return read_network(tmp_path).network

    return read


@pytest.mark.parametrize("name", INITIAL_LOSS_KW)
def test_bundled_networks_have_their_known_loss_and_round_trip(name, tmp_path):
    network = read_network(CASES / name / "case.toml").network
    assert solve_flow(network).loss_kw == pytest.approx(INITIAL_LOSS_KW[name], abs=0.01)
    write_tables(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").network == network


@pytest.mark.parametrize("name", ["reds880", "reds10476"])
def test_large_outside_networks(name):
    folder = needs.shared(f"data/outside/balanced/{name}")
    expected = tomllib.loads((folder / "case.toml").read_text())["computed"]["initial_loss_kw"]
    assert solve_flow(read_network(folder).network).loss_kw == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(read, encoding):
    assert read(encoding=encoding) == TINY


def test_a_windows_code_page_is_read_with_a_warning(read):
    with pytest.warns(TieswitchWarning, match="line 2 says '(a,)?Süd"):
        assert read(encoding="cp1252") == TINY


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def titled_header(text):
    header, body = text.split("\n", 1)
    return header.replace("_", " ").title().replace(" Kw", " (kW)") + "\n" + body


@pytest.mark.parametrize(
    "respell",
    [
        continental,
        titled_header,
        lambda text: continental(text).replace("1250,5", "1.250,5"),
        lambda text: "sep=;\r\n" + continental(text).replace("\n", "\r\n"),
        lambda text: "Export, as of May\nFeeder 1, north\n\n" + continental(text),
        lambda text: text.replace("1250.5", '"1,250.5"').replace("-", "−"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , ").replace("Mill Road", "Mill\u00a0Road"),
        lambda text: text.replace("\n", ",,\n,,,\n\n"),
        lambda text: text.replace(",1\n", ",Yes\n").replace(",0\n", ",FALSE\n"),
        lambda text: text.replace("ü", "u\u0308"),
    ],
)
def test_tables_as_people_save_them(read, respell):
    assert read(buses=respell(BUSES), branches=respell(BRANCHES)) == TINY


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        page = book.create_sheet(title)
        page.append(["Exported table"])
        for row in csv.reader(io.StringIO(text)):
            page.append([float(cell) if cell[-1].isdigit() else cell for cell in row])
    book.save(path)
    return path


def test_a_workbook_holds_the_same_tables(tmp_path):
    case = "name,tiny\nBase kV,11\nsource_pu,1.02"
    path = workbook(tmp_path / "net.xlsx", Case=case, Buses=BUSES, Branches=BRANCHES)
    assert read_network(path).network == TINY


def test_a_formula_without_a_result_is_not_taken_for_zero(tmp_path):
    path = workbook(tmp_path / "net.xlsx", buses=BUSES.replace("90", "=SUM(1)"), branches=BRANCHES)
    with pytest.raises(InputError, match="formula in B5 has no saved result"):
        read_network(path)


def test_lengths_units_and_missing_phases(read):
    network = read(
        linecodes="linecode,row,col,r_ohm_per_km,x_ohm_per_km,b_us_per_km\n"
        "two,a,a,1,2,10\ntwo,c,a,0.25,0.5,-2\ntwo,c,c,1.5,2,10\n",
        branches="branch,from_bus,to_bus,linecode,phases,length_m,length_mile,"
        "r_ohm_per_kft,x_ohm_per_kft,r0_ohm_per_kft\n"
        "a,Süd,2,,,,1,1,2,4\nb,2,Mill Road,two,,500,,,,\nc,2,Mill Road,two,C,2000,,,,\n",
    )
    a, b, c = network.branches
    assert np.allclose(a.z_ohm, 5.28 * (np.eye(3) * (1 + 2j) + 1))
    assert (b.phases, b.z_ohm) == ("ac", ((0.5 + 1j, 0.125 + 0.25j), (0.125 + 0.25j, 0.75 + 1j)))
    assert np.allclose(np.multiply(b.shunt_siemens, 1e6), [[5j, -1j], [-1j, 5j]])
    assert (c.phases, c.z_ohm) == ("c", ((3 + 4j,),))
    assert network.loads[1].p_kw == (45, 0, 45)


def test_devices(read):
    network = read(
        buses="bus,is_source,shunt_kvar,source_x_ohm\nSüd,1,,0.4\n2,,30,\nMill Road,,,\n",
        loads="load,bus,p_kw,phases,connection,z_share,q_i_share,group\n"
        "pump,2,10,ca,Delta,0.25,1,farm\nbarn,2,8,ab,,,,\n",
        capacitors="capacitor,bus,q_kvar\nbank,2,300\n",
        generators="generator,bus,p_kw,control,rating_kva\nroof,2,50,dispatch,60\n",
    )
    pump, barn = network.loads
    assert (pump.p_kw, pump.connection, pump.group) == ((0, 0, 10), "delta", "farm")
    assert pump.response == VoltageResponse((0.25, 0, 0.75), (0, 1, 0))
    assert barn.p_kw == (4, 4, 0)
    assert [unit.response for unit in network.capacitors] == [CONSTANT_POWER, CONSTANT_IMPEDANCE]
    assert network.sources[0].z_ohm == 0.4j
    roof = Generator(name="roof", bus="2", p_kw=50, control="dispatch", rating_kva=60)
    assert network.generators == (roof,)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"case": CASE + "format_version = 2"}, "format_version 2, but .* up to 1"),
        ({"case": CASE.replace("source_pu", "sourc_pu")}, "did you mean 'source_pu'"),
        ({"case": "name = 'x'"}, "base_kv is missing"),
        ({"case": "base_kv = 12,66"}, "write decimals with a point"),
        ({"buses": BUSES.replace("q_kvar", "q_kvr")}, "did you mean 'q_kvar'"),
        ({"buses": BUSES.replace("p_kw", "p_mw")}, "did you mean 'p_kw'"),
        ({"buses": BUSES.replace("q_kvar", "P kW")}, "'p_kw' appears twice"),
        ({"buses": BUSES.replace("1250.5", "1250,5")}, "row 3: more cells"),
        ({"buses": BUSES.replace("90", "nan")}, "row 4, column 'p_kw': 'nan' is not a finite"),
        ({"buses": BUSES.replace("0.25,0", '0.25,"0')}, "a quote is never closed"),
        ({"buses": BUSES + "Total,1340.5,-59.75,\n"}, "row of totals"),
        ({"buses": "bus;p_kw;is_source\nSüd;1.250;1\n"}, "'1.250' could be a decimal or thousands"),
        ({"buses": ""}, "is empty"),
        ({"buses": BUSES.replace("is_source", "source")}, "did you mean 'is_source'"),
        ({"buses": BUSES.replace("bus,", "name,")}, "did you mean 'bus'"),
        ({"buses": BUSES.replace("0,0,1", "0,0,0")}, "Put 1 under is_source"),
        ({"branches": BRANCHES.replace("from_bus", "bus1")}, "did you mean 'from_bus'"),
        ({"buses": "1,2,3\n"}, "has no header"),
        ({"branches": BRANCHES.replace("normally_open", "status")}, "mean 'normally_open'"),
        ({"branches": BRANCHES.replace("r_ohm", "r_ohm_per_km")}, "row 2: r_ohm is per unit of"),
        ({"branches": BRANCHES.replace("0.5", "")}, "row 2: give r_ohm and x_ohm"),
        ({"branches": BRANCHES.replace(",1\n", ",2\n")}, "neither yes nor no"),
        ({"linecodes": "linecode,row,col,r_ohm\nk,a,a,1\nk,a,b,1\n"}, "no entry for row b, col b"),
        ({"loads": "load,bus,p_kw,pa_kw\nx,2,1,1\n"}, "not both"),
        ({"loads": "load,bus,p_kw,z_share\nx,2,1,30\n"}, "not percent"),
        ({"loads": "load,bus,pb_kw,phases\nx,2,1,a\n"}, "pb_kw is given, but phases is 'a'"),
    ],
)
def test_faults_are_named(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


def test_faults_in_several_tables_come_together(read):
    with pytest.raises(InputError) as caught:
        read(buses=BUSES.replace("90", "x").replace("-60", "y"), branches=BRANCHES + "c,,2,1,1,0")
    assert len(caught.value.problems) == 3


def test_unread_columns_and_files_are_pointed_out(read):
    with pytest.warns(TieswitchWarning) as caught:
        read(capacitors="capacitor,bus,q_kvar,owner,notes\nc,2,1,me,new\n", generator="x")
    assert "call it 'generators'" in str(caught[0].message)
    assert str(caught[1].message).endswith("ignored the unknown column 'owner'")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"case": "base_kv = 11000"}, "in volts, write 11$"),
        ({"switches": "x"}, "'switches.csv' was not read; .* move its rows to 'branches'"),
        ({"gens": "x"}, "call it 'generators'"),
        ({"loads.csv": "x"}, "call it 'loads'"),
        ({"transformers": "x"}, "the tables hold no transformers"),
        ({"branches": BRANCHES.replace(",1\n", ",NO\n")}, "row 4: 'NO' .* means no, so closed"),
        ({"loads": "load,bus,p_kw,group\nx,2,1,farm\ny,2,1,Farm\n"}, "'Farm' and 'farm' are two"),
        (
            {
                "linecodes": "linecode,r_ohm,x_ohm\nal,0.3,0.3\n",
                "branches": "branch,from_bus,to_bus,linecode,length_km\n"
                "a,Süd,2,al,3\nb,2,Mill Road,al,1\n",
            },
            "linecode 'al' gives a whole line's values",
        ),
    ],
)
def test_likely_slips_warn(read, files, message):
    with pytest.warns(TieswitchWarning, match=message):
        read(**files)


def test_headings_may_use_the_symbols_of_units(read):
    (line,) = read(
        buses="bus,is_source\na,1\nb,0\n",
        branches="branch,from_bus,to_bus,R (Ω/km),X [ohm/km],B (µS),Length/km\nl,a,b,1,2,5,3\n",
    ).branches
    assert (line.z_ohm, line.shunt_siemens) == (3 + 6j, 5e-6j)


def test_a_folder_in_another_format_points_to_its_master(tmp_path):
    for name in ("Lines.dss", "Master.dss"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"give the file itself: Master\.dss$"):
        read_network(tmp_path)


def test_oversized_tables_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read(buses=BUSES + "\n" * 2_000_000)
    with (tmp_path / "buses.csv").open("wb") as file:
        file.truncate(251_000_000)
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_network(tmp_path)


names = st.text("ab1=+-@',;\"é#|", min_size=1, max_size=4)
sizes = st.floats(1e-12, 1e6)
legs = st.tuples(*[st.floats(-1e6, 1e6)] * 3) | sizes.map(balanced)
phases = st.sampled_from(["abc", "a", "cb", "ac"])
shares = st.floats(0, 1).map(lambda z: (z, 0.25, 0.75 - z))
device = {
    "connection": st.sampled_from(["wye", "delta"]),
    "response": st.builds(VoltageResponse, shares, shares) | st.just(CONSTANT_POWER),
    "rated_pu": st.sampled_from([1.0, 0.97]),
}


def impedances(size):
    scalar = st.builds(complex, sizes, sizes)
    return scalar, st.tuples(*[st.tuples(*[scalar] * size)] * size)


@st.composite
def networks(draw):
    buses = draw(st.lists(names, min_size=2, max_size=4, unique=True))
    lines = []
    for bus in buses[1:]:
        letters = draw(phases)
        value = draw(st.sampled_from(impedances(len(letters))))
        fields = {"z_ohm": value, "shunt_siemens": value | st.just(0j), "max_a": sizes | st.none()}
        line = Line(name=bus, from_bus=buses[0], to_bus=bus, phases=letters)
        lines.append(replace(line, **draw(st.fixed_dictionaries(fields)), switchable=bus < "a"))
    placed = {"name": names, "bus": st.sampled_from(buses)}
    wye = device | {"connection": st.just("wye")}
    return Network(
        name=draw(names),
        buses=tuple(Bus(bus, 4.16, draw(sizes), None, draw(st.booleans())) for bus in buses),
        branches=tuple(lines),
        sources=(Source(buses[0], 1.03, draw(sizes), draw(st.one_of(impedances(3)))),),
        loads=(draw(st.builds(Load, **placed, **device, p_kw=legs, q_kvar=legs, group=names)),),
        capacitors=(draw(st.builds(Capacitor, **placed, **device, q_kvar=legs)),),
        generators=(
            draw(
                st.builds(Generator, **placed, **wye, p_kw=sizes, phases=phases, max_q_kvar=sizes)
            ),
        ),
    )


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(networks())
def test_any_network_of_lines_round_trips(tmp_path_factory, network):
    folder = tmp_path_factory.mktemp("tables")
    write_tables(network, folder)
    assert read_network(folder).network == network


@dataclass(frozen=True, slots=True, kw_only=True)
class MeteredLoad(Load):
    meter: str = "7"


def test_writing_names_all_that_it_cannot_hold_and_leaves_nothing(tmp_path):
    y_siemens = ((1, -1), (-1, 1))
    ends = {"from_bus": "2", "to_bus": "Süd", "from_phases": "a", "to_phases": "a"}
    network = replace(
        TINY,
        branches=(*TINY.branches, TwoPort(name="booster", y_siemens=y_siemens, **ends)),
        loads=(MeteredLoad(name=" shop", bus="2", p_kw=balanced(3)),),
    )
    with pytest.raises(UnsupportedError, match=r"(?s)booster.*the name of .*the meter of"):
        write_tables(network, tmp_path / "out")
    assert not any(tmp_path.iterdir())
