"""Protection on the page: each window's tightest margins, and those devices' curves."""

import numpy as np

from ..powerflow.flow import Flow
from ..protection.checks import checks, duties
from ..protection.kernels.arrays import CLEARING, EARLIEST, NEVER_S
from ..protection.kernels.rules import operating_time_s
from ..scenarios.results import jsonable
from ..scenarios.studies.study import Study
from ..search.limits.protection import Protection
from .page import Content
from .series import rounded

MAX_CHECKS = 12
_PICKUP_MULTIPLES = 1 + np.geomspace(0.01, 1000, 120)  # closest where a curve is steepest


class Coordination:
    """`curves` gathers those of every device that `describe` has named."""

    def __init__(self, study: Study) -> None:
        self._judge = judge = Protection(study.margins).judge(study.problem.grid)
        self._row_of = {device.name: row for row, device in enumerate(judge.devices)}
        self.curves: dict[str, Content] = {}

    def describe(self, flow: Flow) -> Content:
        found = checks(self._judge, flow)
        tightest = found[:MAX_CHECKS]
        named = {name for check in tightest for name in (check.device, check.other) if name}
        for name in sorted(named - self.curves.keys()):
            self.curves[name] = self._curves_of(name)
        return {
            "count": len(found),
            "checks": jsonable(tightest),
            "duties": [jsonable(duty) for duty in duties(self._judge, flow) if duty.name in named],
        }

    def _curves_of(self, name: str) -> Content:
        row, scheme = self._row_of[name], self._judge.scheme
        device = self._judge.devices[row]
        currents_a = (device.pickup_a * _PICKUP_MULTIPLES).tolist()
        if device.instant_a:  # a point on each side of the step
            currents_a = sorted([*currents_a, device.instant_a * 0.9999, device.instant_a])

        def times_s(curve: int) -> list[float | None]:
            seconds = (operating_time_s(scheme, row, curve, amperes) for amperes in currents_a)
            return [rounded(float(s), 6) if s < NEVER_S else None for s in seconds]

        clearing, earliest = times_s(CLEARING), times_s(EARLIEST)
        return {
            "name": name,
            "kind": device.kind,
            "current_a": [rounded(amperes, 2) for amperes in currents_a],
            "clearing_s": clearing,
            "earliest_s": None if earliest == clearing else earliest,
        }
