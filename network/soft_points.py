"""Soft open points: back-to-back converters in the place of a tie (Azizi et al. 2023, eqs. 1-7)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .elements import Generator, Line
from .errors import did_you_mean

if TYPE_CHECKING:
    from .model import Network

MAX_LOSS_FACTOR = 0.2


@dataclass(frozen=True, slots=True)
class SoftOpenPoint:
    name: str
    branch: str | None
    """The tie that it replaces, which is then locked open. None until one has been chosen."""
    rating_kva: float
    """Of each converter, over all phases."""
    loss_factor: float = 0.0
    """Each converter loses this share of its apparent power."""

    @property
    def converter_names(self) -> tuple[str, str]:
        """At the tie's from bus, and at its to bus."""
        return f"{self.name}:1", f"{self.name}:2"


def install_converters(network: Network) -> Network:
    """The network with each placed point's tie locked open, and its converters as generators."""
    known = {unit.name for unit in network.generators}
    points = {
        point.branch: point
        for point in network.soft_open_points
        if point.branch is not None and not known.issuperset(point.converter_names)
    }
    if not points:
        return network
    branches, converters = list(network.branches), []
    for index, branch in enumerate(branches):
        if (point := points.get(branch.name)) and isinstance(branch, Line):
            branches[index] = replace(branch, switchable=False)
            converters += _converters(point, branch)
    return replace(network, branches=tuple(branches), generators=(*network.generators, *converters))


def _converters(point: SoftOpenPoint, tie: Line) -> list[Generator]:
    return [
        Generator(
            name=name,
            bus=bus,
            phases=tie.phases,
            control="dispatch",
            p_kw=point.rating_kva,
            rating_kva=point.rating_kva,
        )
        for name, bus in zip(point.converter_names, (tie.from_bus, tie.to_bus), strict=True)
    ]


def check_soft_points(network: Network) -> Iterator[str]:
    points = network.soft_open_points
    ties = {b.name for b in network.branches if b.normally_open and isinstance(b, Line)}
    for index, point in enumerate(points):
        label = f"soft open point '{point.name}'"
        if not 0 < point.rating_kva < math.inf:
            yield f"{label}: rating_kva must be positive, not {point.rating_kva}"
        if not 0 <= point.loss_factor <= MAX_LOSS_FACTOR:
            yield f"{label}: loss_factor is a share from 0 to {MAX_LOSS_FACTOR}, such as 0.02"
        if any(other.name == point.name for other in points[:index]):
            yield f"{label} is defined twice"
        if point.branch is None:
            continue
        if point.branch not in ties:
            hint = did_you_mean(point.branch, ties)
            yield f"{label}: '{point.branch}' is not a normally open line{hint}"
        if any(other.branch == point.branch for other in points[:index]):
            yield f"{label}: tie '{point.branch}' already has one"
