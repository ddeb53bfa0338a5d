"""What all results share: turning them into JSON's types, and into tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Progress = Callable[[int, int], object]
"""Called with how many things are done, and their total."""


def jsonable(value: Any) -> Any:
    """A result as JSON's own types. Fields kept out of its repr are kept out of this too."""
    if is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in fields(value) if f.repr}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fields_of(result: Any) -> dict[str, Any]:
    """A dataclass's fields as they are, to build a subclass of it from."""
    return {field.name: getattr(result, field.name) for field in fields(result)}


def data_frame(rows: Any, columns: Sequence[str] | None = None) -> DataFrame:
    import pandas as pd  # slow to import, and most commands make no table

    return pd.DataFrame(rows, columns=None if columns is None else list(columns))
