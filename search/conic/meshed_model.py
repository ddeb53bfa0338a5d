"""The mixed-integer conic model of closed-loop operation (Macedo et al. 2022, eqs. 1 to 20)."""

import math
from collections import defaultdict

import numpy as np
from pyscipopt import Model, quicksum

from ...powerflow.kernels.arrays import Floats
from ..limits.closed_ties import ClosedTies, NeverTogether, SourceCapacity
from ..looping.bench import LoopBench
from .circuit import CURRENT_ROOM, Circuit
from .terms import Term, add_unit, curtailment_kw, model_units

_MOST_ANGLE = math.pi / 4  # of a bus, from the source
_MOST_V = 4  # squared voltage, where the band has no upper edge


class MeshedModel:
    """`scip` holds the model. Its objective is the plan's cost, in units of `cost_unit_kw`."""

    def __init__(self, bench: LoopBench, circuits: list[Circuit], max_loss_kw: float) -> None:
        self.scip = scip = Model()
        scip.hideOutput()
        self.problem, first = bench.problem, circuits[0]
        self.topology, self.links = first.topology, first.links.tolist()
        self.buses: list[int] = np.unique(self.topology.ends[self.links]).tolist()
        self.closed: dict[int, Term] = {
            link: scip.addVar(vtype="B", lb=0 if self.problem.openable[link] else 1)
            for link in self.links
        }
        self._add_topology()
        total_kva = max(map(_total_kva, circuits))
        self.base_kva, self.cost_unit_kw = model_units(first, self.links, total_kva)
        costs_kw = []
        for circuit, (weight, state) in zip(circuits, bench.weighted_states(), strict=True):
            # Eq. 5 wants an estimate of each voltage: that of the best plan so far.
            estimate = np.nan_to_num(np.abs(state.voltage[:, 0]), nan=1)
            estimate = np.clip(estimate, np.sqrt(circuit.min_v), np.sqrt(circuit.max_v))
            most_kw = max_loss_kw / weight if weight else math.inf
            costs_kw.append(float(weight) * _Scenario(self, circuit, estimate, most_kw).cost_kw)
        scip.setObjective(quicksum(costs_kw) / self.cost_unit_kw)  # eq. 1

    def within(self, term: Term, most: float, switch: Term) -> None:
        """Hold the term's size to `most` if the switch is 1, and to 0 if it is 0."""
        self.scip.addCons(term <= float(most) * switch)
        self.scip.addCons(term >= -float(most) * switch)

    def _add_topology(self) -> None:
        scip, topology, problem = self.scip, self.topology, self.problem
        fed = [bus for bus in self.buses if not topology.is_source[bus]]
        count = quicksum(self.closed.values())
        scip.addCons((len(fed) <= count) <= len(fed) + problem.max_loops)  # eq. 17
        arriving: dict[int, list[Term]] = defaultdict(list)
        for link, closed in self.closed.items():
            tokens, (near, far) = scip.addVar(lb=None), topology.ends[link].tolist()
            self.within(tokens, len(fed), closed)  # eq. 19
            arriving[far].append(tokens)
            arriving[near].append(-tokens)
        for bus in fed:
            scip.addCons(quicksum(arriving[bus]) == 1)  # eqs. 18 and 20
        for limit in problem.switching_limits:
            if isinstance(limit, ClosedTies):
                self._close_at_most(limit.most, np.flatnonzero(~topology.normally_closed).tolist())
            elif isinstance(limit, NeverTogether):
                for links in limit.links:
                    self._close_at_most(1, links)

    def _close_at_most(self, most: int, links: list[int]) -> None:
        if among := [closed for link, closed in self.closed.items() if link in links]:
            self.scip.addCons(quicksum(among) <= most)


class _Scenario:
    """One scenario's load flow. `p` and `q` are what a link delivers to its second end."""

    def __init__(
        self, model: MeshedModel, circuit: Circuit, estimate: Floats, max_loss_kw: float
    ) -> None:
        self._model, self._circuit, self._estimate = model, circuit, estimate
        scip, base = model.scip, model.base_kva
        self._max_l = _squared_currents(circuit, max_loss_kw / 3) / base**2
        self._v = {b: scip.addVar(lb=circuit.min_v[b], ub=circuit.max_v[b]) for b in model.buses}
        self._angle = {bus: self._add_angle(bus) for bus in model.buses}
        self._used: dict[int, list[tuple[Term, Term]]] = defaultdict(list)
        """By each bus's branches, loads and, negatively, generators."""
        self._upstream: dict[int, list[tuple[Term, Term]]] = defaultdict(list)
        """The same for a source's own impedance, which its capacity leaves out."""
        costs_kw = [self._add_link(link) for link in model.links]
        for unit, bus in enumerate(circuit.unit_bus.tolist()):
            p, q = add_unit(scip, circuit, unit, base)  # eqs. 14 to 16
            self._used[bus].append((-p, -q))
            costs_kw.append(curtailment_kw(circuit, unit, base * p, base * q))
        for bus in model.buses:
            self._add_bus(bus)
        self.cost_kw: Term = quicksum(costs_kw)

    def _add_angle(self, bus: int) -> Term:
        circuit = self._circuit
        centre = circuit.source_angle[bus if circuit.topology.is_source[bus] else circuit.source]
        reach = 0 if circuit.topology.is_source[bus] else _MOST_ANGLE
        return self._model.scip.addVar(lb=centre - reach, ub=centre + reach)

    def _add_link(self, link: int) -> Term:
        """Returns its loss in kW."""
        model, circuit, v = self._model, self._circuit, self._v
        scip, closed, (near, far) = model.scip, model.closed[link], model.topology.ends[link]
        impedance, max_l = circuit.impedance.item(link) * model.base_kva, self._max_l.item(link)
        r, x, top = impedance.real, impedance.imag, circuit.max_v.item(far)
        p, q, current2 = scip.addVar(lb=None), scip.addVar(lb=None), scip.addVar(ub=max_l)
        scip.addCons(current2 <= max_l * closed)  # eq. 9
        for power in (p, q):
            model.within(power, math.sqrt(top * max_l), closed)  # eqs. 10 and 11
        # Eq. 6, with a copy of the voltage that vanishes as the switch opens: a tighter bound.
        far_v = scip.addVar(ub=top)
        scip.addCons(far_v <= top * closed)
        scip.addCons(far_v <= v[far] - circuit.min_v.item(far) * (1 - closed))
        scip.addCons(p * p + q * q <= far_v * current2)
        fall = v[near] - v[far] - 2 * (r * p + x * q) - abs(impedance) ** 2 * current2
        span = circuit.max_v[[near, far]].max() - circuit.min_v[[near, far]].min()
        model.within(fall, span, 1 - closed)  # eqs. 4 and 7
        turn = (x * p - r * q) / float(self._estimate[near] * self._estimate[far])
        swing = 2 * _MOST_ANGLE + np.ptp(circuit.source_angle[circuit.topology.is_source])
        model.within(self._angle[near] - self._angle[far] - turn, swing, 1 - closed)  # eqs. 5, 8
        self._used[near].append((p + r * current2, q + x * current2))
        (self._used if circuit.lossy[link] else self._upstream)[far].append((-p, -q))
        return 3 * model.base_kva * r * float(circuit.lossy[link]) * current2

    def _add_bus(self, bus: int) -> None:
        model, circuit, scip = self._model, self._circuit, self._model.scip
        demand, shunt = (x.item(bus) / model.base_kva for x in (circuit.demand, circuit.shunt))
        own = demand.real + shunt.real * self._v[bus], demand.imag + shunt.imag * self._v[bus]
        used = [own[part] + quicksum(term[part] for term in self._used[bus]) for part in range(2)]
        if not model.topology.is_source[bus]:
            for part in range(2):  # eqs. 2 and 3
                scip.addCons(used[part] + quicksum(term[part] for term in self._upstream[bus]) == 0)
        for limit in model.problem.limits:
            if isinstance(limit, SourceCapacity):
                self._add_capacity(limit, bus, used)

    def _add_capacity(self, limit: SourceCapacity, bus: int, used: list[Term]) -> None:
        model, scip = self._model, self._model.scip
        for name, most_kva in limit.max_kva.items():
            if model.topology.network.bus_index[name] == bus:
                p, q = scip.addVar(lb=None), scip.addVar(lb=None)
                scip.addCons(p == used[0])
                scip.addCons(q == used[1])
                scip.addCons(p * p + q * q <= (most_kva / 3 / model.base_kva) ** 2)  # eq. 13


def _total_kva(circuit: Circuit) -> float:
    outputs = np.maximum(np.abs(circuit.least_output), np.abs(circuit.most_output))
    shunts = np.abs(circuit.shunt) * np.minimum(circuit.max_v, _MOST_V)
    return float(np.abs(circuit.demand).sum() + shunts.sum() + outputs.sum())


def _squared_currents(circuit: Circuit, max_loss: float) -> Floats:
    """No link carries more than its rating, or than what takes all the loss.

    Nor does it carry twice all buses' currents and what unequal sources can drive round a loop.
    """
    is_source, sizes = circuit.topology.is_source, np.abs(circuit.impedance[circuit.links])
    sources = np.sqrt(circuit.max_v[is_source]) * np.exp(1j * circuit.source_angle[is_source])
    driven = np.abs(sources - sources[:, None]).max() / sizes.min(initial=np.inf, where=sizes > 0)
    lowest = math.sqrt(circuit.min_v[circuit.min_v > 0].min())
    all_buses = (2 * (_total_kva(circuit) / lowest + is_source.sum() * driven)) ** 2
    most = np.minimum(circuit.rated_l, circuit.affordable_l(max_loss))
    return CURRENT_ROOM * np.minimum(most, all_buses)
