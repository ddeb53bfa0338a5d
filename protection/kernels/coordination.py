"""Judging radial states: each device's faults, followed to its backup and to the generators."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

import numpy as np

from ...powerflow.compiler import kernel, pasted, step
from ...powerflow.kernels.algebra import row_times
from ...powerflow.kernels.arrays import (
    GAIN,
    IMPEDANCE,
    NONE,
    TRANSFER,
    Floats,
    Ints,
)
from ...powerflow.kernels.hashing import token
from .arrays import (
    STRONGEST,
    WEAKEST,
    ProtectedGrid,
    Scheme,
    Scratch,
    Survey,
    Tree,
    TreeCache,
)
from .rules import clear_findings, judge_backup, judge_bystander, judge_sensitivity
from .thevenin import draw_fault, find_equivalents
from .zones import answers_to, devices_feeding, measure_a, survey_zones


@kernel
def judge_trees(
    grid: ProtectedGrid,
    feeding_arcs: Ints,
    slack: float,
    scratch: Scratch,
    cache: TreeCache,
    violation: Floats,
) -> None:
    """Fill `violation` with each row's excess above the slack, under every rule but overload.

    The findings are left as those of the last tree that was not in the cache.
    """
    excess = scratch.findings.excess
    for row in range(len(violation)):
        key = _tree_key(feeding_arcs[row])
        slot = (key >> np.uint64(32)) % np.uint64(len(cache.keys))
        if cache.keys[slot] != key:
            _judge_tree(grid, feeding_arcs[row], scratch)
            cache.keys[slot], cache.violation[slot] = key, 0.0
            for device in range(len(excess)):
                for rule in range(excess.shape[1]):
                    cache.violation[slot] += max(excess[device, rule] - slack, 0.0)
        violation[row] = cache.violation[slot]


@step
def _tree_key(feeding_arc: Ints) -> np.uint64:
    """Never 0, which marks a free slot."""
    key = np.uint64(0)
    for arc in feeding_arc:
        key += token(arc)
    return key | np.uint64(1)


@pasted
def _judge_tree(grid: ProtectedGrid, feeding_arc: Ints, scratch: Scratch) -> None:
    wiring, loading, circuit, scheme = grid
    tree, survey, findings = scratch
    clear_findings(findings)
    size = find_equivalents(wiring, loading, circuit, scheme.start, feeding_arc, tree)
    survey_zones(grid, size, scratch)
    infeed_count = _list_infeed(tree, size, survey.infeed_buses)
    for position in range(size):
        head = tree.order[position]
        first, end = devices_feeding(scheme, tree, head)
        for device in range(first, end):
            judge_sensitivity(scheme, device, findings)
            for case in (STRONGEST, WEAKEST):
                if 0 < findings.fault_a[device, case] < math.inf:
                    _follow_fault(scheme, head, device, case, infeed_count, scratch)


@step
def _list_infeed(tree: Tree, size: int, buses: Ints) -> int:
    """List the buses that generators feed faults through, parents first, and count them."""
    count = 0
    for bus in tree.order[:size]:
        if tree.infeed[bus]:
            buses[count] = bus
            count += 1
    return count


@step
def _follow_fault(
    scheme: Scheme, head: int, main: int, case: int, infeed_count: int, scratch: Scratch
) -> None:
    """Judge the other devices that see the main one's strongest or weakest fault."""
    tree, survey, findings = scratch
    faulted, shape = findings.fault_bus[main, case], findings.fault_shape[main, case]
    main_a, backup_head = findings.fault_a[main, case], survey.zone[tree.parent[head]]
    drawn = survey.drawn[faulted]
    draw_fault(tree.thevenin[faulted], tree.voltage[faulted], shape, tree.spare[0], drawn)
    _carry_upwards(tree, faulted, NONE if infeed_count else backup_head, survey)
    if backup_head != NONE:
        first, end = devices_feeding(scheme, tree, backup_head)
        for backup in range(first, end):
            if answers_to(scheme, backup, shape):
                steady, response = survey.steady[backup], survey.per_drawn[backup]
                backup_a = measure_a(scheme, backup, steady, response, survey.drawn[backup_head])
                judge_backup(scheme, main, backup, main_a, backup_a, findings)
    if infeed_count:
        _mark_path(tree, faulted, True, survey)
        _judge_infeed(scheme, head, main, main_a, infeed_count, scratch)
        _mark_path(tree, faulted, False, survey)


@step
def _carry_upwards(tree: Tree, bus: int, last: int, survey: Survey) -> None:
    drawn = survey.drawn
    while bus != last and tree.arc[bus] != NONE:
        parent = tree.parent[bus]
        for phase in range(drawn.shape[1]):
            if tree.bare[bus]:
                drawn[parent, phase] = drawn[bus, phase]
            else:
                drawn[parent, phase] = row_times(tree.blocks[bus, TRANSFER], phase, drawn[bus])
        bus = parent


@step
def _mark_path(tree: Tree, bus: int, is_on: bool, survey: Survey) -> None:
    survey.on_path[bus] = is_on
    while tree.arc[bus] != NONE:
        bus = tree.parent[bus]
        survey.on_path[bus] = is_on


@step
def _judge_infeed(
    scheme: Scheme, head: int, main: int, main_a: float, infeed_count: int, scratch: Scratch
) -> None:
    """Follow the voltage dip down to the generators that stay connected."""
    tree, survey, findings = scratch
    for index in range(infeed_count):
        bus = survey.infeed_buses[index]
        parent = tree.parent[bus]
        survey.isolated[bus] = bus == head or survey.isolated[parent]
        if survey.isolated[bus]:
            continue
        above = survey.voltage[parent]
        for phase in range(len(above)):
            change = row_times(tree.blocks[bus, GAIN], phase, above)
            if survey.on_path[bus]:
                change -= row_times(tree.blocks[bus, IMPEDANCE], phase, survey.drawn[bus])
            survey.voltage[bus, phase] = change
        if not survey.on_path[bus]:
            first, end = devices_feeding(scheme, tree, bus)
            for healthy in range(first, end):
                steady, response = survey.steady[healthy], survey.per_volt[healthy]
                healthy_a = measure_a(scheme, healthy, steady, response, above)
                judge_bystander(scheme, main, healthy, main_a, healthy_a, findings)
