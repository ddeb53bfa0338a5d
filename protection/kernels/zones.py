"""Each device's zone in a radial state, and the strongest and weakest fault that it must clear."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ...powerflow.compiler import inline, step
from ...powerflow.kernels.algebra import add_product, copy, multiply, norm2, row_times, set_diagonal
from ...powerflow.kernels.arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Wiring
from .arrays import STRONGEST, WEAKEST, Findings, ProtectedGrid, Scheme, Scratch, Survey, Tree
from .thevenin import draw_fault


@inline
def devices_feeding(scheme: Scheme, tree: Tree, bus: int) -> tuple[int, int]:
    """The range of the devices on the link that feeds this bus."""
    arc = tree.arc[bus]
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
            largest = max(largest, norm2(current))
    return math.sqrt(largest) * scheme.amperes[device]


@step
def survey_zones(grid: ProtectedGrid, size: int, scratch: Scratch) -> None:
    """Fill the survey's zones and responses, and the findings' faults."""
    scheme, tree, survey = grid.scheme, scratch.tree, scratch.survey
    for position in range(size):
        bus = tree.order[position]
        parent = tree.parent[bus]
        survey.zone[bus] = NONE if tree.arc[bus] == NONE else survey.zone[parent]
        first, end = devices_feeding(scheme, tree, bus)
        is_exposed = survey.zone[bus] != NONE
        for device in range(first, end):  # one at the far end leaves the link to the zone above
            is_exposed &= scheme.arc[device] == tree.arc[bus]
        if is_exposed:
            if tree.bare[bus]:
                copy(survey.transfer[parent], survey.transfer[bus])
            else:
                passed = tree.blocks[bus, TRANSFER]
                multiply(survey.transfer[parent], passed, survey.transfer[bus])
            _try_weak_faults(grid, bus, scratch)
        if first < end:
            survey.zone[bus] = bus
            set_diagonal(survey.transfer[bus], 1.0)
            for device in range(first, end):
                _relate(scheme, tree, bus, device, survey)
                _try_terminal_faults(grid, bus, device, scratch)
            _try_weak_faults(grid, bus, scratch)


@step
def _relate(scheme: Scheme, tree: Tree, head: int, device: int, survey: Survey) -> None:
    """How the device's current follows the voltage above its link and the current drawn below."""
    blocks, parent = tree.blocks[head], tree.parent[head]
    per_volt, per_drawn = survey.per_volt[device], survey.per_drawn[device]
    if scheme.arc[device] == tree.arc[head]:
        multiply(tree.shunt[head], blocks[GAIN], per_volt)
        set_diagonal(per_drawn, 1.0)
        add_product(-1.0, tree.shunt[head], blocks[IMPEDANCE], per_drawn)
    else:
        copy(blocks[SHUNT], per_volt)
        copy(blocks[TRANSFER], per_drawn)
    for phase in range(len(per_volt)):
        survey.steady[device, phase] = row_times(per_volt, phase, tree.voltage[parent])
        survey.steady[device, phase] += row_times(per_drawn, phase, tree.drawn[head])
    multiply(tree.thevenin[parent], blocks[TRANSFER], tree.spare[0])
    add_product(-1.0, per_volt, tree.spare[0], per_drawn)


@inline
def _can_fault(wiring: Wiring, bus: int, phases: int, shape: int) -> bool:
    is_to_ground = shape & (shape - 1) == 0  # it has just one phase
    return phases & shape == shape and (wiring.grounded[bus] or not is_to_ground)


@inline
def _keep(findings: Findings, device: int, case: int, amperes: float, bus: int, shape: int) -> None:
    findings.fault_a[device, case] = amperes
    findings.fault_bus[device, case], findings.fault_shape[device, case] = bus, shape


@step
def _try_terminal_faults(grid: ProtectedGrid, head: int, device: int, scratch: Scratch) -> None:
    """The strongest fault that a device must clear is on its own terminal."""
    wiring, _, circuit, scheme = grid
    tree, survey, findings = scratch
    bus, response, drawn = head, survey.per_drawn[device], survey.vectors[0]
    if scheme.arc[device] != tree.arc[head]:  # it carries the fault, less what comes from below
        bus, response = tree.parent[head], tree.spare[1]
        set_diagonal(response, 1.0)
        add_product(-1.0, survey.per_volt[device], tree.thevenin[bus], response)
    phases = tree.live[bus] & scheme.link_phases[device]
    for shape in circuit.shapes:
        if _can_fault(wiring, bus, phases, shape) and shape & scheme.phases[device]:
            draw_fault(tree.thevenin[bus], tree.voltage[bus], shape, tree.spare[0], drawn)
            amperes = measure_a(scheme, device, survey.steady[device], response, drawn)
            if amperes > findings.fault_a[device, STRONGEST]:
                _keep(findings, device, STRONGEST, amperes, bus, shape)


@step
def _try_weak_faults(grid: ProtectedGrid, bus: int, scratch: Scratch) -> None:
    """See whether a fault at this bus is the weakest yet for the devices of its zone."""
    wiring, _, circuit, scheme = grid
    tree, survey, findings = scratch
    head, drawn, at_head = survey.zone[bus], survey.vectors[0], survey.vectors[1]
    if circuit.low_voltage[bus] and not circuit.low_voltage[head]:
        return
    first, end = devices_feeding(scheme, tree, head)
    for index in range(1, len(circuit.shapes)):
        shape = circuit.shapes[index]
        if not _can_fault(wiring, bus, tree.live[bus], shape):
            continue
        draw_fault(tree.thevenin[bus], tree.voltage[bus], shape, tree.spare[0], drawn)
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
