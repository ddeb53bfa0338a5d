"""Restoration by trying every tree that grows from the source, with a load flow of its own.

For balanced networks of constant-power loads, with one source and a switch on every branch.
"""

import math

import numpy as np
from numba import njit


def best_restoration(network, fault, v_min_pu=0.9, weights=None):
    """The least (unserved weight, operations, loss in kW) of all that keep the limits."""
    index, kv = network.bus_index, network.buses[0].base_kv
    lines = [line for line in network.branches if line.name != fault]
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in lines])
    z_pu = np.array([line.z_ohm for line in lines]) / (1000 * kv**2)
    max_pu = np.array([(line.max_a or math.inf) * math.sqrt(3) * kv for line in lines])
    was_closed = np.array([not line.normally_open for line in lines])
    kva, weight = np.zeros(len(index), complex), np.zeros(len(index))
    for load in network.loads:
        kva[index[load.bus]] += complex(sum(load.p_kw), sum(load.q_kvar))
        weight[index[load.bus]] += sum(load.p_kw) * (weights or {}).get(load.name, 1)
    source = index[network.sources[0].bus]
    healthy = np.arange(len(index)) == source
    for _ in index:
        healthy[ends[was_closed & healthy[ends].any(axis=1)]] = True
    model = ends, z_pu, max_pu, kva, v_min_pu
    unserved, operations, loss_kw = _try_all(model, was_closed, healthy, weight, source)
    return unserved, int(operations) + (fault not in network.normally_open), loss_kw


@njit
def _try_all(model, was_closed, healthy, weight, source):
    ends = model[0]
    order, via = np.full(len(weight), source), np.zeros(len(weight), np.intp)
    live, decided = np.arange(len(weight)) == source, np.zeros(len(ends), np.int8)
    trail, size, best = [0][:0], 1, (math.inf, 0, 0.0)
    while True:
        line = _undecided_border(ends, live, decided)
        if line >= 0:  # take it; leaving it out comes later
            order[size], via[size] = ends[line, int(live[ends[line, 0]])], line
            live[order[size]], decided[line], size = True, 1, size + 1
            trail.append(line)
            continue
        unserved, operations = _tally(ends, was_closed, healthy, weight, live, decided)
        if unserved < math.inf and (unserved, operations) <= best[:2]:
            loss_kw = _loss_kw(model, order[:size], via)
            if loss_kw < math.inf and (unserved, operations, loss_kw) < best:
                best = unserved, operations, loss_kw
        while len(trail) and decided[trail[-1]] == -1:
            decided[trail.pop()] = 0
        if not len(trail):
            return best
        decided[trail[-1]], size = -1, size - 1
        live[order[size]] = False


@njit
def _undecided_border(ends, live, decided):
    for line in range(len(ends)):
        if not decided[line] and live[ends[line, 0]] != live[ends[line, 1]]:
            return line
    return -1


@njit
def _tally(ends, was_closed, healthy, weight, live, decided):
    unserved, operations = 0.0, 0
    for bus in range(len(live)):
        if not live[bus]:
            if healthy[bus]:
                return math.inf, 0
            unserved += weight[bus]
    for line in range(len(ends)):
        if live[ends[line, 0]] or live[ends[line, 1]]:
            operations += (decided[line] == 1) != was_closed[line]
    return round(unserved, 6), operations


@njit
def _loss_kw(model, order, via):
    """Infinite if a limit is broken."""
    ends, z_pu, max_pu, kva, v_min_pu = model
    voltage, current = np.ones(len(kva), np.complex128), np.zeros(len(kva), np.complex128)
    for _ in range(30):
        loss_kw, change, overloaded = 0.0, 0.0, False
        for bus in order:
            current[bus] = (kva[bus] / voltage[bus]).conjugate()
        for at in range(len(order) - 1, 0, -1):
            current[ends[via[at], 0] + ends[via[at], 1] - order[at]] += current[order[at]]
        for at in range(1, len(order)):
            bus, line = order[at], via[at]
            new = voltage[ends[line, 0] + ends[line, 1] - bus] - z_pu[line] * current[bus]
            if abs(new) < v_min_pu - 0.02:  # no later sweep moves it that far
                return math.inf
            change, voltage[bus] = max(change, abs(new - voltage[bus])), new
            loss_kw += z_pu[line].real * abs(current[bus]) ** 2
            overloaded |= abs(current[bus]) > max_pu[line] or abs(new) < v_min_pu
        if change < 1e-9:
            break
    return math.inf if overloaded else loss_kw
