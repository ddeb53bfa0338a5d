"""Seeded synthetic networks. They stand for no real feeder."""

import math
from dataclasses import replace

import numpy as np

from tieswitch.network.elements import (
    CONSTANT_POWER,
    Bus,
    Capacitor,
    Generator,
    Line,
    Load,
    Source,
    VoltageResponse,
)
from tieswitch.network.model import Network

BASE_KV = 12.47
TOTAL_LOAD_KW = 4000.0


def random_network(
    seed,
    *,
    buses=12,
    ties=3,
    balanced=False,
    sources=1,
    missing_phases=False,
    delta_loads=False,
    zip_loads=False,
    charging=False,
    capacitors=0,
    fixed_generators=0,
    voltage_generators=0,
    dispatchable_generators=0,
    ideal_switches=False,
    locked=0.0,
    ratings=False,
    load_scale=1.0,
):
    """A radial network that supplies every load, with `ties` normally open branches.

    Buses are "b0", "b1", ..., the sources first; closed branches "l…", ties "t…". `locked` is
    the share of closed branches that cannot be switched. There are fewer ties only if no more fit.
    """
    draw = _Draw(np.random.default_rng(seed), balanced, buses)
    phases, parents = draw.tree(sources, missing_phases and not balanced)
    pairs = [(f"l{bus}", parent, bus) for bus, parent in parents.items()]
    pairs += [(f"t{n}", *pair) for n, pair in enumerate(draw.ties(ties, phases, parents), 1)]
    branches = []
    for name, near, far in pairs:
        shared = "".join(phase for phase in phases[near] if phase in phases[far])
        line = draw.line(name, near, far, shared, charging)
        if ideal_switches and draw.chance(0.25):
            line = replace(line, z_ohm=0j, shunt_siemens=0j)
        is_tie = name.startswith("t")
        switchable = is_tie or not draw.chance(locked)
        max_a = draw.between(220, 400) if ratings else None
        branches.append(replace(line, normally_open=is_tie, switchable=switchable, max_a=max_a))

    fed = list(parents)
    mean_kw = load_scale * TOTAL_LOAD_KW / len(fed)
    controls = ["fixed"] * fixed_generators + ["voltage"] * voltage_generators
    controls += ["dispatch"] * dispatchable_generators
    return Network(
        name=f"synthetic{seed}",
        buses=tuple(Bus(f"b{bus}", BASE_KV) for bus in range(buses)),
        branches=tuple(branches),
        sources=tuple(Source(f"b{bus}") for bus in range(sources)),
        loads=tuple(draw.load(bus, phases[bus], mean_kw, delta_loads, zip_loads) for bus in fed),
        capacitors=tuple(
            Capacitor(
                name=f"c{n}",
                bus=f"b{bus}",
                q_kvar=tuple(kvar * (phase in phases[bus]) for phase in "abc"),
            )
            for n, bus in enumerate(draw.some(fed, capacitors), 1)
            for kvar in [draw.between(30, 150)]
        ),
        generators=tuple(
            draw.generator(f"g{n}", bus, phases[bus], controls[n - 1])
            for n, bus in enumerate(draw.some(fed, len(controls)), 1)
        ),
    )


class _Draw:
    def __init__(self, rng, balanced, buses):
        self.rng, self.balanced, self.buses = rng, balanced, buses

    def between(self, least, most):
        return float(self.rng.uniform(least, most))

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def some(self, choices, count):
        return self.rng.choice(choices, count, replace=count > len(choices)).tolist()

    def tree(self, sources, missing_phases):
        phases, parents = ["abc"] * sources, {}
        for bus in range(sources, self.buses):
            if bus < 2 * sources:
                parents[bus] = bus - sources
            else:
                parents[bus] = int(self.rng.integers(max(bus - 5, 0), bus))
            available = phases[parents[bus]]
            if missing_phases and bus > self.buses // 3 and self.chance(0.3):
                kept = self.some(list(available), max(len(available) - self.some([1, 2], 1)[0], 1))
                available = "".join(sorted(kept))
            phases.append(available)
        return phases, parents

    def ties(self, count, phases, parents):
        pairs = [
            (near, far)
            for far in parents
            for near in range(far)
            if near != parents[far] and set(phases[near]) & set(phases[far])
        ]
        return [pairs[i] for i in self.some(range(len(pairs)), min(count, len(pairs)))]

    def line(self, name, near, far, phases, charging):
        km = self.between(0.4, 1.6) * 25 / self.buses
        own = complex(self.between(0.2, 0.5), self.between(0.3, 0.6))
        ends = {"name": name, "from_bus": f"b{near}", "to_bus": f"b{far}", "phases": phases}
        shunt = 2j * math.pi * 60 * 12e-9 * km * charging
        if self.balanced:
            return Line(**ends, z_ohm=own * km, shunt_siemens=shunt)
        spread = self.rng.uniform(0.12, 0.18, (len(phases), len(phases)))
        matrix = own * km * (spread + spread.T + np.eye(len(phases)))
        return Line(**ends, z_ohm=tuple(map(tuple, matrix.tolist())), shunt_siemens=shunt)

    def load(self, bus, phases, mean_kw, delta_loads, zip_loads):
        is_delta = delta_loads and len(phases) > 1 and self.chance(0.4)
        legs = [
            leg in phases and (not is_delta or following in phases)
            for leg, following in zip("abc", "bca", strict=True)
        ]
        shares = np.ones(3) if self.balanced else self.rng.uniform(0.6, 1.4, 3)
        p_kw = shares * legs * mean_kw / 3 * self.between(0.3, 1.7)
        response = CONSTANT_POWER
        if zip_loads and self.chance(0.7):
            response = VoltageResponse(*map(tuple, self.rng.dirichlet(np.ones(3), 2).tolist()))
        return Load(
            name=f"d{bus}",
            bus=f"b{bus}",
            p_kw=tuple(p_kw.tolist()),
            q_kvar=tuple((p_kw * self.between(0.2, 0.6)).tolist()),
            connection="delta" if is_delta else "wye",
            response=response,
            group=("homes", "shops")[bus % 2],
        )

    def generator(self, name, bus, phases, control):
        p_kw = self.between(60, 200) * len(phases)
        unit = Generator(name=name, bus=f"b{bus}", phases=phases, p_kw=p_kw, control=control)
        if control == "fixed":
            return replace(unit, q_kvar=p_kw * self.between(-0.2, 0.4))
        if control == "dispatch":
            return replace(unit, rating_kva=1.2 * p_kw, min_power_factor=0.8)
        reach_kvar = p_kw * self.between(0.3, 6)
        held_pu = self.between(0.98, 1.0)
        return replace(unit, voltage_pu=held_pu, min_q_kvar=-reach_kvar, max_q_kvar=reach_kvar)
