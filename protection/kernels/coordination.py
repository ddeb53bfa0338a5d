"""Judging radial states: each device's faults, followed to its backup and to the generators."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

import numpy as np

from ...powerflow.compiler import kernel, step
from ...powerflow.kernels.arrays import (
    GAIN,
    IMPEDANCE,
    NONE,
    SHUNT,
    TRANSFER,
    Complexes,
    Floats,
    Ints,
    Loading,
    Wiring,
)
from .algebra import row_times
from .arrays import OVERLOAD, STRONGEST, WEAKEST, Circuit, Findings, Ladder, Memory, Scheme, Survey
from .ladder import draw_fault, reduce_network
from .rules import clear_findings, judge_backup, judge_bystander, judge_sensitivity
from .zones import answers_to, devices_feeding, measure_a, survey_zones

Model = tuple[Wiring, Loading, Circuit, Scheme]
Scratch = tuple[Ladder, Survey, Findings]
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@kernel
def judge_faults(model: Model, feeding_arc: Ints, scratch: Scratch) -> None:
    """Fill the findings for every rule but overload."""
    wiring, loading, circuit, scheme = model
    ladder, survey, findings = scratch
    clear_findings(findings)
    size = reduce_network(wiring, loading, circuit, scheme.start, feeding_arc, ladder)
    survey_zones(wiring, circuit, scheme, ladder, size, survey, findings)
    feeding = _list_infeed(ladder, size, survey.feeding)
    for position in range(size):
        head = ladder.order[position]
        first, end = devices_feeding(scheme, ladder, head)
        for device in range(first, end):
            judge_sensitivity(scheme, device, findings)
            for case in (STRONGEST, WEAKEST):
                if 0 < findings.fault_a[device, case] < math.inf:
                    _follow_fault(scheme, head, device, case, feeding, scratch)


@step
def _list_infeed(ladder: Ladder, size: int, buses: Ints) -> int:
    count = 0
    for bus in ladder.order[:size]:
        if ladder.infeed[bus]:
            buses[count] = bus
            count += 1
    return count


@step
def _follow_fault(
    scheme: Scheme, head: int, main: int, case: int, feeding: int, scratch: Scratch
) -> None:
    ladder, survey, findings = scratch
    faulted, shape = findings.fault_bus[main, case], findings.fault_shape[main, case]
    main_a, backup_head = findings.fault_a[main, case], survey.zone[ladder.parent[head]]
    drawn = survey.drawn[faulted]
    draw_fault(ladder.thevenin[faulted], ladder.voltage[faulted], shape, ladder.spare[0], drawn)
    _carry_upwards(ladder, faulted, NONE if feeding else backup_head, survey)
    if backup_head != NONE:
        first, end = devices_feeding(scheme, ladder, backup_head)
        for backup in range(first, end):
            if answers_to(scheme, backup, shape):
                steady, response = survey.steady[backup], survey.per_drawn[backup]
                backup_a = measure_a(scheme, backup, steady, response, survey.drawn[backup_head])
                judge_backup(scheme, main, backup, main_a, backup_a, findings)
    if feeding:
        _mark_path(ladder, faulted, True, survey)
        _judge_infeed(scheme, head, main, main_a, feeding, scratch)
        _mark_path(ladder, faulted, False, survey)


@step
def _carry_upwards(ladder: Ladder, bus: int, last: int, survey: Survey) -> None:
    drawn = survey.drawn
    while bus != last and ladder.arc[bus] != NONE:
        parent = ladder.parent[bus]
        for phase in range(drawn.shape[1]):
            if ladder.plain[bus]:
                drawn[parent, phase] = drawn[bus, phase]
            else:
                drawn[parent, phase] = row_times(ladder.blocks[bus, TRANSFER], phase, drawn[bus])
        bus = parent


@step
def _mark_path(ladder: Ladder, bus: int, is_on: bool, survey: Survey) -> None:
    survey.on_path[bus] = is_on
    while ladder.arc[bus] != NONE:
        bus = ladder.parent[bus]
        survey.on_path[bus] = is_on


@step
def _judge_infeed(
    scheme: Scheme, head: int, main: int, main_a: float, feeding: int, scratch: Scratch
) -> None:
    """Follow the voltage dip down to the generators that stay connected."""
    ladder, survey, findings = scratch
    for index in range(feeding):
        bus = survey.feeding[index]
        parent = ladder.parent[bus]
        survey.isolated[bus] = bus == head or survey.isolated[parent]
        if survey.isolated[bus]:
            continue
        above = survey.voltage[parent]
        for phase in range(len(above)):
            change = row_times(ladder.blocks[bus, GAIN], phase, above)
            if survey.on_path[bus]:
                change -= row_times(ladder.blocks[bus, IMPEDANCE], phase, survey.drawn[bus])
            survey.voltage[bus, phase] = change
        if not survey.on_path[bus]:
            first, end = devices_feeding(scheme, ladder, bus)
            for healthy in range(first, end):
                steady, response = survey.steady[healthy], survey.per_volt[healthy]
                healthy_a = measure_a(scheme, healthy, steady, response, above)
                judge_bystander(scheme, main, healthy, main_a, healthy_a, findings)


@kernel
def sum_violations(
    model: Model,
    states: tuple[Ints, Complexes, Complexes],
    slack: float,
    scratch: Scratch,
    memory: Memory,
    violation: Floats,
) -> None:
    """For each row of the feeding arcs, voltages and currents. Dispatch changes only overload."""
    wiring, loading, _, scheme = model
    feeding_arc, voltage, current = states
    excess = scratch[2].excess
    for row in range(len(violation)):
        key = _hash(feeding_arc[row])
        place = (key >> np.uint64(32)) % np.uint64(len(memory.keys))
        if memory.keys[place] != key:
            judge_faults(model, feeding_arc[row], scratch)
            memory.keys[place], memory.violation[place] = key, 0.0
            for device in range(len(excess)):
                for rule in range(excess.shape[1]):
                    memory.violation[place] += max(excess[device, rule] - slack, 0.0)
        violation[row] = memory.violation[place]
        for device in range(len(excess) if scheme.in_force[OVERLOAD] else 0):
            state = feeding_arc[row], voltage[row], current[row]
            load_a = _load_current(wiring, loading, scheme, device, state) * scheme.amperes[device]
            overload = scheme.overload_factor * load_a / scheme.pickup_a[device] - 1
            violation[row] += max(overload - slack, 0.0)


@step
def _hash(feeding_arc: Ints) -> np.uint64:
    key = _MIXER
    for arc in feeding_arc:
        key = (key ^ np.uint64(arc)) * _MIXER
        key ^= key >> np.uint64(29)
    return key | np.uint64(1)


@step
def _load_current(
    wiring: Wiring,
    loading: Loading,
    scheme: Scheme,
    device: int,
    state: tuple[Ints, Complexes, Complexes],
) -> float:
    feeding_arc, voltage, current = state
    arc = scheme.arc[device]
    own, other, two_port = wiring.arc_to[arc], wiring.arc_to[arc ^ 1], wiring.two_port_row[arc >> 1]
    is_far_end = feeding_arc[own] == arc
    if not is_far_end and feeding_arc[other] != arc ^ 1:
        return 0.0
    delivered, largest = current[own if is_far_end else other], 0.0
    for phase in range(3):
        if scheme.phases[device] >> phase & 1 and voltage[own, phase] != 0:
            carried = delivered[phase]
            if two_port != NONE and not is_far_end:
                blocks = loading.two_ports[two_port, (arc ^ 1) & 1]
                carried = row_times(blocks[SHUNT], phase, voltage[own])
                carried += row_times(blocks[TRANSFER], phase, delivered)
            largest = max(largest, carried.real * carried.real + carried.imag * carried.imag)
    return math.sqrt(largest)
