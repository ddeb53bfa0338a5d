"""The per-unit impedance, two-port and rating of every link."""

from typing import NamedTuple

import numpy as np

from ..network.elements import PHASES, Line, Matrix, TwoPort
from ..network.topology import Topology
from .kernels.arrays import IMPEDANCE, NONE, Complexes, Floats, Ints
from .two_ports import embed_all, from_admittances, pi_sections, primitive_admittance, swap_ends

_UNRATED = (np.inf, np.inf)
_FLOATING_RATIO = 100  # of self to positive-sequence impedance, beyond which a winding is a delta


class _Section(NamedTuple):
    """A link that is one line, or a source's impedance."""

    z_ohm: complex | Matrix
    shunt_siemens: complex | Matrix
    phases: str


class Links:
    """A link is a bare series impedance, or a two-port with a row in `two_ports`."""

    def __init__(self, topology: Topology, phase_kv: Floats) -> None:
        self._topology = topology
        self._end_kv = phase_kv[topology.ends]
        sections = _line_sections(topology)
        is_section = np.array([section is not None for section in sections], bool)
        present = [section for section in sections if section is not None]
        phases = [section.phases for section in present]
        base_ohm = 1000 * self._end_kv[is_section, 0, None, None] ** 2
        self.impedance = np.zeros((topology.link_count, 3, 3), complex)
        """[link]. For a link that is not one line, an equivalent that serves only estimates."""
        self.impedance[is_section] = embed_all([s.z_ohm for s in present], phases) / base_ohm
        shunt = np.zeros_like(self.impedance)
        if any(shunts := [section.shunt_siemens for section in present]):
            shunt[is_section] = embed_all(shunts, phases) * base_ohm

        charged, general = np.flatnonzero(shunt.any(axis=(1, 2))), np.flatnonzero(~is_section)
        admittances = self._admittances(general)
        self.two_ports = np.concatenate(
            [pi_sections(self.impedance[charged], shunt[charged]), from_admittances(admittances)]
        )
        self.two_port_row = np.full(topology.link_count, NONE)
        self.two_port_row[np.concatenate([charged, general])] = np.arange(len(self.two_ports))
        self.impedance[general] = _series_equivalent(self.two_ports[len(charged) :, 0, IMPEDANCE])

    def _admittances(self, links: Ints) -> Complexes:
        """The 6 by 6 per-unit admittance of each link."""
        siemens = np.zeros((len(links), 6, 6), complex)
        for total, link in zip(siemens, links.tolist(), strict=True):
            for member in self._member_siemens(link):
                total += member
        return _per_unit(siemens, self._end_kv[links])

    def member_admittances(self, link: int) -> Complexes:
        """The per-unit admittance of each of a link's branches, turned the way the link runs."""
        return _per_unit(np.array(self._member_siemens(link)), self._end_kv[[link]])

    def _member_siemens(self, link: int) -> list[Complexes]:
        return [
            primitive_admittance(branch) if same_way else swap_ends(primitive_admittance(branch))
            for branch, same_way in self._topology.oriented(link)
        ]

    def ratings(self) -> Floats:
        """The most current [arc, phase] at the end that each arc points to."""
        topology, branches = self._topology, self._topology.network.branches
        amps = np.full((topology.link_count, 2, 3), np.inf)
        for link, members in enumerate(topology.members):
            if len(members) > 1:
                amps[link] = self._bank_rating_a(link)
            elif members and (rated := _rating_a(branches[members[0]])) != _UNRATED:
                amps[link, 0], amps[link, 1] = rated
        return (amps * self._end_kv[:, :, None])[:, ::-1].reshape(-1, 3)

    def _bank_rating_a(self, link: int) -> Floats:
        """The current at which the first member is full, if they share as their admittances."""
        own = np.abs([y.diagonal() for y in self.member_admittances(link)]).reshape(-1, 2, 3)
        rated = np.array(
            [_rating_a(b)[:: 1 if same else -1] for b, same in self._topology.oriented(link)]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(own > 0, rated[:, :, None] * own.sum(axis=0) / own, np.inf).min(axis=0)


def _line_sections(topology: Topology) -> list[_Section | None]:
    """Per link, the impedance, charging and phases of its one line; None for any other kind."""
    network = topology.network
    sections: list[_Section | None] = []
    for members in filter(None, topology.members):
        line = network.branches[members[0]]
        if len(members) == 1 and isinstance(line, Line):
            sections.append(_Section(line.z_ohm, line.shunt_siemens, line.phases))
        else:
            sections.append(None)
    return sections + [_Section(s.z_ohm, 0j, PHASES) for s in network.sources if not s.is_stiff]


def _per_unit(siemens: Complexes, end_kv: Floats) -> Complexes:
    kv = end_kv.repeat(3, axis=1)
    return siemens * (1000 * kv[:, :, None] * kv[:, None, :])


def _rating_a(branch: Line | TwoPort) -> tuple[float, float]:
    """At its from end and at its to end."""
    to_max_a = branch.to_max_a if isinstance(branch, TwoPort) else branch.max_a
    return branch.max_a or np.inf, to_max_a or np.inf


def _series_equivalent(impedance: Complexes) -> Complexes:
    """A two-port's impedance, for loss estimates, less a delta winding's vast zero sequence."""
    mean_self = np.trace(impedance, axis1=1, axis2=2) / 3
    positive = mean_self - (impedance.sum(axis=(1, 2)) / 3 - mean_self) / 2
    floating = np.abs(mean_self) > _FLOATING_RATIO * np.abs(positive)
    return np.where(floating[:, None, None], positive[:, None, None] * np.eye(3), impedance)
