"""OpenDSS as the independent solver: of its own models, and of networks written out for it."""

import math

import needs
import numpy as np

from tieswitch.formats.opendss.names import node
from tieswitch.network.elements import CONSTANT_POWER

_NO_BAND = "vminpu=0.01 vmaxpu=10"


class Oracle:
    """An OpenDSS engine of its own, driven through OpenDSSDirect.py."""

    def __init__(self):
        shared = needs.module("opendssdirect", "OpenDSSDirect.py").dss
        shared.Basic.AllowChangeDir(False)
        self.dss = shared.NewContext()

    def run(self, script):
        for line in script.splitlines():
            self.dss.Text.Command(line)
        return self

    def compile(self, master):
        return self.run(f'compile "{master}"\nset maxiterations=100\nsolve')

    def solve(self, tolerance=1e-9, controls="off"):
        self.run(f"set controlmode={controls} maxcontroliter=500 maxiterations=2000")
        self.run(f"set tolerance={tolerance}\nsolve")
        assert self.dss.Solution.Converged()
        return self

    @property
    def loss_kw(self):
        return self.dss.Circuit.Losses()[0] / 1000

    @property
    def taps(self):
        return {f"regcontrol.{unit.Name()}": unit.TapNumber() for unit in self.dss.RegControls}

    def voltage_pu(self, grid):
        """[bus, phase] on the grid's bases; 0 where OpenDSS has no such node."""
        volts = np.array(self.dss.Circuit.AllBusVolts()).view(complex)
        voltage = np.zeros((len(grid.network.buses), 3), complex)
        for name, value in zip(self.dss.Circuit.AllNodeNames(), volts, strict=True):
            bus, phase = node(name.partition(".")[0], int(name.partition(".")[2]))
            if (index := grid.network.bus_index.get(bus)) is not None:
                voltage[index, "abc".index(phase)] = value / 1000 / grid.phase_kv[index]
        return voltage

    def voltage_error_pu(self, flow, across=(), dead_nodes=True):
        """The largest difference of any node's phasor; at buses `across`, between phases."""
        difference = self.voltage_pu(flow.grid) - flow.voltage_pu[: len(flow.grid.network.buses)]
        for index in map(flow.grid.network.bus_index.get, across):
            difference[index] = (difference[index] - np.roll(difference[index], 1)) / math.sqrt(3)
        if not dead_nodes:
            difference[np.isnan(flow.magnitude_pu)] = 0
        return np.abs(difference).max()


def network_script(network, open_names=None, produced_kva=None):
    """A network of lines as an OpenDSS model. `produced_kva` [generator, leg] fixes the output."""
    kv = network.buses[0].base_kv
    stiff = f"basekv={kv} r1=0 x1=1e-9 r0=0 x0=1e-9"
    lines = ["clear"]
    for number, source in enumerate(network.sources):
        element = f"vsource.s{number}" if number else "circuit.oracle"
        lines.append(f"new {element} bus1={source.bus} pu={source.voltage_pu} {stiff}")
    opened = network.normally_open if open_names is None else open_names
    lines += [_line(line) for line in network.branches if line.name not in opened]
    for load in network.loads:
        zipv = " ".join(map(str, (*load.response.p_zip, *load.response.q_zip, 0)))
        model = "model=1" if load.response == CONSTANT_POWER else f"model=8 zipv=[{zipv}]"
        lines += _legs(load, kv, np.array(load.p_kw) + 1j * np.array(load.q_kvar), model)
    for capacitor in network.capacitors:
        lines += _legs(capacitor, kv, -1j * np.array(capacitor.q_kvar), "model=2")
    for row, unit in enumerate(network.generators):
        own = [
            complex(unit.p_kw, unit.q_kvar) / len(unit.phases) * (p in unit.phases) for p in "abc"
        ]
        kva = np.array(own) if produced_kva is None else produced_kva[row]
        lines += _legs(unit, kv, -kva, "model=1")
    return "\n".join([*lines, f"set voltagebases=[{kv}]", "calcvoltagebases"])


def _nodes(phases):
    return "".join(f".{'abc'.index(phase) + 1}" for phase in phases)


def _line(line):
    size = len(line.phases)
    z = np.array(line.z_ohm) if isinstance(line.z_ohm, tuple) else line.z_ohm * np.eye(size)
    z = z if z.any() else 1e-6 * np.eye(size)
    nanofarads = np.eye(size) * line.shunt_siemens.imag / (2 * math.pi * 60) * 1e9
    matrices = " ".join(
        f"{key}=[{' | '.join(' '.join(map(str, row)) for row in matrix.tolist())}]"
        for key, matrix in {"rmatrix": z.real, "xmatrix": z.imag, "cmatrix": nanofarads}.items()
    )
    ends = f"bus1={line.from_bus}{_nodes(line.phases)} bus2={line.to_bus}{_nodes(line.phases)}"
    return f"new line.{line.name} phases={size} {ends} length=1 {matrices}"


def _legs(device, base_kv, kva, model):
    is_delta = device.connection == "delta"
    kv = base_kv if is_delta else base_kv / math.sqrt(3)
    return [
        f"new load.{device.name}{leg} phases=1 bus1={device.bus}{_nodes(leg)} kv={kv} "
        f"kw={power.real} kvar={power.imag} {model} {_NO_BAND} vlowpu=0.001"
        for leg, power in zip(("ab", "bc", "ca") if is_delta else "abc", kva.tolist(), strict=True)
        if power
    ]
