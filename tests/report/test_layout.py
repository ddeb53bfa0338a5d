"""Where buses are drawn."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch.network.elements import Bus, Line, Source
from tieswitch.network.model import Network
from tieswitch.network.topology import Topology
from tieswitch.report.layout import lay_out


def forest(parents, places=None):
    """Bus n + 1 hangs from `parents[n]`, or is a source if that is None."""
    places = places or [(None, None)] * (len(parents) + 1)
    lines = [
        Line(name=f"l{bus}", from_bus=str(parent), to_bus=str(bus), z_ohm=1j)
        for bus, parent in enumerate(parents, 1)
        if parent is not None
    ]
    roots = [bus for bus, parent in enumerate([None, *parents]) if parent is None]
    network = Network(
        name="forest",
        buses=tuple(Bus(str(bus), 11, *place) for bus, place in enumerate(places)),
        branches=tuple(lines),
        sources=tuple(Source(str(bus)) for bus in roots),
    )
    return lay_out(Topology(network))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 1000), min_size=1, max_size=60))
def test_no_line_of_a_schematic_touches_another_feeders(draws):
    parents = [None if n and draw % 23 == 1 else draw % (n + 1) for n, draw in enumerate(draws)]
    layout = forest(parents)
    assert layout.schematic
    owner = {point: bus for bus, point in enumerate(layout.points)}
    assert len(owner) == len(layout.points)
    for bus, parent in enumerate(parents, 1):
        if parent is not None:
            (x0, y0), (x1, y1) = layout.points[parent], layout.points[bus]
            assert x1 == x0 + 1 and y1 >= y0
            assert all(owner.setdefault((x0, y), parent) == parent for y in range(y0, y1 + 1))


def test_coordinates_are_used_with_north_up_and_gaps_filled():
    layout = forest([0, 1, 2], [(1000, 0), (1000, 50), (None, None), (1100, 50)])
    assert (layout.schematic, layout.guessed) == (False, 1)
    assert layout.points == [(0, 0.5), (0, 0), (1, 0), (1, 0)]


def test_degrees_of_longitude_are_narrowed():
    points = forest([0, 1], [(10.0, 59.99), (10.0, 60.0), (10.02, 60.0)]).points
    north, east = (abs(complex(*a) - complex(*b)) for a, b in pairwise(points))
    assert east == pytest.approx(north, rel=1e-3)


def test_coordinates_that_all_coincide_are_ignored():
    assert forest([0, 1], [(0, 0)] * 3).schematic
