"""The data in a case file: its matrices, after the unit conversions that follow them."""

import ast
import math
import operator
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...network.errors import InputError, UnsupportedError
from ..problems import Problems
from ..text_file import read_text
from .statements import split_statements

MAX_CASE_MB = 100
_MAX_EXPRESSION_LENGTH = 300

_COLUMN_NAMES = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
}
COLUMNS = {table: names.split() for table, names in _COLUMN_NAMES.items()}
_MATRICES = (*COLUMNS, "dcline")

_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "acos")}
_INDEX_NAMES = re.compile(r"\[[A-Z_0-9,\s]+\]\s*=\s*idx_(bus|brch|gen|cost)")
_REMEDY = "Load the case in MATPOWER and write it with savecase"
_NO_EFFECT = ("define_constants", "end", "endfunction")
_FUNCTION_HEADER = re.compile(r"function\s+\[?([\w\s,]+)\]?\s*=[\w\s()]+")
_NOT_UNDERSTOOD = (ValueError, ArithmeticError, LookupError, SyntaxError, TypeError)
"""The errors by which the methods of `CaseScript` give up on a statement."""


class CaseScript:
    """Recognises literal data and the rescaling of whole columns; anything else is refused."""

    def __init__(self, path: Path) -> None:
        self.matrices: dict[str, NDArray[np.float64]] = {}
        self._struct = "mpc"
        """What the file calls the case. Statements are rewritten to call it mpc."""
        self._scalars: dict[str, float] = {"pi": math.pi}
        for names in COLUMNS.values():
            self._scalars |= {name: number for number, name in enumerate(names, start=1)}
        problems = Problems()
        for index, (line, code) in enumerate(split_statements(read_text(path, MAX_CASE_MB), path)):
            try:
                if index == 0 and (header := _FUNCTION_HEADER.fullmatch(code)):
                    self._struct = _returned_struct(header[1])
                else:
                    self._apply(re.sub(rf"\b{self._struct}\.", "mpc.", code))
            except InputError as error:
                raise type(error)(f"{path}, line {line}: {error}") from None
            except _NOT_UNDERSTOOD:
                problems.add_error(_refusal(code), f"{path}, line {line}")
        problems.raise_any()

    @property
    def base_mva(self) -> float | None:
        return self._scalars.get("mpc_baseMVA")

    def _apply(self, statement: str) -> None:
        if statement in _NO_EFFECT or _INDEX_NAMES.fullmatch(statement):
            return
        target, value = (side.strip() for side in statement.split("=", 1))
        field = re.match(r"mpc\.(\w+)", target)
        if target == "mpc.baseMVA" or (target.isidentifier() and target != self._struct):
            self._scalars[target.replace(".", "_")] = self._scalar(value)
        elif field is None or field[1] == "baseMVA":
            raise ValueError(target)
        elif field[1] not in _MATRICES:
            return  # costs, labels and the like play no part in a power flow
        elif target == field[0]:
            self.matrices[field[1]] = self._matrix(target, value)
        else:
            self._rescale(target, value)

    def _matrix(self, name: str, literal: str) -> NDArray[np.float64]:
        if not (literal.startswith("[") and literal.endswith("]")):
            raise ValueError(literal)
        rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", literal[1:-1])]
        rows = [row for row in rows if row]
        for number, row in enumerate(rows, start=1):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"row {number} of {name} has {len(row)} values, but row 1 has {len(rows[0])}"
                )
        return np.array([[self._entry(text, name) for text in row] for row in rows])

    def _entry(self, text: str, matrix: str) -> float:
        try:
            return float(text)
        except ValueError:
            try:
                return self._scalar(text)
            except _NOT_UNDERSTOOD:
                raise InputError(f"'{text[:40]}' in {matrix} is not a number") from None

    def _rescale(self, target: str, value: str) -> None:
        """`columns = columns * scalar`, or the same with a division."""
        scaling = re.fullmatch(r"(mpc\.\w+\s*\([^()]*\))\s*\.?([*/].*)", value)
        if scaling is None:
            raise ValueError(value)
        factor = _parse(f"1 {scaling[2]}")
        if not isinstance(factor, ast.BinOp) or not isinstance(factor.op, ast.Mult | ast.Div):
            raise ValueError(value)
        (matrix, columns), (source, source_columns) = map(self._columns, (target, scaling[1]))
        matrix[:, columns] = source[:, source_columns] * self._value(factor)

    def _columns(self, reference: str) -> tuple[NDArray[np.float64], list[int]]:
        match = re.fullmatch(r"mpc\.(\w+)\s*\(\s*:\s*,\s*\[?([\w\s,]+)\]?\s*\)", reference)
        if match is None:
            raise ValueError(reference)
        names = match[2].replace(",", " ").split()
        return self.matrices[match[1]], [_zero_based(self._scalar(name)) for name in names]

    def _scalar(self, text: str) -> float:
        return self._value(_parse(text))

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return float(number)
            case ast.Name(id=name):
                return self._scalars[name]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._value(operand)
            case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow())):
                raise ValueError("MATLAB and Python group a^b^c differently")
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](self._value(left), self._value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                return _FUNCTIONS[name](self._value(argument))
            case ast.Call(func=ast.Name(id=name), args=[row, column], keywords=[]):
                matrix = self.matrices[name.removeprefix("mpc_")]
                return float(
                    matrix[_zero_based(self._value(row)), _zero_based(self._value(column))]
                )
        raise ValueError("not arithmetic")


def _returned_struct(outputs: str) -> str:
    names = outputs.replace(",", " ").split()
    if len(names) > 1:
        raise UnsupportedError(f"this is a case of version 1. {_REMEDY}")
    return names[0]


def _refusal(code: str) -> UnsupportedError:
    shown = " ".join(code[:80].split())
    return UnsupportedError(f"`{shown}` is code that tieswitch will not run. {_REMEDY}")


def _parse(expression: str) -> ast.expr:
    """Scalar arithmetic is spelt almost as in Python, whose parser can therefore serve."""
    if len(expression) > _MAX_EXPRESSION_LENGTH:
        raise ValueError("too long")
    return ast.parse(expression.replace("^", "**").replace("mpc.", "mpc_"), mode="eval").body


def _zero_based(number: float) -> int:
    if number < 1 or number != int(number):
        raise ValueError("not an index")
    return int(number) - 1
