"""Where runs meet their report, which lies in the layer above them."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from tieswitch import report
from tieswitch.network.errors import InputError
from tieswitch.scenarios.planning.optimizing import OptimizeResult
from tieswitch.scenarios.planning.trade_offs import TradeOffResult
from tieswitch.scenarios.runs import running
from tieswitch.scenarios.runs.run_result import RunResult

_Arguments = ParamSpec("_Arguments")
_Path = str | os.PathLike[str]


def _with_report(plan: Callable[_Arguments, RunResult]) -> Callable[_Arguments, RunResult]:
    @wraps(plan, assigned=("__name__", "__qualname__", "__doc__"))
    def run(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> RunResult:
        result = plan(*arguments, **keywords)
        if result.folder and result.plans:
            report.write_run_report(result)
        return result

    return run


run = _with_report(running.run)


def write_report(
    subject: _Path | OptimizeResult | TradeOffResult, path: _Path | None = None
) -> Path:
    """Write a run folder's report again, or that of a plan or a trade-off to a new `path`."""
    if isinstance(subject, OptimizeResult) and path is not None:
        return report.write_plan_report(subject, path)
    if isinstance(subject, TradeOffResult) and path is not None:
        return report.write_trade_off_report(subject, path)
    if isinstance(subject, str | os.PathLike) and path is None:
        return report.rebuild(subject)
    raise InputError("give a run's folder alone, or a plan or a trade-off and a path")
