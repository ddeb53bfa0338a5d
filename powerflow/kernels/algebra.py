"""Complex arithmetic that allocates nothing.

Matrices are 3 by 3, or 1 by 1 where one phase stands for all. A result never shares memory with an
operand. The two sizes are written apart, because loops of a fixed length are unrolled.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

from ..compiler import inline, step
from .arrays import Complexes

Vector = tuple[complex, complex, complex]
TINY = 1e-200  # added to a divisor, it keeps 0 / 0 at 0 on a dead node


@inline
def norm2(value: complex) -> float:
    """The square of the magnitude."""
    return value.real * value.real + value.imag * value.imag


@inline
def reciprocal(value: complex) -> complex:
    scale = 1.0 / (norm2(value) + TINY)
    return complex(value.real * scale, -value.imag * scale)


@inline
def current_of(power: complex, voltage: complex) -> complex:
    """conj(power / voltage), with one real division."""
    scale = 1.0 / (norm2(voltage) + TINY)
    product = power.conjugate() * voltage
    return complex(product.real * scale, product.imag * scale)


@inline
def active_power(voltage: complex, current: complex) -> float:
    return voltage.real * current.real + voltage.imag * current.imag


@inline
def apply(matrix: Complexes, vector: Complexes) -> Vector:
    """The product of a 3 by 3 matrix and a vector."""
    a, b, c = vector[0], vector[1], vector[2]
    return (
        matrix[0, 0] * a + matrix[0, 1] * b + matrix[0, 2] * c,
        matrix[1, 0] * a + matrix[1, 1] * b + matrix[1, 2] * c,
        matrix[2, 0] * a + matrix[2, 1] * b + matrix[2, 2] * c,
    )


@inline
def row_times(matrix: Complexes, row: int, vector: Complexes) -> complex:
    if len(vector) == 1:
        return matrix[0, 0] * vector[0]
    return matrix[row, 0] * vector[0] + matrix[row, 1] * vector[1] + matrix[row, 2] * vector[2]


@inline
def set_diagonal(matrix: Complexes, value: float) -> None:
    """Make it `value` times the identity."""
    if len(matrix) == 1:
        matrix[0, 0] = value
        return
    for row in range(3):
        for column in range(3):
            matrix[row, column] = value if row == column else 0.0


@inline
def copy(matrix: Complexes, into: Complexes) -> None:
    if len(into) == 1:
        into[0, 0] = matrix[0, 0]
        return
    for row in range(3):
        for column in range(3):
            into[row, column] = matrix[row, column]


@inline
def copy_live(matrix: Complexes, rows: int, columns: int, into: Complexes) -> None:
    """Copy the entries whose row and column are in these masks, and clear the others."""
    if len(into) == 1:
        into[0, 0] = matrix[0, 0] if rows & columns & 1 else 0j
        return
    for row in range(3):
        for column in range(3):
            is_live = (rows >> row) & (columns >> column) & 1
            into[row, column] = matrix[row, column] if is_live else 0j


@inline
def add(matrix: Complexes, total: Complexes) -> None:
    if len(total) == 1:
        total[0, 0] += matrix[0, 0]
        return
    for row in range(3):
        for column in range(3):
            total[row, column] += matrix[row, column]


@inline
def multiply(left: Complexes, right: Complexes, product: Complexes) -> None:
    if len(product) == 1:
        product[0, 0] = left[0, 0] * right[0, 0]
    else:
        _multiply_three(left, right, product)


@step
def _multiply_three(left: Complexes, right: Complexes, product: Complexes) -> None:
    for row in range(3):
        a, b, c = left[row, 0], left[row, 1], left[row, 2]
        for column in range(3):
            product[row, column] = (
                a * right[0, column] + b * right[1, column] + c * right[2, column]
            )


@inline
def add_product(sign: float, left: Complexes, right: Complexes, total: Complexes) -> None:
    if len(total) == 1:
        total[0, 0] += sign * left[0, 0] * right[0, 0]
    else:
        _add_product_three(sign, left, right, total)


@step
def _add_product_three(sign: float, left: Complexes, right: Complexes, total: Complexes) -> None:
    for row in range(3):
        a, b, c = sign * left[row, 0], sign * left[row, 1], sign * left[row, 2]
        for column in range(3):
            total[row, column] += a * right[0, column] + b * right[1, column] + c * right[2, column]


@step
def invert(matrix: Complexes) -> None:
    """In place, by elimination: cofactors would lose an ungrounded network's small impedances."""
    if len(matrix) == 1:
        matrix[0, 0] = reciprocal(matrix[0, 0])
        return
    for pivot in range(3):
        scale = reciprocal(matrix[pivot, pivot])
        matrix[pivot, pivot] = 1.0
        for column in range(3):
            matrix[pivot, column] *= scale
        for row in range(3):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(3):
                    matrix[row, column] -= factor * matrix[pivot, column]
