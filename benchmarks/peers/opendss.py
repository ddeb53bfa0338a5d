"""OpenDSS with its circuit built once, one engine per thread, and only changed lines switched.

A balanced network is given to it as a single phase, which is its quickest form.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import opendssdirect

from tieswitch.powerflow.kernels.arrays import Flags, Floats

from .trial import MAX_ITERATIONS, Evaluate, Trial, sequence_ohms

_STIFF = "r1=0 x1=1e-6 r0=0 x0=1e-6"
_CONSTANT_POWER = "model=1 vminpu=0.01 vlowpu=0.001 vmaxpu=10"


def evaluator(trial: Trial, threads: int) -> Evaluate:
    engines = [_Engine(trial, share) for share in np.array_split(trial.closed(), threads)]
    load_kw, copies = trial.load_kw, 3 if trial.balanced else 1

    def evaluate() -> Floats:
        with ThreadPoolExecutor(threads) as pool:
            return copies * np.concatenate(list(pool.map(_Engine.supplied_kw, engines))) - load_kw

    return evaluate


class _Engine:
    def __init__(self, trial: Trial, closed: Flags) -> None:
        self._dss: Any = opendssdirect.dss.NewContext()
        for command in _script(trial):
            self._dss.Text.Command(command)
        # It rests at the last state, so that every pass makes the same changes.
        self._switch([(line + 1, False) for line in np.flatnonzero(~closed[-1]).tolist()])
        self._changes = [
            [(line + 1, now.item(line)) for line in np.flatnonzero(now != before).tolist()]
            for before, now in zip(np.roll(closed, 1, axis=0), closed, strict=True)
        ]

    def _switch(self, changes: list[tuple[int, bool]]) -> None:
        element = self._dss.CktElement
        for line, close in changes:
            self._dss.Lines.Idx(line)
            (element.Close if close else element.Open)(1, 0)

    def supplied_kw(self) -> list[float]:
        supplied = []
        for changes in self._changes:
            self._switch(changes)
            self._dss.Solution.Solve()
            supplied.append(-self._dss.Circuit.TotalPower()[0])
        return supplied


def _script(trial: Trial) -> list[str]:
    network, bus = trial.network, trial.network.bus_index
    phase_kv = network.buses[0].base_kv / math.sqrt(3)
    phases, base_kv = (1, phase_kv) if trial.balanced else (3, network.buses[0].base_kv)
    commands = [
        f"new {'vsource' if number else 'circuit'}.s{number} bus1=b{bus[source.bus]} "
        f"phases={phases} basekv={base_kv} pu={source.voltage_pu} {_STIFF}"
        for number, source in enumerate(network.sources)
    ]
    for number, line in enumerate(trial.lines):
        positive, zero = sequence_ohms(line)
        commands.append(
            f"new line.l{number} phases={phases} bus1=b{bus[line.from_bus]} "
            f"bus2=b{bus[line.to_bus]} r1={positive.real} x1={positive.imag} "
            f"r0={zero.real} x0={zero.imag} c1=0 c0=0 length=1"
        )
    commands += [
        f"new load.d{number}_{leg} phases=1 bus1=b{bus[load.bus]}.{leg + 1} kv={phase_kv} "
        f"kw={load.p_kw[leg]} kvar={load.q_kvar[leg]} {_CONSTANT_POWER}"
        for number, load in enumerate(network.loads)
        for leg in range(phases)
    ]
    return [
        *commands,
        f"set voltagebases=[{network.buses[0].base_kv}]",
        "calcvoltagebases",
        f"set tolerance={trial.tolerance_pu} maxiterations={MAX_ITERATIONS} controlmode=off",
    ]
