"""Arithmetic on matrices that are 1 by 1 or 3 by 3. Results never share memory with operands."""

from ...powerflow.compiler import inline, step
from ...powerflow.kernels.arrays import Complexes


@inline
def reciprocal(value: complex) -> complex:
    scale = 1.0 / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@inline
def set_diagonal(matrix: Complexes, value: float) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = value if row == column else 0.0


@inline
def copy(matrix: Complexes, into: Complexes) -> None:
    for row in range(len(into)):
        for column in range(len(into)):
            into[row, column] = matrix[row, column]


@inline
def add(matrix: Complexes, total: Complexes) -> None:
    for row in range(len(total)):
        for column in range(len(total)):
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


@inline
def row_times(matrix: Complexes, row: int, vector: Complexes) -> complex:
    if len(vector) == 1:
        return matrix[0, 0] * vector[0]
    return matrix[row, 0] * vector[0] + matrix[row, 1] * vector[1] + matrix[row, 2] * vector[2]


@step
def invert(matrix: Complexes) -> None:
    """In place, by elimination: cofactors would lose an ungrounded network's small impedances."""
    width = len(matrix)
    for pivot in range(width):
        scale = reciprocal(matrix[pivot, pivot])
        matrix[pivot, pivot] = 1.0
        for column in range(width):
            matrix[pivot, column] *= scale
        for row in range(width):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(width):
                    matrix[row, column] -= factor * matrix[pivot, column]
