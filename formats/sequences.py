"""Phase matrices from symmetrical components."""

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


def phase_matrix(zero: complex, positive: complex, negative: complex) -> Matrix:
    return tuple(
        tuple(
            (zero + positive * _TURN ** (col - row) + negative * _TURN ** (row - col)) / 3
            for col in range(3)
        )
        for row in range(3)
    )


def two_port_matrix(zero: Matrix, positive: Matrix, negative: Matrix) -> Matrix:
    """The 6 by 6 primitive admittance, from one 2 by 2 admittance per sequence."""
    rows = []
    for end in range(2):
        left, right = (
            phase_matrix(zero[end][other], positive[end][other], negative[end][other])
            for other in range(2)
        )
        rows += [left[phase] + right[phase] for phase in range(3)]
    return tuple(rows)


def behind_ratio(admittance: Matrix, ratio: complex) -> Matrix:
    """A 2 by 2 admittance with an ideal transformer, `ratio` to 1, before its first port."""
    (y11, y12), (y21, y22) = admittance
    return ((y11 / abs(ratio) ** 2, y12 / ratio.conjugate()), (y21 / ratio, y22))


def transformer_matrix(admittance: Matrix, ratio: complex, zero: Matrix | None = None) -> Matrix:
    """A three-phase transformer. Unless `zero` is given, it is grounded wye on both sides."""
    return two_port_matrix(
        zero or behind_ratio(admittance, abs(ratio)),
        behind_ratio(admittance, ratio),
        behind_ratio(admittance, ratio.conjugate()),
    )
