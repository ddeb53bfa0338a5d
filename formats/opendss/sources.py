"""Vsource as a source."""

import numpy as np

from ...network.elements import PHASES, Bus, Source
from ...network.errors import UnsupportedError
from .engine import ActiveElement, Properties
from .names import Node, bus_of
from .primitives import admittance_of, as_matrix, terminals_of


def make_source(element: ActiveElement, given: Properties, buses: dict[str, Bus]) -> Source:
    near, far = terminals_of(element)
    name = bus_of(near)
    if near != [Node(name, phase) for phase in PHASES] or any(far):
        raise UnsupportedError("a source must have three phases, on nodes 1, 2, 3, and be grounded")
    if given["Sequence"] != "Positive":
        raise UnsupportedError("a source must be of positive sequence")
    z_ohm = as_matrix(np.linalg.inv(admittance_of(element)[:3, :3]))
    return Source(name, given["pu"] * given["BasekV"] / buses[name].base_kv, given["Angle"], z_ohm)
