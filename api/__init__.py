"""Least-loss switching and dispatch for unbalanced distribution networks.

The names listed here are the public interface. The subpackages are internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tieswitch.agents.faults import Faults
    from tieswitch.agents.mqtt.broker import Broker, BrokerError
    from tieswitch.network.errors import (
        InputError,
        MissingExtraError,
        TieswitchError,
        TieswitchWarning,
        UnsupportedError,
    )
    from tieswitch.reporting import run, write_report
    from tieswitch.scenarios.analyses.hierarchy import Hierarchy, decompose
    from tieswitch.scenarios.analyses.load_flow import FlowResult, flow
    from tieswitch.scenarios.analyses.protection import ProtectionResult, protect
    from tieswitch.scenarios.analyses.restoration import contingencies, restore
    from tieswitch.scenarios.analyses.restoration_result import ContingencyResult, RestoreResult
    from tieswitch.scenarios.analyses.siting import SiteResult, site
    from tieswitch.scenarios.catalogue import cases
    from tieswitch.scenarios.deployment.hosting import host_agents
    from tieswitch.scenarios.deployment.serving import serve
    from tieswitch.scenarios.planning.optimizing import OptimizeResult, optimize
    from tieswitch.scenarios.planning.plan_result import PlanResult
    from tieswitch.scenarios.planning.trade_offs import TradeOffResult, trade_off
    from tieswitch.scenarios.runs.run_result import RunResult
    from tieswitch.scenarios.runs.simulation import Simulation
    from tieswitch.scenarios.studies.loading import load
    from tieswitch.scenarios.studies.starter import init
    from tieswitch.scenarios.studies.study import Study
    from tieswitch.scenarios.studies.writing import convert
    from tieswitch.scenarios.sweeps.sweeping import SweepResult, sweep
    from tieswitch.scenarios.tracing import TraceResult, follow, trace

__version__ = "0.1.0"
__all__ = [
    "Broker",
    "BrokerError",
    "ContingencyResult",
    "Faults",
    "FlowResult",
    "Hierarchy",
    "InputError",
    "MissingExtraError",
    "OptimizeResult",
    "PlanResult",
    "ProtectionResult",
    "RestoreResult",
    "RunResult",
    "Simulation",
    "SiteResult",
    "Study",
    "SweepResult",
    "TieswitchError",
    "TieswitchWarning",
    "TraceResult",
    "TradeOffResult",
    "UnsupportedError",
    "cases",
    "contingencies",
    "convert",
    "decompose",
    "flow",
    "follow",
    "host_agents",
    "init",
    "load",
    "optimize",
    "protect",
    "restore",
    "run",
    "serve",
    "site",
    "sweep",
    "trace",
    "trade_off",
    "write_report",
]

# Each name is imported on first use, so that `tieswitch --help` waits for no numerical library.
_NAMES_BY_MODULE = {
    "agents.faults": ("Faults",),
    "agents.mqtt.broker": ("Broker", "BrokerError"),
    "network.errors": (
        "InputError",
        "MissingExtraError",
        "TieswitchError",
        "TieswitchWarning",
        "UnsupportedError",
    ),
    "reporting": ("run", "write_report"),
    "scenarios.analyses.hierarchy": ("Hierarchy", "decompose"),
    "scenarios.analyses.load_flow": ("FlowResult", "flow"),
    "scenarios.analyses.protection": ("ProtectionResult", "protect"),
    "scenarios.analyses.restoration": ("contingencies", "restore"),
    "scenarios.analyses.restoration_result": ("ContingencyResult", "RestoreResult"),
    "scenarios.analyses.siting": ("SiteResult", "site"),
    "scenarios.catalogue": ("cases",),
    "scenarios.deployment.hosting": ("host_agents",),
    "scenarios.deployment.serving": ("serve",),
    "scenarios.planning.optimizing": ("OptimizeResult", "optimize"),
    "scenarios.planning.plan_result": ("PlanResult",),
    "scenarios.planning.trade_offs": ("TradeOffResult", "trade_off"),
    "scenarios.runs.run_result": ("RunResult",),
    "scenarios.runs.simulation": ("Simulation",),
    "scenarios.studies.loading": ("load",),
    "scenarios.studies.starter": ("init",),
    "scenarios.studies.study": ("Study",),
    "scenarios.studies.writing": ("convert",),
    "scenarios.sweeps.sweeping": ("SweepResult", "sweep"),
    "scenarios.tracing": ("TraceResult", "follow", "trace"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
