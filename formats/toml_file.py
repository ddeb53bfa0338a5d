"""Reading TOML as people save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..network.errors import InputError
from .text_file import read_text

MAX_TOML_MB = 10

_USUAL_SLIPS = (
    (r"[“”„\u2018\u2019]", 'use straight quotes (")'),
    (r'=.*"[^"]*\\', "write a path with / or put it in 'single quotes'"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point"),
    (r"=\s*-?\.\d", "write a zero before the decimal point"),
    (r"(?i)=\s*(true|false|yes|no)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*[^\W\d]", 'put text in "quotes"'),
    (r"^\s*\w+\s*:", "write key = value"),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    text = read_text(Path(path), MAX_TOML_MB)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1].strip(" \t")[:200]
    if not line:
        return ""
    if "overwrite" in message or "twice" in message:
        return f". The line is `{line}`: this key is already set above"
    remedy = next((f": {fix}" for slip, fix in _USUAL_SLIPS if re.search(slip, line)), "")
    return f". The line is `{line}`{remedy}"
