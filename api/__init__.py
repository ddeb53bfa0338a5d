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
    from tieswitch.scenarios.catalogue import cases
    from tieswitch.scenarios.exporting import convert
    from tieswitch.scenarios.flow_result import FlowResult, flow
    from tieswitch.scenarios.hierarchy_result import Hierarchy, decompose
    from tieswitch.scenarios.hosting import host_agents
    from tieswitch.scenarios.optimizing import OptimizeResult, optimize
    from tieswitch.scenarios.plan_result import PlanResult
    from tieswitch.scenarios.protecting import ProtectionResult, protect
    from tieswitch.scenarios.restoring import (
        ContingencyResult,
        RestoreResult,
        contingencies,
        restore,
    )
    from tieswitch.scenarios.run_result import RunResult
    from tieswitch.scenarios.serving import serve
    from tieswitch.scenarios.simulation import Simulation
    from tieswitch.scenarios.siting import SiteResult, site
    from tieswitch.scenarios.starter import init
    from tieswitch.scenarios.study import Study, load
    from tieswitch.scenarios.sweeping import SweepResult, sweep
    from tieswitch.scenarios.tracing import TraceResult, follow, trace
    from tieswitch.scenarios.trading import TradeOffResult, trade_off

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
    "scenarios.catalogue": ("cases",),
    "scenarios.exporting": ("convert",),
    "scenarios.flow_result": ("FlowResult", "flow"),
    "scenarios.hierarchy_result": ("Hierarchy", "decompose"),
    "scenarios.hosting": ("host_agents",),
    "scenarios.optimizing": ("OptimizeResult", "optimize"),
    "scenarios.plan_result": ("PlanResult",),
    "scenarios.protecting": ("ProtectionResult", "protect"),
    "scenarios.restoring": ("ContingencyResult", "RestoreResult", "contingencies", "restore"),
    "scenarios.run_result": ("RunResult",),
    "scenarios.serving": ("serve",),
    "scenarios.simulation": ("Simulation",),
    "scenarios.siting": ("SiteResult", "site"),
    "scenarios.starter": ("init",),
    "scenarios.tracing": ("TraceResult", "follow", "trace"),
    "scenarios.study": ("Study", "load"),
    "scenarios.sweeping": ("SweepResult", "sweep"),
    "scenarios.trading": ("TradeOffResult", "trade_off"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
