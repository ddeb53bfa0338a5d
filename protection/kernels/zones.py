"""Each device's zone in a radial state, and the strongest and weakest fault that it must clear."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ...powerflow.compiler import inline, step
from ...powerflow.kernels.arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Wiring
from .algebra import add_product, copy, multiply, row_times, set_diagonal
from .arrays import STRONGEST, WEAKEST, Circuit, Findings, Ladder, Scheme, Survey
from .ladder import draw_fault


@inline
def devices_feeding(scheme: Scheme, ladder: Ladder, bus: int) -> tuple[int, int]:
    """The range of the devices on the link that feeds this bus."""
    arc = ladder.arc[bus]
    return (0, 0) if arc == NONE else (scheme.start[arc >> 1], scheme.start[(arc >> 1) + 1])


@inline
def measure_a(
    scheme: Scheme, device: int, steady: Complexes, response: Complexes, cause: Complexes
) -> float:
    """The largest phase of steady + response * cause."""
    largest = 0.0
    for phase in range(len(cause)):
        if scheme.phases[device] >> phase & 1:
            current = steady[phase] + row_times(response, phase, cause)
            largest = max(largest, current.real * current.real + current.imag * current.imag)
    return math.sqrt(largest) * scheme.amperes[device]


@step
def survey_zones(
    wiring: Wiring,
    circuit: Circuit,
    scheme: Scheme,
    ladder: Ladder,
    size: int,
    survey: Survey,
    findings: Findings,
) -> None:
    for position in range(size):
        bus = ladder.order[position]
        parent = ladder.parent[bus]
        survey.zone[bus] = NONE if ladder.arc[bus] == NONE else survey.zone[parent]
        first, end = devices_feeding(scheme, ladder, bus)
        is_exposed = survey.zone[bus] != NONE
        for device in range(first, end):  # one at the far end leaves the link to the zone above
            is_exposed &= scheme.arc[device] == ladder.arc[bus]
        if is_exposed:
            if ladder.plain[bus]:
                copy(survey.transfer[parent], survey.transfer[bus])
            else:
                passed = ladder.blocks[bus, TRANSFER]
                multiply(survey.transfer[parent], passed, survey.transfer[bus])
            _try_weak_faults(wiring, circuit, scheme, ladder, bus, survey, findings)
        if first < end:
            survey.zone[bus] = bus
            set_diagonal(survey.transfer[bus], 1.0)
            for device in range(first, end):
                _relate(scheme, ladder, bus, device, survey)
                _try_terminal_faults(wiring, circuit, scheme, ladder, bus, device, survey, findings)
            _try_weak_faults(wiring, circuit, scheme, ladder, bus, survey, findings)


@step
def _relate(scheme: Scheme, ladder: Ladder, head: int, device: int, survey: Survey) -> None:
    """How the device's current follows the voltage above its link and the current drawn below."""
    blocks, parent = ladder.blocks[head], ladder.parent[head]
    per_volt, per_drawn = survey.per_volt[device], survey.per_drawn[device]
    if scheme.arc[device] == ladder.arc[head]:
        multiply(ladder.shunt[head], blocks[GAIN], per_volt)
        set_diagonal(per_drawn, 1.0)
        add_product(-1.0, ladder.shunt[head], blocks[IMPEDANCE], per_drawn)
    else:
        copy(blocks[SHUNT], per_volt)
        copy(blocks[TRANSFER], per_drawn)
    for phase in range(len(per_volt)):
        survey.steady[device, phase] = row_times(per_volt, phase, ladder.voltage[parent])
        survey.steady[device, phase] += row_times(per_drawn, phase, ladder.drawn[head])
    multiply(ladder.thevenin[parent], blocks[TRANSFER], ladder.spare[0])
    add_product(-1.0, per_volt, ladder.spare[0], per_drawn)


@inline
def _can_fault(wiring: Wiring, bus: int, phases: int, shape: int) -> bool:
    return phases & shape == shape and (shape & (shape - 1) != 0 or wiring.grounded[bus])


@inline
def _keep(findings: Findings, device: int, case: int, amperes: float, bus: int, shape: int) -> None:
    findings.fault_a[device, case] = amperes
    findings.fault_bus[device, case], findings.fault_shape[device, case] = bus, shape


@step
def _try_terminal_faults(
    wiring: Wiring,
    circuit: Circuit,
    scheme: Scheme,
    ladder: Ladder,
    head: int,
    device: int,
    survey: Survey,
    findings: Findings,
) -> None:
    bus, response, drawn = head, survey.per_drawn[device], survey.vectors[0]
    if scheme.arc[device] != ladder.arc[head]:  # it carries the fault, less what comes from below
        bus, response = ladder.parent[head], ladder.spare[1]
        set_diagonal(response, 1.0)
        add_product(-1.0, survey.per_volt[device], ladder.thevenin[bus], response)
    phases = ladder.live[bus] & scheme.link_phases[device]
    for shape in circuit.shapes:
        if _can_fault(wiring, bus, phases, shape) and shape & scheme.phases[device]:
            draw_fault(ladder.thevenin[bus], ladder.voltage[bus], shape, ladder.spare[0], drawn)
            amperes = measure_a(scheme, device, survey.steady[device], response, drawn)
            if amperes > findings.fault_a[device, STRONGEST]:
                _keep(findings, device, STRONGEST, amperes, bus, shape)


@step
def _try_weak_faults(
    wiring: Wiring,
    circuit: Circuit,
    scheme: Scheme,
    ladder: Ladder,
    bus: int,
    survey: Survey,
    findings: Findings,
) -> None:
    head, drawn, at_head = survey.zone[bus], survey.vectors[0], survey.vectors[1]
    if circuit.low_voltage[bus] and not circuit.low_voltage[head]:
        return
    first, end = devices_feeding(scheme, ladder, head)
    for index in range(1, len(circuit.shapes)):
        shape = circuit.shapes[index]
        if not _can_fault(wiring, bus, ladder.live[bus], shape):
            continue
        draw_fault(ladder.thevenin[bus], ladder.voltage[bus], shape, ladder.spare[0], drawn)
        for phase in range(len(drawn)):
            at_head[phase] = row_times(survey.transfer[bus], phase, drawn)
        for device in range(first, end):
            if answers_to(scheme, device, shape):
                steady, response = survey.steady[device], survey.per_drawn[device]
                amperes = measure_a(scheme, device, steady, response, at_head)
                if amperes < findings.fault_a[device, WEAKEST]:
                    _keep(findings, device, WEAKEST, amperes, bus, shape)


@inline
def answers_to(scheme: Scheme, device: int, shape: int) -> bool:
    """One of a bank of one-phase devices answers only to faults on its own phase."""
    phases = scheme.phases[device]
    return phases == scheme.link_phases[device] or phases & shape != 0
