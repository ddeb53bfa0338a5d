"""What a control's instruments read in a solved state."""

import numpy as np

from ..network.controls import FlowSensor, Pick, VoltageSensor
from ..network.elements import PHASES
from .flow import Flow
from .kernels.arrays import Complexes


def read_volts(flow: Flow, sensor: VoltageSensor) -> tuple[complex, int]:
    """The secondary voltage, and the phase of the leg that gave it."""
    volts = node_volts(flow, sensor.bus) / sensor.ratio
    legs = [[PHASES.index(phase) for phase in leg] for leg in sensor.legs]
    across = [complex(volts[leg[0]] - volts[leg[1:]].sum()) for leg in legs]
    reading, chosen = _pick(across, sensor.pick)
    return reading, legs[chosen][0]


def read_amps(flow: Flow, sensor: FlowSensor) -> float:
    amps = inflow_amps(flow, sensor.branch, sensor.bus) / sensor.ratio
    return abs(_pick([amps[PHASES.index(phase)] for phase in sensor.phases], sensor.pick)[0])


def node_volts(flow: Flow, bus: str) -> Complexes:
    index = flow.grid.network.bus_index[bus]
    return flow.voltage_pu[index] * (1000 * flow.grid.phase_kv[index])


def inflow_kva(flow: Flow, branch: str, bus: str) -> complex:
    return complex(np.vdot(inflow_amps(flow, branch, bus), node_volts(flow, bus))) / 1000


def inflow_amps(flow: Flow, branch: str, bus: str) -> Complexes:
    """The current, by phase, from a bus into one of its branches."""
    grid, topology = flow.grid, flow.grid.topology
    link, index = topology.link_of[branch], grid.network.bus_index[bus]
    end = int(topology.ends[link, 1] == index)
    if len(topology.members[link]) == 1 or not flow.closed[link]:
        current = -flow.current_pu[2 * link + 1 - end]
    else:
        admittance = grid.positions.admittances(link, flow.operation.conditions.positions)[branch]
        current = (admittance @ flow.voltage_pu[topology.ends[link]].ravel()).reshape(2, 3)[end]
    return current / grid.phase_kv[index]


def _pick(readings: list[complex], pick: Pick) -> tuple[complex, int]:
    sizes = [abs(reading) for reading in readings]
    if pick == "mean" and len(readings) > 1:
        return sum(sizes) / len(sizes), 0
    chosen = sizes.index(max(sizes) if pick == "max" else min(sizes))
    return readings[chosen], chosen
