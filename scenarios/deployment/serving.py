"""Live operation: a checked plan for each measurement, published for a control room."""

import json
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, Unpack

from ...agents.agent import Fallback
from ...agents.messages import PROTOCOL_VERSION
from ...agents.mqtt.broker import Broker
from ...agents.station import DEFAULT_DEADLINE_S, check_deadline_and_fallback
from ...agents.team import Carrier, Outcome, Team
from ...network.conditions import Conditions, Window
from ...network.errors import InputError, warn
from ...search.problem import Plan
from ...search.workbench import new_workbench
from ..planning.planner import Planner
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study
from .deploying import deploy
from .measurements import GRACE_SHARE, Meter

_LONGEST_WINDOW_S = 7 * 86_400


def serve(
    source: Source,
    *,
    broker: str | Broker,
    window_s: float = 900.0,
    windows: int | None = None,
    deadline_s: float = DEFAULT_DEADLINE_S,
    fallback: Fallback = "take-over",
    on_plan: Callable[[dict[str, Any]], object] | None = None,
    stop: threading.Event | None = None,
    **overrides: Unpack[Overrides],
) -> int:
    """Plan on each measurement that arrives; one is expected every `window_s`.

    `on_plan` is called with each plan as it is published. It ends after so many `windows`, or when
    `stop` is set, and returns the number of plans published.
    """
    check_deadline_and_fallback(deadline_s, fallback)
    if not 0 < window_s <= _LONGEST_WINDOW_S:
        raise InputError(f"a window must be above 0 and at most a week long, not {window_s} s")
    if windows is not None and windows < 1:
        raise InputError(f"the number of windows must be at least 1, not {windows}")
    broker = Broker(broker) if isinstance(broker, str) else broker
    study, stop = load(source, **overrides), stop or threading.Event()
    live = LivePlanner(study, window_s, fallback)
    with deploy(study, live.team, broker, deadline_s, measure=live.measure) as deployed:
        root, live.carry = deployed.root, deployed.carry
        logging.getLogger("tieswitch").info(f"Listening on {root.topics.measurements}")
        overdue_s = time.monotonic() + live.patience_s
        while not stop.is_set() and live.planned < (windows or math.inf):
            deployed.idle()
            if live.meter.has_news or time.monotonic() > overdue_s:
                overdue_s = time.monotonic() + live.patience_s
                plan = live.plan_window()
                root.publish_plan(json.dumps(plan, allow_nan=False))
                if on_plan:
                    on_plan(plan)
    return live.planned


class LivePlanner:
    """Plans one window at a time, on whatever has been measured by then."""

    def __init__(self, study: Study, window_s: float, fallback: Fallback) -> None:
        self._study, self._window_s = study, window_s
        self.patience_s = (1 + GRACE_SHARE) * window_s
        bench = new_workbench(study.problem)
        self.team = Team(bench, study.settings.seed, study.agent_settings, fallback)
        self.meter = Meter(study.network, window_s)
        self.carry: Carrier | None = None
        self.planned = 0
        self._planner = Planner(study, bench, self._search, study.switching_rules)
        if study.settings.outages:
            note = f"the outages of {study.name} belong to its profile, and are ignored in live use"
            warn(note)
        self._is_blind = False

    def measure(self, payload: bytes) -> None:
        self.meter.receive(payload, datetime.now(UTC))

    def plan_window(self) -> dict[str, Any]:
        self._is_blind, measured = not self.meter.has_news, self.meter.time
        conditions, flags = self.meter.take()
        label = datetime.now(UTC).isoformat(timespec="seconds")
        window = Window(label, self._window_s / 3600, conditions)
        result = self._planner.plan_window(self.planned, window)
        reasons = (*(f"{flag.kind}: {flag.detail}" for flag in flags), *result.degraded_reasons)
        result = replace(result, degraded=bool(reasons), degraded_reasons=reasons)
        self.planned += 1
        valid_until = datetime.now(UTC) + timedelta(seconds=self.patience_s)
        return {
            "version": PROTOCOL_VERSION,
            "run": self.team.run,
            "fingerprint": self._study.fingerprint,
            "measured_at": measured and measured.isoformat(),
            "valid_until": valid_until.isoformat(timespec="seconds"),
            "flags": sorted({flag.kind for flag in flags}),
            **result.to_dict(),
        }

    def _search(self, window: int, conditions: Conditions, start: Plan) -> Outcome:
        """Nothing is switched on the strength of old numbers."""
        if self._is_blind:
            return Outcome(start, [], 0)
        return self.team.decide(window, conditions, start, self.carry)
