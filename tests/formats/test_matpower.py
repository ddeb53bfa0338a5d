import re
from pathlib import Path

import needs
import numpy as np
import pytest
from flows import solve_flow

from tieswitch.formats.reading import read_network
from tieswitch.network.errors import InputError, TieswitchWarning, UnsupportedError

CASE = """function mpc = tiny
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';   % it's version 2; honestly
mpc.baseMVA = 10;
mpc.bus = [
    1 3   0  0 0 0   1 1 0 10 1 1.1 0.9;
    2 1 300 90 0 0.2 1 1 0 10 1 1.1 0.9   % no semicolon
    7, 1, 60, 30, 0, 0, 1, 1, 0, ...
        20/2, 1, 1.1, 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.02 100 1 10 0];
mpc.branch = [
    1 2 1 2 0 5 0 0 0 0 1;
    2 7 3 4 0 0 0 0 0 0 1;
    1 7 5 6 0 0 0 0 0 0 0;
];
mpc.bus_name = {'a;%]'; 'b'; 'c'};
define_constants;
Zbase = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / Zbase;
mpc.bus(:, [3, 4]) = mpc.bus(:, [3, 4]) ./ 1e3;
"""

DISTRIBUTION_CASES = (
    "4_dist 10ba 12da 15da 15nbr 16am 16ci 17me 18 18nbr 22 28da 33bw 33mg 34sa 38si 51ga 51he "
    "69 70da 74ds 85 94pi 118zh 136ma 141 533mt_hi 533mt_lo 1197"
)


def read(tmp_path, text):
    (tmp_path / "tiny.m").write_text(text)
    return read_network(tmp_path / "tiny.m").network


def published(name):
    return Path(needs.module("matpower", "matpower").__file__).parent / "data" / f"case{name}.m"


def oracle(path, open_rows=None):
    """PYPOWER's admittance matrix, as shipped in pandapower, on matrices read another way."""
    make_ybus = needs.module("pandapower.pypower.makeYbus", "pandapower").makeYbus
    text = re.sub("%.*", "", path.read_text())

    def number(cell):
        top, _, bottom = cell.partition("/")
        return float(top) / (3**0.5 if bottom == "sqrt(3)" else float(bottom or 1))

    def matrix(name, width):
        rows = re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1].replace(";", "").split("\n")
        rows = [[number(cell) for cell in row.split()[:width]] for row in rows if row.strip()]
        return np.pad(rows, ((0, 0), (0, 40)))

    base_mva = number(re.search(r"baseMVA = (.*);", text)[1])
    bus, branch, gen = matrix("bus", 13), matrix("branch", 13), matrix("gen", 10)
    if "Vbase" in text:
        branch[:, 2:4] /= bus[0, 9] ** 2 / base_mva
    if "[PD, QD]" in text:
        bus[:, 2:4] /= 1000
    if "pf = 0.85" in text:
        bus[:, 2:4] = bus[:, 2:3] * [0.85, (1 - 0.85**2) ** 0.5]
    if open_rows:
        branch[:, 10] = [row not in open_rows for row in range(1, len(branch) + 1)]
    position = np.vectorize({name: at for at, name in enumerate(bus[:, 0])}.get)
    branch[:, :2], at_gen = position(branch[:, :2]), position(gen[:, 0])
    bus[:, 0] = range(len(bus))
    y_bus, y_from, y_to = make_ybus(base_mva, bus, branch)
    injected = -(bus[:, 2] + 1j * bus[:, 3]) / base_mva
    injected[at_gen] += (gen[:, 1] + 1j * gen[:, 2]) / base_mva
    voltage = np.ones(len(bus), complex)
    voltage[at_gen] = gen[:, 5]
    free, regulated = np.flatnonzero(bus[:, 1] == 1), np.flatnonzero(bus[:, 1] == 2)
    voltage = newton(y_bus.toarray(), injected, voltage, regulated, free)
    ends = branch[:, :2].astype(int).T
    loss = voltage[ends[0]] * (y_from @ voltage).conj() + voltage[ends[1]] * (y_to @ voltage).conj()
    return voltage, 1000 * base_mva * loss.real.sum()


def newton(y_bus, injected, voltage, regulated, free):
    moving = np.concatenate([regulated, free])
    rows = np.concatenate([moving, len(voltage) + free])
    for _ in range(8):
        power = voltage * (y_bus @ voltage).conj()
        spread = voltage[:, None] * (y_bus * voltage).conj()
        slopes = np.hstack([1j * (np.diag(power) - spread), np.diag(power) + spread])
        jacobian = np.vstack([slopes.real, slopes.imag])[np.ix_(rows, rows)]
        mismatch = np.concatenate([(injected - power).real, (injected - power).imag])[rows]
        if np.abs(mismatch).max() < 1e-10:
            break
        step = np.zeros(2 * len(voltage))
        step[rows] = np.linalg.solve(jacobian, mismatch)
        voltage = voltage * np.exp(1j * step[: len(voltage)]) * (1 + step[len(voltage) :])
    return voltage


def assert_agrees(path, open_rows=None):
    voltage, loss_kw = oracle(path, open_rows)
    flow = solve_flow(read_network(path).network, open=open_rows and list(map(str, open_rows)))
    assert flow.converged
    assert np.abs(flow.voltage_pu[:, 0] - voltage).max() < 1e-6
    assert flow.loss_kw == pytest.approx(loss_kw, rel=1e-5)
    return flow


@pytest.mark.parametrize("name", DISTRIBUTION_CASES.split())
def test_distribution_cases_agree_with_pypower(name):
    assert_agrees(published(name))


@pytest.mark.parametrize(
    ("name", "open_rows", "published_kw"),
    [
        ("33bw", "7 9 14 32 37", 139.55),
        ("118zh", "23 26 34 39 42 51 58 71 74 95 97 109 122 129 130", 869.73),
        (
            "136ma",
            "7 35 51 90 96 106 118 126 135 137 138 141 142 144 145 146 147 148 150 151 155",
            280.19,
        ),
    ],
)
def test_reconfigured_cases(name, open_rows, published_kw):
    flow = assert_agrees(published(name), [int(row) for row in open_rows.split()])
    assert flow.loss_kw == pytest.approx(published_kw, abs=0.01)


def test_units_are_converted_as_the_file_says(tmp_path):
    network = read(tmp_path, CASE)
    assert [line.z_ohm for line in network.branches] == pytest.approx([1 + 2j, 3 + 4j, 5 + 6j])
    assert {load.name: sum(load.p_kw) for load in network.loads} == pytest.approx(
        {"2": 300, "7": 60}
    )
    assert sum(network.capacitors[0].q_kvar) == pytest.approx(200)
    assert network.branches[0].max_a == pytest.approx(288.675, abs=1e-3)
    assert network.normally_open == ("3",)
    assert network.sources[0].voltage_pu == 1.02


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(2, PD) = 5",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * 2 + 1",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * unknown",
        "mpc.bus(:, PD) = mpc.bus(:, PD) / 0",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * 2^3^2",
        "mpc = scale_load(2, mpc)",
        "mpc.bus = mpc.bus'",
        "if Zbase == 3",
        "load other.mat",
        "mpc = loadcase('case9')",
    ],
)
def test_other_code_is_refused_by_line(tmp_path, code):
    with pytest.raises(UnsupportedError, match=re.escape(f"line 24: `{code}`")):
        read(tmp_path, f"{CASE}mpc.gencost = [], {code};\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 7 3 4 0 0", "2 7 3 4 0", "row 2 of mpc.branch has 10 values"),
        ("2 7 3 4", "2 8 3 4", "bus '8', which does not exist"),
        ("300 90", "3OO 90", "'3OO' in mpc.bus is not a number"),
        ("300 90", "NaN 90", "row 2 of mpc.bus has nan for PD"),
        ("100 1 10 0]", "100 0 10 0]", "no reference bus"),
        ("100 1 10 0]", "100 1 10 0", "never closed"),
        ("function mpc", "function [baseMVA, bus, gen, branch]", "a case of version 1"),
        ("1 2 1 2 0 5 0 0 0", "1 2 0 0 0 5 0 0 1.05", "row 1 of mpc.branch: .* no impedance"),
        ("mpc.gen =", "mpc.other =", "not a MATPOWER case"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CASE.replace(old, new))


def test_shunts_that_draw_active_power_share_one_warning(tmp_path):
    text = CASE.replace("300 90 0", "300 90 0.01").replace("60, 30, 0,", "60, 30, 0.02,")
    with pytest.warns(TieswitchWarning, match="'shunt 2', 'shunt 7' counts as a load"):
        loads = read(tmp_path, text).loads
    assert [sum(load.p_kw) for load in loads] == pytest.approx([300, 10, 60, 20])
