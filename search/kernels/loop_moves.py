"""What closing a loop, opening a link, or both would add to the loss, with load currents frozen.

`looping/estimate.py` gives the idea. A column is one of the sets of currents whose losses add up.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from typing import NamedTuple

from ...powerflow.compiler import inline, kernel, step
from ...powerflow.kernels.arrays import Complexes, Flags, Floats


class Circuit(NamedTuple):
    impedance: Complexes  # [link]
    resistance: Floats  # [link]
    current: Complexes  # [link, column]
    open_loops: Floats  # [loop, link]: 1 or -1 along each; all 0 in a row that closes nothing
    drive: Complexes  # [loop, column]: the voltage across its open point


class ClosedLoops(NamedTuple):
    """How those that are closed already answer a voltage v put into one link."""

    direction: Floats  # [closed loop, link]
    per_volt: Complexes  # [closed loop, link]: the current round it
    admittance: Complexes  # [link]: the current in the link itself
    curvature: Floats  # [link]: the loss rises by curvature |v|^2 - 2 Re(conj(v) slope)
    slope: Complexes  # [link, column]


class Prices(NamedTuple):
    spread: Complexes  # [loop, link]: a unit current at its point, once closed loops have answered
    met: Complexes  # [loop]: the impedance that this current meets
    costs_kw: Floats  # [loop, link to open]; a last column is for opening none


class Closing(NamedTuple):
    """Scratch for the loop in hand."""

    shared: Complexes  # [closed loop]: the impedance, and later the resistance, shared with it
    circulating: Complexes  # [column]: the current that closing it lets flow
    pull: Complexes  # [column]: the sum of resistance * current along its spread


@kernel
def price_moves(
    circuit: Circuit, closed: ClosedLoops, may_open: Flags, closing: Closing, prices: Prices
) -> None:
    """Fill `prices`, whose spreads start at 0. A cost that `may_open` rules out is left alone."""
    for loop in range(len(may_open)):
        spread = prices.spread[loop]
        met = prices.met[loop] = _find_spread(circuit, closed, loop, closing.shared, spread)
        resistance = _sum_along(circuit, closed, spread, closing)
        closing_kw = 0.0
        for column in range(len(closing.pull)):
            flowing = closing.circulating[column] = circuit.drive[loop, column] * _reciprocal(met)
            pull = closing.pull[column]
            closing.pull[column] += resistance * flowing
            closing_kw += (flowing.conjugate() * (pull + closing.pull[column])).real
        prices.costs_kw[loop, -1] = closing_kw
        for link in range(len(spread)):
            if may_open[loop, link]:
                opening_kw = _opening_kw(
                    circuit, closed, closing, link, spread[link], met, resistance
                )
                prices.costs_kw[loop, link] = closing_kw + opening_kw


@step
def _find_spread(
    circuit: Circuit, closed: ClosedLoops, loop: int, shared: Complexes, spread: Complexes
) -> complex:
    """Returns the impedance met, or 1 if there is no loop to close."""
    own, met = circuit.open_loops[loop], 0j
    for other in range(len(shared)):
        shared[other] = 0
    for link in range(len(own)):
        for other in range(len(shared) if own[link] else 0):
            shared[other] += own[link] * closed.direction[other, link] * circuit.impedance[link]
    for link in range(len(own)):
        if own[link] or closed.admittance[link] != 0:
            spread[link] = own[link]
            for other in range(len(shared)):
                spread[link] -= shared[other] * closed.per_volt[other, link]
            met += spread[link] * own[link] * circuit.impedance[link]
    return met if met != 0 else 1 + 0j


@step
def _sum_along(circuit: Circuit, closed: ClosedLoops, spread: Complexes, closing: Closing) -> float:
    """Fill the pull and the shared resistances, and return the spread's own resistance."""
    shared, pull, resistance = closing.shared, closing.pull, 0.0
    for other in range(len(shared)):
        shared[other] = 0
    for column in range(len(pull)):
        pull[column] = 0
    for link in range(len(spread)):
        if spread[link] != 0:
            drop = spread[link] * circuit.resistance[link]
            resistance += (drop.conjugate() * spread[link]).real
            for other in range(len(shared)):
                shared[other] += drop * closed.direction[other, link]
            for column in range(len(pull)):
                pull[column] += drop.conjugate() * circuit.current[link, column]
    return resistance


@inline
def _opening_kw(
    circuit: Circuit,
    closed: ClosedLoops,
    closing: Closing,
    link: int,
    passed: complex,
    met: complex,
    resistance: float,
) -> float:
    """Opening a link is putting into it the voltage that cancels its current."""
    share, coupling, added_kw = passed * _reciprocal(met), 0j, 0.0
    for other in range(len(closing.shared)):
        coupling += closing.shared[other] * closed.per_volt[other, link].conjugate()
    impedance = _reciprocal(closed.admittance[link] + share * passed)
    curvature = closed.curvature[link] + 2 * (coupling * share).real
    curvature += (share * share.conjugate()).real * resistance
    for column in range(len(closing.pull)):
        flowing = closing.circulating[column]
        volts = (circuit.current[link, column] + passed * flowing) * impedance
        slope = closed.slope[link, column] + coupling * flowing
        slope += share.conjugate() * closing.pull[column]
        added_kw += (volts.conjugate() * (curvature * volts - 2 * slope)).real
    return added_kw


@inline
def _reciprocal(value: complex) -> complex:
    """Quicker than complex division. 0 gives 1."""
    squared = value.real**2 + value.imag**2
    return value.conjugate() * (1 / squared) if squared else 1 + 0j
