"""Running some of a study's agents on this host, for whichever run calls them."""

import logging
import threading
import zlib
from collections.abc import Sequence
from typing import Unpack

from ...agents.agent import AgentSettings
from ...agents.mqtt.agent_host import AgentHost
from ...agents.mqtt.broker import Broker
from ...agents.mqtt.protocol import Identity
from ...agents.team import Team
from ...decomposition.hierarchy import ROOT
from ...network.conditions import Conditions
from ...network.errors import InputError, did_you_mean, some_of
from ...search.workbench import new_workbench
from ..catalogue import DEFAULT_STUDY, bundled_paths
from ..nominal import solve_nominal
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study

EVERY_AGENT = "all"


def host_agents(
    source: Source,
    names: Sequence[str],
    *,
    broker: str | Broker,
    stop: threading.Event | None = None,
    **overrides: Unpack[Overrides],
) -> int:
    """Work for every run of this study that waits for agents, until `stop` is set.

    `names` are those that `decompose` gives, or ["all"]. Returns the number of runs joined.
    """
    broker = Broker(broker) if isinstance(broker, str) else broker
    if broker.is_embedded:
        raise InputError("an agent joins a broker that is already running: give its mqtt:// URL")
    study = load(source, **overrides)
    return keep_hosting(study, identify(study), names, broker, stop or threading.Event())


def keep_hosting(
    study: Study,
    identity: Identity,
    names: Sequence[str],
    broker: Broker,
    stop: threading.Event,
    only_run: str | None = None,
) -> int:
    team = Team(new_workbench(study.problem), study.settings.seed, study.agent_settings)
    chosen = _choose(team, [names] if isinstance(names, str) else names)
    with AgentHost(team, broker, identity, chosen, only_run) as host:
        warm_up(study)
        logging.getLogger("tieswitch").info(f"{some_of(chosen)} ready at {broker.address}")
        while not stop.is_set():
            host.pump()
    return host.runs_joined


def _choose(team: Team, names: Sequence[str]) -> list[str]:
    known = [name for name in team.subsystems if name != ROOT]
    problems = [
        "the root runs inside `tieswitch run` or `tieswitch serve`"
        if name == ROOT
        else f"there is no agent '{name}'{did_you_mean(name, known)}"
        for name in names
        if name not in (*known, EVERY_AGENT)
    ]
    if problems or not names:
        choice = f"choose from {some_of(known, 40)}, or {EVERY_AGENT}"
        raise InputError(*(f"{problem}: {choice}" for problem in problems or ["name an agent"]))
    return known if EVERY_AGENT in names else list(dict.fromkeys(names))


def identify(study: Study) -> Identity:
    """The fingerprint that a run and its agents compare, and an outline to say what differs."""
    network, settings = study.network, study.settings
    outline = {
        "network": f"{len(network.buses)} buses, checksum {_checksum(study.network_elements)}",
        "profile": f"{len(study.windows)} windows, checksum {_checksum(list(study.plain_windows))}",
        "limits": repr(settings.limits.model_dump()),
        "objective": repr(settings.objective.model_dump()),
        "agents": repr(settings.agents.model_dump()),
    }
    short = {part: text[:1000] for part, text in outline.items()}
    return Identity(fingerprint=study.agents_fingerprint, outline=short)


def _checksum(content: object) -> str:
    return f"{zlib.crc32(repr(content).encode()):08x}"


def warm_up(study: Study) -> None:
    """Compile or load the kernels on a small case of the same kind, while no deadline runs."""
    if not study.problem.is_plain:
        study.problem.check(solve_nominal(study.problem.grid))  # for the limits on fault currents
    has_dispatch = bool(len(study.problem.grid.dispatchable))
    if study.is_protected:
        name = "baran33-dg-sop-protected" if has_dispatch else "baran33-protected"
    else:
        name = DEFAULT_STUDY if has_dispatch else "baran33"
    small = load(bundled_paths()[name], max_loops=min(study.problem.max_loops, 1)).problem
    Team(new_workbench(small), 0, AgentSettings(max_rounds=1)).decide(0, Conditions(), small.start)
