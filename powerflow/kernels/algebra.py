"""Complex and 3 by 3 arithmetic that allocates nothing."""

from ..compiler import inline, step
from .arrays import Complexes

Vector = tuple[complex, complex, complex]
_TINY = 1e-200  # keeps 0 / 0 at 0 on a dead node


@inline
def norm2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inline
def current_of(power: complex, voltage: complex) -> complex:
    """conj(power / voltage), with one real division."""
    scale = 1.0 / (norm2(voltage) + _TINY)
    product = power.conjugate() * voltage
    return complex(product.real * scale, product.imag * scale)


@inline
def active_power(voltage: complex, current: complex) -> float:
    return voltage.real * current.real + voltage.imag * current.imag


@inline
def apply(matrix: Complexes, vector: Complexes) -> Vector:
    a, b, c = vector[0], vector[1], vector[2]
    return (
        matrix[0, 0] * a + matrix[0, 1] * b + matrix[0, 2] * c,
        matrix[1, 0] * a + matrix[1, 1] * b + matrix[1, 2] * c,
        matrix[2, 0] * a + matrix[2, 1] * b + matrix[2, 2] * c,
    )


@step
def multiply(left: Complexes, right: Complexes, product: Complexes) -> None:
    """`product` may be `right` itself."""
    for column in range(3):
        a, b, c = right[0, column], right[1, column], right[2, column]
        for row in range(3):
            product[row, column] = left[row, 0] * a + left[row, 1] * b + left[row, 2] * c


@step
def add_scaled(total: Complexes, factor: float, term: Complexes) -> None:
    for row in range(3):
        for column in range(3):
            total[row, column] += factor * term[row, column]


@step
def invert(matrix: Complexes, inverse: Complexes) -> None:
    """By cofactors."""
    for row in range(3):
        r1, r2 = (row + 1) % 3, (row + 2) % 3
        for column in range(3):
            c1, c2 = (column + 1) % 3, (column + 2) % 3
            inverse[column, row] = matrix[r1, c1] * matrix[r2, c2] - matrix[r1, c2] * matrix[r2, c1]
    determinant = matrix[0, 0] * inverse[0, 0] + matrix[0, 1] * inverse[1, 0]
    determinant += matrix[0, 2] * inverse[2, 0]
    scale = current_of(1 + 0j, determinant).conjugate()
    for row in range(3):
        for column in range(3):
            inverse[row, column] *= scale
