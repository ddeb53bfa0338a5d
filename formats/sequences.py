"""Phase matrices from symmetrical components: zero, positive and negative sequence."""

import cmath
import math

from ..network.elements import Matrix

_TURN = cmath.rect(1, 2 * math.pi / 3)


def transposed(zero: complex, positive: complex, size: int = 3) -> complex | Matrix:
    """The matrix of a transposed line: a scalar if its phases are not coupled."""
    if zero == positive:
        return positive
    mutual = (zero - positive) / 3
    return tuple(
        tuple(mutual + positive if row == col else mutual for col in range(size))
        for row in range(size)
    )


def full_matrix(value: complex | Matrix, size: int) -> Matrix:
    """A matrix as it is, or the diagonal one that a scalar stands for."""
    if isinstance(value, tuple):
        return value
    return tuple(tuple(value if i == j else 0j for j in range(size)) for i in range(size))


def from_sequences(
    r: float | None, x: float | None, r0: float | None, x0: float | None, size: int = 3
) -> complex | Matrix:
    """A transposed impedance. Zero-sequence parts that are left out equal the positive ones."""
    positive = complex(0.0 if r is None else r, 0.0 if x is None else x)
    zero = complex(positive.real if r0 is None else r0, positive.imag if x0 is None else x0)
    return transposed(zero, positive, size)


def phase_matrix(zero: complex, positive: complex, negative: complex) -> Matrix:
    """The 3 by 3 matrix that has these three sequence values."""
    return tuple(
        tuple(
            (zero + positive * _TURN ** (col - row) + negative * _TURN ** (row - col)) / 3
            for col in range(3)
        )
        for row in range(3)
    )


def _two_port_matrix(zero: Matrix, positive: Matrix, negative: Matrix) -> Matrix:
    """The 6 by 6 primitive admittance, from one 2 by 2 admittance per sequence."""
    rows = []
    for end in range(2):
        left, right = (
            phase_matrix(zero[end][other], positive[end][other], negative[end][other])
            for other in range(2)
        )
        rows += [left[phase] + right[phase] for phase in range(3)]
    return tuple(rows)


def pi_section(series_ohm: complex, shunt_siemens: complex) -> Matrix:
    """The 2 by 2 admittance of one sequence, with half of the shunt at each end."""
    through = 1 / series_ohm
    own = through + shunt_siemens / 2
    return (own, -through), (-through, own)


def behind_ratio(admittance: Matrix, ratio: complex) -> Matrix:
    """A 2 by 2 admittance with an ideal transformer, `ratio` to 1, before its first port."""
    (y11, y12), (y21, y22) = admittance
    return ((y11 / abs(ratio) ** 2, y12 / ratio.conjugate()), (y21 / ratio, y22))


def transformer_matrix(admittance: Matrix, ratio: complex, zero: Matrix | None = None) -> Matrix:
    """A three-phase transformer. Unless `zero` is given, it is grounded wye on both sides."""
    return _two_port_matrix(
        zero or behind_ratio(admittance, abs(ratio)),
        behind_ratio(admittance, ratio),
        behind_ratio(admittance, ratio.conjugate()),
    )
