"""The per-unit impedance, two-port and rating of every link."""

import numpy as np

from ..network.elements import PHASES, Line, Matrix, TwoPort
from ..network.topology import Topology
from .kernels.arrays import IMPEDANCE, NONE, Complexes, Floats, Ints
from .two_ports import embed_all, from_admittances, pi_sections, primitive_admittance, swap_ends


class Links:
    """A link is a bare series impedance, or a two-port with a row in `two_ports`."""

    def __init__(self, topology: Topology, phase_kv: Floats) -> None:
        self._topology = topology
        self._end_kv = phase_kv[topology.ends]
        sections = _line_sections(topology)
        is_section = np.array([section is not None for section in sections], bool)
        present = [section for section in sections if section is not None]
        series, shunts = [s[0] for s in present], [s[1] for s in present]
        phases = [s[2] for s in present]
        base_ohm = 1000 * self._end_kv[is_section, 0, None, None] ** 2
        self.impedance = np.zeros((topology.link_count, 3, 3), complex)
        self.impedance[is_section] = embed_all(series, phases) / base_ohm
        shunt = np.zeros_like(self.impedance)
        if any(shunts):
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
            for branch, same_way in self._topology.oriented(link):
                own = primitive_admittance(branch)
                total += own if same_way else swap_ends(own)
        kv = np.repeat(self._end_kv[links], 3, axis=1)
        siemens *= 1000 * kv[:, :, None] * kv[:, None, :]
        return siemens

    def member_admittances(self, link: int) -> list[Complexes]:
        """The per-unit admittance of each of a link's branches, turned the way the link runs."""
        kv = np.repeat(self._end_kv[link], 3)
        return [
            1000 * np.outer(kv, kv) * (y if same_way else swap_ends(y))
            for branch, same_way in self._topology.oriented(link)
            for y in [primitive_admittance(branch)]
        ]

    def ratings(self) -> Floats:
        """The most current [arc, phase] at the end that each arc points to."""
        topology = self._topology
        amps = np.full((topology.link_count, 2, 3), np.inf)
        for link, members in enumerate(topology.members):
            if len(members) > 1:
                amps[link] = self._bank_rating_a(link)
            elif (
                members and (rated := _rating_a(topology.network.branches[members[0]])) != _UNRATED
            ):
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


_UNRATED = (np.inf, np.inf)
_Section = tuple[complex | Matrix, complex | Matrix, str]


def _line_sections(topology: Topology) -> list[_Section | None]:
    """Per link, the impedance, charging and phases of its one line; None for any other kind."""
    network = topology.network
    sections: list[_Section | None] = []
    for members in filter(None, topology.members):
        line = network.branches[members[0]]
        if len(members) == 1 and isinstance(line, Line):
            sections.append((line.z_ohm, line.shunt_siemens, line.phases))
        else:
            sections.append(None)
    return sections + [(s.z_ohm, 0j, PHASES) for s in network.sources if np.any(s.z_ohm)]


def _rating_a(branch: Line | TwoPort) -> tuple[float, float]:
    to_max_a = branch.to_max_a if isinstance(branch, TwoPort) else branch.max_a
    return branch.max_a or np.inf, to_max_a or np.inf


def _series_equivalent(impedance: Complexes) -> Complexes:
    """A two-port's impedance, for loss estimates, less a delta winding's vast zero sequence."""
    mean_self = np.trace(impedance, axis1=1, axis2=2) / 3
    positive = mean_self - (impedance.sum(axis=(1, 2)) / 3 - mean_self) / 2
    floating = np.abs(mean_self) > 100 * np.abs(positive)
    return np.where(floating[:, None, None], positive[:, None, None] * np.eye(3), impedance)
