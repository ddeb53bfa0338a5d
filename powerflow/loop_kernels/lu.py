"""Small dense systems, solved in place."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ..compiler import step
from ..kernels.algebra import norm2, reciprocal
from ..kernels.arrays import Complexes, Ints


@step
def factorise(matrix: Complexes, size: int, pivots: Ints) -> None:
    """LU with row exchanges. The diagonal is left holding its reciprocals."""
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if norm2(matrix[row, column]) > norm2(matrix[best, column]):
                best = row
        pivots[column] = best
        for entry in range(size):
            matrix[column, entry], matrix[best, entry] = matrix[best, entry], matrix[column, entry]
        matrix[column, column] = reciprocal(matrix[column, column])
        for row in range(column + 1, size):
            matrix[row, column] *= matrix[column, column]
            for entry in range(column + 1, size):
                matrix[row, entry] -= matrix[row, column] * matrix[column, entry]


@step
def substitute(matrix: Complexes, size: int, pivots: Ints, values: Complexes) -> None:
    """Turn a right-hand side into the solution."""
    for row in range(size):
        values[row], values[pivots[row]] = values[pivots[row]], values[row]
        for column in range(row):
            values[row] -= matrix[row, column] * values[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= matrix[row, column] * values[column]
        values[row] *= matrix[row, row]
