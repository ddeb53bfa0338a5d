"""Finding what a network would lose if it were kept only as tables."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ...network.elements import Line
from ...network.errors import InputError, some_of
from ...network.model import Network
from ..sequences import full_matrix
from .reading import read_tables


def parts_not_kept(network: Network, folder: Path) -> Iterator[str]:
    """A phrase for each way in which the tables in `folder` read back as another network."""
    if others := [branch.name for branch in network.branches if not isinstance(branch, Line)]:
        yield f"transformers and other two-ports: {some_of(others)}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            copy = read_tables(folder)
    except InputError as error:
        yield from (f"this: {text}".replace(str(folder), "") for text in error.problems)
        return
    for field in fields(Network):
        given, kept = getattr(network, field.name), getattr(copy, field.name)
        if field.name == "branches":
            given = tuple(branch for branch in given if isinstance(branch, Line))
        if field.name == "sources":  # they are listed with their buses
            given = tuple(sorted(network.sources, key=lambda source: network.bus_index[source.bus]))
        if given == kept:
            continue
        if isinstance(given, tuple) and len(given) == len(kept):
            yield from _lost_fields(field.name, given, kept)
        else:
            names = some_of(map(_label, given)) if isinstance(given, tuple) else repr(given)
            yield f"the network's {field.name}: {names}"


def _lost_fields(table: str, given: tuple[Any, ...], kept: tuple[Any, ...]) -> Iterator[str]:
    owners = defaultdict(list)
    for element, copy in zip(given, kept, strict=True):
        for field in fields(element) if element != copy else ():
            if not _same(getattr(element, field.name), getattr(copy, field.name, MISSING), element):
                owners[field.name].append(_label(element))
    for name, labels in owners.items():
        yield f"the {name} of these {table}: {some_of(labels)}"


def _same(value: Any, copy: Any, element: object) -> bool:
    """A line's scalar and the diagonal matrix that it stands for are the same."""
    if isinstance(element, Line) and isinstance(value, tuple) != isinstance(copy, tuple):
        size = len(element.phases)
        return full_matrix(value, size) == full_matrix(copy, size)
    return value == copy


def _label(element: object) -> str:
    return repr(getattr(element, "name", None) or getattr(element, "bus", element))
