"""The matrices of branches and links: impedances, admittances and two-port blocks.

`kernels/arrays.py` defines the four blocks of a two-port.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..network.elements import PHASES, Line, Matrix, TwoPort
from .kernels.arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Wiring

_IDEAL_SWITCH_OHM = 1e-7  # stands in for no impedance, where an admittance is needed
_LEAST_RESISTANCE_PU = 1e-14
_SINGULAR = 1e13  # condition number
_GROUNDING = 1e-10  # relative admittance that ties a floating winding to ground


def embed(value: complex | Matrix, phases: str) -> Complexes:
    """A line's matrix as 3 by 3, with zeros for its missing phases."""
    full = np.zeros((3, 3), complex)
    rows = _rows(phases)
    if isinstance(value, tuple):
        full[np.ix_(rows, rows)] = value
    else:
        full[rows, rows] = value
    return full


def embed_all(values: Sequence[complex | Matrix], phases: Sequence[str]) -> Complexes:
    """`embed` for many lines, those of one shape at a time."""
    alike: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for line, (value, letters) in enumerate(zip(values, phases, strict=True)):
        alike[letters, isinstance(value, tuple)].append(line)
    full = np.zeros((len(values), 3, 3), complex)
    for (letters, is_matrix), lines in alike.items():
        given, rows = np.array([values[line] for line in lines], complex), _rows(letters)
        matrices = given if is_matrix else given[:, None, None] * np.eye(len(rows))
        full[np.ix_(lines, rows, rows)] = matrices
    return full


def primitive_admittance(branch: Line | TwoPort) -> Complexes:
    """The 6 by 6 matrix in siemens: a, b, c at the from bus, then a, b, c at the to bus."""
    full = np.zeros((6, 6), complex)
    if isinstance(branch, TwoPort):
        rows = _rows(branch.from_phases) + [3 + row for row in _rows(branch.to_phases)]
        full[np.ix_(rows, rows)] = branch.y_siemens
        return full
    impedance = embed(branch.z_ohm, branch.phases)
    if not impedance.any():
        impedance = embed(_IDEAL_SWITCH_OHM, branch.phases)
    series = _invert_present(impedance[None])[0]
    own = series + embed(branch.shunt_siemens, branch.phases) / 2
    return np.block([[own, -series], [-series, own]])


def swap_ends(admittance: Complexes) -> Complexes:
    """The same 6 by 6 admittance, with the to bus first."""
    return np.roll(admittance, 3, axis=(-2, -1))


def pi_sections(impedance: Complexes, shunt: Complexes) -> Complexes:
    """The blocks [line, direction, block, 3, 3] of charged lines; exact even with no impedance."""
    half, identity = shunt / 2, np.eye(3)
    blocks = np.empty((len(impedance), 4, 3, 3), complex)
    blocks[:, GAIN] = np.linalg.inv(identity + impedance @ half)
    blocks[:, IMPEDANCE] = blocks[:, GAIN] @ impedance
    blocks[:, SHUNT] = half + half @ blocks[:, GAIN]
    blocks[:, TRANSFER] = identity - half @ blocks[:, IMPEDANCE]
    return np.stack([blocks, blocks], axis=1)


def from_admittances(admittance: Complexes) -> Complexes:
    """The blocks [link, direction, block, 3, 3] of links given as [link, 6, 6] admittances."""
    return np.stack(
        [_fed_from_first_end(admittance), _fed_from_first_end(swap_ends(admittance))], 1
    )


def link_blocks(wiring: Wiring, two_ports: Complexes) -> Complexes:
    """The blocks [link, block, 3, 3] of every link, from its first end to its second."""
    blocks, rows = np.zeros((len(wiring.impedance), 4, 3, 3), complex), wiring.two_port_row
    blocks[:, GAIN] = blocks[:, TRANSFER] = np.eye(3)
    blocks[:, IMPEDANCE] = wiring.impedance
    blocks[rows != NONE] = two_ports[rows[rows != NONE], 0]
    blocks[:, IMPEDANCE] = with_least_resistance(blocks[:, IMPEDANCE])
    return blocks


def with_least_resistance(impedance: Complexes) -> Complexes:
    """Give ideal conductors a trace of resistance, so that a loop of them shares its current."""
    is_ideal = ~impedance.any(axis=2, keepdims=True)
    return impedance + is_ideal * _LEAST_RESISTANCE_PU * np.eye(3)


def _fed_from_first_end(admittance: Complexes) -> Complexes:
    near_near, near_far = admittance[:, :3, :3], admittance[:, :3, 3:]
    far_near, far_far = admittance[:, 3:, :3], admittance[:, 3:, 3:]
    blocks = np.empty((len(admittance), 4, 3, 3), complex)
    blocks[:, IMPEDANCE] = _invert_present(far_far)
    blocks[:, GAIN] = -blocks[:, IMPEDANCE] @ far_near
    blocks[:, SHUNT] = near_near + near_far @ blocks[:, GAIN]
    blocks[:, TRANSFER] = -near_far @ blocks[:, IMPEDANCE]
    return blocks


def _invert_present(matrices: Complexes) -> Complexes:
    """Invert each 3 by 3 matrix over the phases it has, leaving zeros for the others."""
    if not len(matrices):
        return matrices
    present = np.abs(matrices).sum(axis=2) > 0
    scale = np.abs(matrices).max(axis=(1, 2), initial=np.finfo(float).tiny)[:, None, None]
    padded = matrices + scale * np.eye(3) * ~present[:, None, :]
    floating = np.linalg.cond(padded) > _SINGULAR
    padded[floating] -= 1j * _GROUNDING * scale[floating] * np.eye(3)
    return np.linalg.inv(padded) * (present[:, None, :] & present[:, :, None])


def _rows(phases: str) -> list[int]:
    return [PHASES.index(phase) for phase in phases]
