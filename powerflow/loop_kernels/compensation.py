"""Loop compensation: the currents that closed loops carry, as injections into the tree.

The loops' impedance matrix is measured by sweeps of the dead tree, so that it holds for coupled
phases and through transformers. A corrected sweep is then the exact solution of the linear network.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

from ..compiler import inline, step
from ..kernels.algebra import norm2
from ..kernels.arrays import GAIN, IMPEDANCE, SHUNT, TRANSFER, Feeder, Loading, Wiring
from ..kernels.blocks import load_link_blocks
from ..kernels.general_sweep import drop_voltages_downward, sum_currents_upward
from .arrays import FAR, LINK, NEAR, PHASES, Mesh
from .lu import factorise, substitute


@inline
def width_of(wiring: Wiring) -> int:
    """The number of phases that are solved."""
    return 1 if wiring.balanced else 3


@step
def prepare_loops(
    wiring: Wiring, loading: Loading, size: int, loops: int, feeder: Feeder, mesh: Mesh
) -> None:
    """Measure and factorise the loops' impedances. It leaves the voltages meaningless."""
    width = width_of(wiring)
    for loop in range(loops):
        _load_blocks(wiring, loading, loop, feeder, mesh)
    for position in range(size):
        for phase in range(width):
            feeder.voltage[position, phase] = mesh.drawn[position, phase] = 0
    unknowns = loops * width
    for column in range(unknowns):
        for row in range(unknowns):
            mesh.carried[row] = row == column
        _sweep_tree(wiring, size, loops, feeder, mesh)
        _measure_mismatch(width, loops, feeder, mesh)
        for row in range(unknowns):
            mesh.matrix[row, column] = -mesh.mismatch[row]
    factorise(mesh.matrix, unknowns, mesh.pivots)


@step
def _load_blocks(wiring: Wiring, loading: Loading, loop: int, feeder: Feeder, mesh: Mesh) -> None:
    near, far = int(feeder.live[mesh.loops[loop, NEAR]]), mesh.loops[loop, PHASES]
    load_link_blocks(wiring, loading, 2 * mesh.loops[loop, LINK], near, far, mesh.blocks[loop])
    if wiring.balanced:
        mesh.blocks[loop, IMPEDANCE, 0, 0] -= mesh.blocks[loop, IMPEDANCE, 0, 1]


@step
def sweep_with_loops(wiring: Wiring, size: int, loops: int, feeder: Feeder, mesh: Mesh) -> float:
    """Solve for `mesh.drawn`. Returns the square of the largest change of voltage."""
    width = width_of(wiring)
    for loop in range(loops):
        for phase in range(width):
            mesh.drawn[mesh.loops[loop, NEAR], phase] += _charging(width, loop, phase, feeder, mesh)
    step2 = _sweep_tree(wiring, size, loops, feeder, mesh)
    if not loops:
        return step2
    _measure_mismatch(width, loops, feeder, mesh)
    substitute(mesh.matrix, loops * width, mesh.pivots, mesh.mismatch)
    for row in range(loops * width):
        mesh.carried[row] += mesh.mismatch[row]
    return max(step2, _sweep_tree(wiring, size, loops, feeder, mesh))


@inline
def _charging(width: int, loop: int, phase: int, feeder: Feeder, mesh: Mesh) -> complex:
    total, near = 0j, mesh.loops[loop, NEAR]
    for other in range(width):
        total += mesh.blocks[loop, SHUNT, phase, other] * feeder.voltage[near, other]
    return total


@inline
def _passed_on(width: int, loop: int, phase: int, mesh: Mesh) -> complex:
    total = 0j
    for other in range(width):
        total += mesh.blocks[loop, TRANSFER, phase, other] * mesh.carried[loop * width + other]
    return total


@step
def taken_in(width: int, loop: int, phase: int, feeder: Feeder, mesh: Mesh) -> complex:
    """The current that a loop's link draws at its first end."""
    return _charging(width, loop, phase, feeder, mesh) + _passed_on(width, loop, phase, mesh)


@step
def _sweep_tree(wiring: Wiring, size: int, loops: int, feeder: Feeder, mesh: Mesh) -> float:
    width, current = width_of(wiring), feeder.current
    for phase in range(width):
        for position in range(size):
            current[position, phase] = mesh.drawn[position, phase]
        for loop in range(loops):
            current[mesh.loops[loop, NEAR], phase] += _passed_on(width, loop, phase, mesh)
            current[mesh.loops[loop, FAR], phase] -= mesh.carried[loop * width + phase]
    if wiring.balanced:
        return _sweep_one_phase(size, feeder)
    sum_currents_upward(size, feeder)
    return drop_voltages_downward(wiring, size, feeder)


@inline
def _sweep_one_phase(size: int, feeder: Feeder) -> float:
    voltage, current, largest2 = feeder.voltage, feeder.current, 0.0
    for position in range(size - 1, 1, -1):
        current[feeder.parent[position], 0] += current[position, 0]
    for position in range(1, size):
        drop = feeder.series[position] * current[position, 0]
        updated = voltage[feeder.parent[position], 0] - drop
        largest2 = max(largest2, norm2(updated - voltage[position, 0]))
        voltage[position, 0] = updated
    return largest2


@step
def _measure_mismatch(width: int, loops: int, feeder: Feeder, mesh: Mesh) -> None:
    """A phase that the link does not carry gets the equation: its current is 0."""
    for loop in range(loops):
        near, far = feeder.voltage[mesh.loops[loop, NEAR]], feeder.voltage[mesh.loops[loop, FAR]]
        blocks, first = mesh.blocks[loop], loop * width
        for phase in range(width):
            across, drop = -far[phase], 0j
            for other in range(width):
                across += blocks[GAIN, phase, other] * near[other]
                drop += blocks[IMPEDANCE, phase, other] * mesh.carried[first + other]
            if mesh.loops[loop, PHASES] >> phase & 1:
                mesh.mismatch[first + phase] = across - drop
            else:
                mesh.mismatch[first + phase] = -mesh.carried[first + phase]
