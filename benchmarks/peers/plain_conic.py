"""The conic model of Mahdavi et al. 2021 as printed, in SCIP with its default settings.

Nothing is tightened and there is no warm start. The signs of eq. 23 are those of the usual
branch-flow law for power measured where it arrives. It has no generators or shunts to dispatch.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from tieswitch.search.conic.circuit import Circuit

_BASE_KVA = 1000 / 3  # per phase


def plain_model(circuit: Circuit) -> Model:
    """Its objective is the loss in kW."""
    topology, scip = circuit.topology, Model()
    scip.hideOutput()
    bands = zip(circuit.min_v.tolist(), circuit.max_v.tolist(), strict=True)
    v = [scip.addVar(lb=least, ub=most) for least, most in bands]  # eq. 31
    min_v, max_v = float(circuit.min_v.min()), float(circuit.max_v.max())
    unrated = float(np.abs(circuit.demand).sum()) / math.sqrt(min_v)
    parents: dict[int, list[Any]] = defaultdict(list)
    p_in: dict[int, list[Any]] = defaultdict(list)
    q_in: dict[int, list[Any]] = defaultdict(list)
    losses = []
    for link in circuit.links.tolist():
        i, j = topology.ends[link].tolist()
        z = circuit.impedance.item(link) * _BASE_KVA
        max_current = min(circuit.max_current.item(2 * link), unrated) / _BASE_KVA
        y, onward, back = (scip.addVar(vtype="B") for _ in range(3))
        p, q, b = (scip.addVar(lb=None) for _ in range(3))
        current2 = scip.addVar()
        drop = 2 * (z.real * p + z.imag * q) + abs(z) ** 2 * current2
        scip.addCons(v[i] - v[j] == drop + b)  # eq. 23
        scip.addCons(y == onward + back)  # eq. 24
        scip.addCons(p * p + q * q <= v[j] * current2)  # eq. 30
        scip.addCons(current2 <= max_current**2 * y)  # eq. 32
        max_power = math.sqrt(max_v) * max_current  # eqs. 28 and 29
        for term, most in (b, (max_v - min_v) * (1 - y)), (p, max_power * y), (q, max_power * y):
            scip.addCons(term <= most)  # eqs. 33 to 35
            scip.addCons(term >= -most)
        for bus, parent, p_net, q_net in (
            (j, onward, p, q),
            (i, back, -p - z.real * current2, -q - z.imag * current2),
        ):
            parents[bus].append(parent)
            p_in[bus].append(p_net)
            q_in[bus].append(q_net)
        losses.append(3 * _BASE_KVA * z.real * current2)
    for bus, choices in parents.items():
        scip.addCons(quicksum(choices) == int(not topology.is_source[bus]))  # eqs. 25 to 27
        if not topology.is_source[bus]:
            demand = circuit.demand.item(bus) / _BASE_KVA
            scip.addCons(quicksum(p_in[bus]) == demand.real)  # eq. 21
            scip.addCons(quicksum(q_in[bus]) == demand.imag)  # eq. 22
    scip.setObjective(quicksum(losses))  # eq. 20
    return scip
