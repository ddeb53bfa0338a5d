"""SYNTHETIC days, in which different parts of a network peak at different hours."""

import math
from dataclasses import replace

from tieswitch.formats.network_file import NetworkFile
from tieswitch.network.conditions import Conditions, Window

PEAK_HOURS = (8, 13, 19, 23)


def with_shifting_day(study, hours=range(24), peak=1.1):
    """Each quarter of the study's loads, in the network's order, peaks at its own hour."""
    loads = study.network.loads
    grouped = (replace(load, group=str(4 * row // len(loads))) for row, load in enumerate(loads))
    network = replace(study.network, loads=tuple(grouped))
    windows = tuple(
        Window(f"day {hour // 24 + 1} {hour % 24:02}:00", 1.0, Conditions(_scales(hour, peak)))
        for hour in hours
    )
    return replace(study, network=network, as_read=NetworkFile(network, windows))


def _scales(hour, peak):
    return {
        f"group:{group}": peak * (0.65 + 0.35 * math.cos(2 * math.pi * (hour - at) / 24))
        for group, at in enumerate(PEAK_HOURS)
    }
