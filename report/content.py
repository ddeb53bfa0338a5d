"""Everything that a page shows but the messages, in JSON's own types."""

from collections.abc import Sequence
from dataclasses import replace

from ..network.conditions import Window
from ..scenarios.planning.optimizing import OptimizeResult
from ..scenarios.planning.plan_result import PlanResult
from ..scenarios.planning.planner import NOMINAL
from ..scenarios.planning.trade_offs import TradeOffResult
from ..scenarios.results import jsonable
from ..scenarios.runs.run_result import RunResult
from ..scenarios.studies.study import Study
from . import series
from .drawing import describe_network
from .page import Content
from .states import choose_windows, describe_state, solve_again

FORMAT, FORMAT_VERSION = "tieswitch report", 1


def run_content(result: RunResult) -> Content:
    content = _heading("run", result.name) | {
        "seed": result.seed,
        "stopped": result.stopped,
        "notes": result.notes,
        "answer": {
            "unit": "kWh",
            "before": result.initial_energy_loss_kwh,
            "switching": result.switching_saving_kwh,
            "generation": result.generation_saving_kwh,
            "operations": result.switch_operations,
        },
        "operations_trade_off": jsonable(result.trade_off),
        "sheet": series.describe_sheet(result.sheet_lines()),
    }
    if not result.plans:
        return content
    return content | _describe_plans(result.plans, result.plans[0].study.windows or [NOMINAL])


def plan_content(result: OptimizeResult) -> Content:
    windows = [Window(s.time, s.hours, s.conditions) for s in result.scenarios] or [NOMINAL]
    content = _heading("scenarios" if result.scenarios else "plan", result.name) | {
        "method": result.method,
        "seed": result.seed,
        "stopped": result.stopped,
        "notes": result.notes,
        "answer": {
            "unit": "kW",
            "before": result.initial_loss_kw,
            "switching": result.switching_saving_kw,
            "generation": result.generation_saving_kw,
            "operations": len(result.steps),
        },
        "sheet": series.describe_sheet(result.switching_sheet().splitlines(keepends=True)),
    }
    # One switching serves every scenario, so each shows it.
    plans = [replace(scenario, steps=result.steps) for scenario in result.scenarios] or [result]
    return content | _describe_plans(plans, windows)


def trade_off_content(result: TradeOffResult) -> Content:
    return _heading("trade-off", result.name) | {"limit_trade_off": result.to_dict()}


def _heading(kind: str, name: str) -> Content:
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "kind": kind, "name": name}


def _describe_plans(plans: Sequence[PlanResult], windows: Sequence[Window]) -> Content:
    study = plans[0].study
    return {
        "limits": study.settings.limits.model_dump(),
        "network": describe_network(study),
        "windows": series.describe_windows(plans),
        "dispatch": series.describe_dispatch(plans),
        "dispatched_units": len(plans[0].units),
        "timeline": series.describe_timeline(plans),
        "problems": series.describe_problems(plans),
        **_describe_states(study, plans, windows),
    }


def _describe_states(
    study: Study, plans: Sequence[PlanResult], windows: Sequence[Window]
) -> Content:
    """The solved network, and its protection, in each window that is on the slider."""
    chosen = choose_windows(plans, len(study.network.buses))
    flows = solve_again([plans[i] for i in chosen], [windows[i] for i in chosen])
    coordination = None
    if study.is_protected and study.network.protection:
        from .coordination import Coordination  # plain studies never load protection's kernels

        coordination = Coordination(study)
    states = []
    for index, flow in zip(chosen, flows, strict=True):
        states.append({"window": index, **describe_state(plans[index], flow)})
        if coordination and flow.converged:
            states[-1]["protection"] = coordination.describe(flow)
    return {"states": states, "curves": list(coordination.curves.values()) if coordination else []}
