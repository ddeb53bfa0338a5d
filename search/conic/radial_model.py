"""One block's mixed-integer conic model (Mahdavi et al. 2021, eqs. 20 to 35).

The paper gives each branch one flow and frees its voltage law with a big M (eq. 33). Here each
direction has its own flow and its own copy of the sending voltage, all zero unless that direction
is chosen. The plans allowed are the same, but a half-closed switch no longer carries power for
free, so the bound is far tighter. As in the paper, `v` and `l` are squared voltages and currents.
"""

import math
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from pyscipopt import Model, quicksum

from ...powerflow.kernels.arrays import Complexes, Ints
from .blocks import Block
from .circuit import Circuit
from .ranges import Ranges, p_and_q
from .terms import Term, add_unit, curtailment_kw, model_units

_UNLOADED = 1e-3  # in the model's units: a load so small that the tolerances might supply it


@dataclass(frozen=True)
class _Arc:
    used: Term  # the paper's beta
    sent: tuple[Term, Term]  # P and Q
    received: tuple[Term, Term]
    near_v: Term
    far_v: Term
    loss_kw: Term


class BlockModel:
    """`scip` holds the model. Its objective is the block's cost, in units of `cost_unit_kw`."""

    def __init__(self, circuit: Circuit, block: Block, max_loss_kw: float) -> None:
        self.scip = Model()
        self.scip.hideOutput()
        self._circuit, self._block = circuit, block
        self._ranges = Ranges(circuit, block, max_loss_kw)
        self._base_kva, self.cost_unit_kw = model_units(
            circuit, block.links, self._ranges.total_kva
        )
        self._arcs = {arc: self._add_arc(arc) for arc in block.arcs}
        self._outputs = {u: add_unit(self.scip, circuit, u, self._base_kva) for u in block.units}
        for bus in block.buses:
            self._add_bus(bus)
        for link in block.links:
            self._add_link(link)
        self._forbid_islands()
        loss_kw = quicksum(arc.loss_kw for arc in self._arcs.values())
        cost_kw = loss_kw + quicksum(
            curtailment_kw(circuit, unit, self._base_kva * p, self._base_kva * q)
            for unit, (p, q) in self._outputs.items()
        )
        self.scip.setObjective(cost_kw / self.cost_unit_kw)

    def controls(self, solution: Any) -> tuple[Ints, Complexes]:
        """The links that a solution opens, and the kVA per leg of each of the block's units."""
        base = self._base_kva
        closed = {index // 2 for index, arc in self._arcs.items() if solution[arc.used] > 0.5}
        outputs = [base * complex(solution[p], solution[q]) for p, q in self._outputs.values()]
        opened = [link for link in self._block.links if link not in closed]
        return np.array(opened, np.intp), np.array(outputs, complex)

    def _add_arc(self, arc: int) -> _Arc:
        scip, circuit, ranges, base = self.scip, self._circuit, self._ranges, self._base_kva
        near, far = circuit.topology.arc_from.item(arc), circuit.topology.arc_to.item(arc)
        impedance = circuit.impedance.item(arc // 2) * base
        r, x, max_l = impedance.real, impedance.imag, ranges.max_l[arc // 2] / base**2
        used, current2 = scip.addVar(vtype="B"), scip.addVar(ub=max_l)
        p, q = scip.addVar(lb=None), scip.addVar(lb=None)
        near_v = scip.addVar(ub=ranges.max_v[near])
        far_v = near_v - 2 * (r * p + x * q) + abs(impedance) ** 2 * current2  # eq. 23
        received = p - r * current2, q - x * current2
        if impedance or math.isfinite(circuit.max_current[arc]):
            scip.addCons(p * p + q * q <= near_v * current2)  # eq. 30
        scip.addCons(current2 <= max_l * used)  # eq. 32
        self._within(near_v, circuit.min_v[near], ranges.max_v[near], used)  # eq. 31
        self._within(far_v, circuit.min_v[far], ranges.max_v[far], used)
        for part in range(2):  # eqs. 34 and 35
            least, most = ranges.least_intake[far, part], ranges.most_intake[far, part]
            self._within(received[part], least / base, most / base, used)
        loss_kw = 3 * base * r * float(circuit.lossy[arc // 2]) * current2  # eq. 20
        return _Arc(used, (p, q), received, near_v, far_v, loss_kw)

    def _within(self, term: Term, least: float, most: float, switch: Term) -> None:
        self.scip.addCons(term >= float(least) * switch)
        self.scip.addCons(term <= float(most) * switch)

    def _add_bus(self, bus: int) -> None:
        scip, circuit, block, base = self.scip, self._circuit, self._block, self._base_kva
        into = [self._arcs[arc] for arc in block.into[bus]]
        scip.addCons(quicksum(arc.used for arc in into) == 1)  # eq. 25
        v = scip.addVar(lb=circuit.min_v[bus], ub=self._ranges.max_v[bus])
        scip.addCons(v == quicksum(arc.far_v for arc in into))
        for arc in block.out_of[bus]:
            self._copy_voltage(bus, v, arc)
        demand, shunt = (p_and_q(power[bus] / base) for power in (circuit.demand, circuit.shunt))
        outputs = [self._outputs[unit] for unit in block.units if circuit.unit_bus[unit] == bus]
        for part in range(2):  # eqs. 21 and 22
            supply = quicksum(arc.received[part] for arc in into)
            supply += quicksum(output[part] for output in outputs)
            onward = quicksum(self._arcs[arc].sent[part] for arc in block.out_of[bus])
            scip.addCons(supply - onward - shunt.item(part) * v == demand.item(part))
        if len(into) == 2:
            first, second = block.into[bus]
            self._pass_through(bus, first, second ^ 1)
            self._pass_through(bus, second, first ^ 1)

    def _copy_voltage(self, bus: int, v: Term, leaving: int) -> None:
        """A closed link's end is at its bus's voltage, whichever way it is used (eq. 33)."""
        arc = self._arcs[leaving]
        rest, is_open = v - arc.near_v, 1 - arc.used
        if back := self._arcs.get(leaving ^ 1):
            rest, is_open = rest - back.far_v, is_open - back.used
        self._within(rest, self._circuit.min_v[bus], self._ranges.max_v[bus], is_open)

    def _pass_through(self, bus: int, entering: int, leaving: int) -> None:
        """On a chain, power that goes on in one direction has come in from the other."""
        arc, onward = self._arcs[entering], self._arcs.get(leaving)
        for part in range(2):
            kept = arc.received[part] - (onward.sent[part] if onward else 0)
            self.scip.addCons(
                kept >= self._ranges.least_need.item(bus, part) / self._base_kva * arc.used
            )

    def _add_link(self, link: int) -> None:
        arcs = [self._arcs[arc] for arc in (2 * link, 2 * link + 1) if arc in self._arcs]
        closed = quicksum(arc.used for arc in arcs)  # eq. 24
        self.scip.addCons(closed <= 1 if self._circuit.topology.switchable[link] else closed == 1)

    def _forbid_islands(self) -> None:
        """Eq. 25 lets a loop float free if it needs no power, so such buses each need a token."""
        scip, block = self.scip, self._block
        least_kw = self._ranges.least_draw[:, 0]
        idle = {bus for bus in block.buses if least_kw[bus] < _UNLOADED * self._base_kva}
        ends = self._circuit.topology.ends[block.links].tolist()
        among_idle = nx.MultiGraph([pair for pair in ends if idle.issuperset(pair)])
        has_idle_loop = bool(among_idle) and not nx.is_forest(among_idle)
        if not (has_idle_loop or (least_kw[block.buses] < 0).any()):
            return
        tokens = {arc: scip.addVar() for arc in block.arcs}
        for arc, carried in tokens.items():
            scip.addCons(carried <= len(idle) * self._arcs[arc].used)
        for bus in block.buses:
            arriving = quicksum(tokens[arc] for arc in block.into[bus])
            leaving = quicksum(tokens[arc] for arc in block.out_of[bus])
            scip.addCons(arriving - leaving == int(bus in idle))
