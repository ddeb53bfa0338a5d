"""How often and how quickly each method reaches the best known loss, and what each level adds.

Run `python -m benchmarks.quality`. Times are those of `optimize`: the search and the final checks,
once compiled. `benchmarks.exact` has the plain conic model's times to set beside them.
"""

import statistics
from pathlib import Path

import tieswitch
from tieswitch.agents.agent import AgentSettings
from tieswitch.agents.team import Team
from tieswitch.network.conditions import Conditions
from tieswitch.search.workbench import new_workbench

from .common.inputs import OUTSIDE

# The first eight are proved by `exact`; the rest are the best that we knew of beforehand.
_BEST_KW = {
    "civanlar16": 466.13,
    "baran33": 139.55,
    "baran69": 99.62,
    "das70": 201.41,
    "tpc84": 469.88,
    "zhang119": 869.73,
    "mantovani136": 280.19,
    "guimaraes203": 511.18,
    "bernal417": 581.6,
    OUTSIDE / "balanced/reds880": 457.04,
    OUTSIDE / "balanced/reds10476": 8888.3,
}
_TIME_LIMIT_S = 10
_ROUNDING_KW = 0.005
_ABLATIONS = {
    "Bottom agents, one round": AgentSettings(upper_moves="none", max_rounds=1),
    "+ upper exchange": AgentSettings(upper_moves="exchange", max_rounds=1),
    "+ second round": AgentSettings(upper_moves="exchange", max_rounds=2),
    "+ all rounds": AgentSettings(upper_moves="exchange"),
    "+ chains": AgentSettings(),
}


def _method_cells(study: tieswitch.Study, method: str, best_kw: float, seeds: int) -> str:
    plans = [
        tieswitch.optimize(study, method=method, seed=seed, time_limit_s=_TIME_LIMIT_S)
        for seed in range(seeds)
    ]
    losses = [plan.loss_kw for plan in plans]
    reached = sum(loss <= best_kw + _ROUNDING_KW for loss in losses)
    seconds = statistics.median(plan.seconds for plan in plans)
    return f"{reached}/{seeds} | {max(losses):.2f} | {seconds:.3f}"


def compare_methods(seeds: int) -> None:
    methods = "central", "agents", "pso"
    columns = " | ".join(f"`{method}` reached | worst kW | median s" for method in methods)
    print(f"| System | Best known kW | {columns} |\n|---|{'--:|' * 10}")
    for source, best_kw in _BEST_KW.items():
        if isinstance(source, Path) and not source.exists():
            continue
        study = tieswitch.load(source)
        count = seeds if len(study.network.buses) < 1000 else 3
        cells = " | ".join(_method_cells(study, method, best_kw, count) for method in methods)
        print(f"| {study.name} | {best_kw} | {cells} |", flush=True)


def _plan_by_agents(
    study: tieswitch.Study, seed: int, settings: AgentSettings
) -> tuple[float, float]:
    """The loss, and the share of the saving that bottom agents found."""
    bench = new_workbench(study.problem)
    bench.enter(Conditions(), study.problem.start)
    start_kw = bench.score.loss_kw
    outcome = Team(bench, seed, settings).decide(0, Conditions(), bench.plan)
    bench.visit(outcome.plan)
    bottom_kw = sum(finding.saving_kw for finding in outcome.findings if finding.level == 0)
    return bench.score.loss_kw, bottom_kw / (start_kw - bench.score.loss_kw)


def ablate(seeds: int) -> None:
    print(f"| System | Start | {' | '.join(_ABLATIONS)} | Found at the bottom |\n|---|{'--:|' * 7}")
    for name in ("baran33", "tpc84", "zhang119", "mantovani136", "guimaraes203", "bernal417"):
        study, cells, share = tieswitch.load(name), [], 0.0
        for settings in _ABLATIONS.values():
            trials = [_plan_by_agents(study, seed, settings) for seed in range(seeds)]
            loss_kw, share = map(statistics.mean, zip(*trials, strict=True))
            cells.append(f"{loss_kw:.2f}")
        start_kw = tieswitch.flow(study).loss_kw
        print(f"| {name} | {start_kw:.2f} | {' | '.join(cells)} | {share:.0%} |", flush=True)


def main() -> None:
    tieswitch.optimize("baran33")  # loads the kernels
    compare_methods(seeds=20)
    print()
    ablate(seeds=5)


if __name__ == "__main__":
    main()
