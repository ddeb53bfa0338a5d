"""Operating times, and the rules of Azizi et al. 2023 that compare them."""

import math

from ...powerflow.compiler import kernel, step
from .arrays import (
    CLEARING,
    DELAY_S,
    DIAL,
    EARLIEST,
    EXPONENT,
    FUSE,
    FUSE_FUSE,
    FUSE_RELAY,
    FUSE_SAVING,
    INSTANT_A,
    LEAST_S,
    NEVER_S,
    NOT_CHECKED,
    OTHER_A,
    OTHER_S,
    OWN_A,
    OWN_S,
    RECLOSER,
    RECLOSER_FUSE,
    RELAY_FUSE,
    RELAY_RELAY,
    SCALE_S,
    SENSITIVITY,
    STARTS_A,
    STRONGEST,
    SYMPATHETIC_TRIP,
    WEAKEST,
    Findings,
    Scheme,
)

_INSTANT_S = 0.01  # what an instantaneous element takes


@kernel
def operating_time_s(scheme: Scheme, device: int, curve: int, amperes: float) -> float:
    """On its CLEARING or its EARLIEST curve; NEVER_S if it would not operate."""
    law = scheme.laws[device, curve]
    if amperes >= law[INSTANT_A]:
        return _INSTANT_S + law[DELAY_S]
    if not amperes > law[STARTS_A]:
        return NEVER_S
    point, end = scheme.spans[device, curve, 0], scheme.spans[device, curve, 1]
    if point == end:
        multiple = amperes / law[STARTS_A]
        raised = multiple * multiple if law[EXPONENT] == 2 else multiple ** law[EXPONENT]
        seconds = law[SCALE_S] / max(raised - 1, 1e-12) + law[LEAST_S]
    else:
        points, log_a = scheme.points, math.log(amperes)
        while point + 1 < end and points[point + 1, 0] < log_a:
            point += 1
        log_s = points[point, 1]
        if point + 1 < end:
            along = (log_a - points[point, 0]) / (points[point + 1, 0] - points[point, 0])
            log_s += along * (points[point + 1, 1] - log_s)
        seconds = math.exp(log_s)
    return min(law[DIAL] * seconds + law[DELAY_S], NEVER_S)


@kernel
def clear_findings(findings: Findings) -> None:
    for device in range(len(findings.excess)):
        findings.fault_a[device, STRONGEST], findings.fault_a[device, WEAKEST] = 0.0, math.inf
        for rule in range(findings.excess.shape[1]):
            findings.excess[device, rule] = NOT_CHECKED


@kernel
def judge_sensitivity(scheme: Scheme, device: int, findings: Findings) -> None:
    """Eq. 16."""
    weakest_a = findings.fault_a[device, WEAKEST]
    if scheme.in_force[SENSITIVITY] and weakest_a < math.inf:
        needed_a = scheme.sensitivity_factor * scheme.pickup_a[device]
        findings.excess[device, SENSITIVITY] = _shortfall(needed_a, weakest_a)


@kernel
def judge_backup(
    scheme: Scheme, main: int, backup: int, main_a: float, backup_a: float, findings: Findings
) -> None:
    """Eqs. 17, 18 and 21 to 23, for one fault."""
    main_s = operating_time_s(scheme, main, CLEARING, main_a)
    is_fuse, amperes = scheme.kind[main] == FUSE, (main_a, backup_a)
    if scheme.kind[backup] == FUSE:
        rule = FUSE_FUSE if is_fuse else FUSE_RELAY
        backup_s = operating_time_s(scheme, backup, EARLIEST, backup_a)
        needed_s = main_s / scheme.melting_share
    else:
        behind_fuse = RECLOSER_FUSE if scheme.kind[backup] == RECLOSER else RELAY_FUSE
        rule = behind_fuse if is_fuse else RELAY_RELAY
        backup_s = operating_time_s(scheme, backup, CLEARING, backup_a)
        needed_s = main_s + scheme.interval_s
    excess = _shortfall(needed_s, backup_s)
    _note(scheme, (main, backup), rule, excess, amperes, (main_s, backup_s), findings)
    if is_fuse and scheme.saves_fuses[backup]:
        melting_s = operating_time_s(scheme, main, EARLIEST, main_a)
        fast_s = operating_time_s(scheme, backup, EARLIEST, backup_a)
        excess = _shortfall(scheme.fuse_saving_factor * fast_s, melting_s)
        _note(scheme, (main, backup), FUSE_SAVING, excess, amperes, (melting_s, fast_s), findings)


@kernel
def judge_bystander(
    scheme: Scheme, main: int, healthy: int, main_a: float, healthy_a: float, findings: Findings
) -> None:
    """A device that generators feed a fault through must outlast the one that clears it."""
    main_s = operating_time_s(scheme, main, CLEARING, main_a)
    healthy_s = operating_time_s(scheme, healthy, EARLIEST, healthy_a)
    excess, amperes, times = _shortfall(main_s, healthy_s), (healthy_a, main_a), (healthy_s, main_s)
    _note(scheme, (healthy, main), SYMPATHETIC_TRIP, excess, amperes, times, findings)


@step
def _shortfall(needed: float, available: float) -> float:
    """Relative to their mean, so that it stays between -2 and 2 for a device that never acts."""
    return -2.0 if available >= NEVER_S else 2 * (needed - available) / (needed + available)


@step
def _note(
    scheme: Scheme,
    pair: tuple[int, int],
    rule: int,
    excess: float,
    amperes: tuple[float, float],
    seconds: tuple[float, float],
    findings: Findings,
) -> None:
    """Keep this case if it is the first device's worst yet under the rule."""
    device, other = pair
    if scheme.in_force[rule] and excess > findings.excess[device, rule]:
        findings.excess[device, rule], findings.other[device, rule] = excess, other
        figures = findings.figures[device, rule]
        figures[OWN_A], figures[OTHER_A] = amperes
        figures[OWN_S], figures[OTHER_S] = seconds
