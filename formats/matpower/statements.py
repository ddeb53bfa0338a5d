"""Splitting MATLAB text into statements."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...network.errors import InputError

_TOKEN = re.compile(
    r"""(?P<comment>^[ \t]*%\{[ \t]*$(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)|[%#].*)
    |(?P<continuation>\.\.\..*\n?)
    |(?P<text>(?<![\w\])}'.])'(?:[^'\n]|'')*'|"[^"\n]*")
    |(?P<open>[\[({])|(?P<close>[\])}])|(?P<end>[;,\n])
    |[^%#.'"\[\](){};,\n]+(?:\.\d[^%#.'"\[\](){};,\n]*)*|.""",
    re.MULTILINE | re.VERBOSE,
)


class Statement(NamedTuple):
    line: int
    """Where it starts."""
    code: str
    """On one line, apart from the rows of a matrix, and without comments."""


def split_statements(text: str, path: Path) -> Iterator[Statement]:
    parts: list[str] = []
    depth, line, start = 0, 1, 1
    for token in _TOKEN.finditer(text + "\n"):
        kind, piece = token.lastgroup, token[0]
        depth += (kind == "open") - (kind == "close")
        line += piece.count("\n")
        if kind == "end" and depth <= 0:
            if code := "".join(parts).strip():
                yield Statement(start, code)
            parts, depth, start = [], 0, line
        elif kind != "comment":
            parts.append(" " if kind == "continuation" else piece)
    if depth > 0:
        raise InputError(f"{path}, line {start}: a bracket is never closed; is the file cut short?")
