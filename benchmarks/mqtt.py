"""What Mosquitto adds to a window, beside the same agents in one process.

Run `python -m benchmarks.mqtt`. Each trial plans the nominal load from the normal state, which is
the window with the most rounds. Starting the processes is left out. Messages and bytes are the
agents' own, without heartbeats or MQTT's framing.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import tieswitch
from tieswitch.agents.messages import OPERATOR, Message
from tieswitch.agents.station import DEFAULT_DEADLINE_S
from tieswitch.agents.team import Carrier, Team
from tieswitch.network.conditions import Conditions
from tieswitch.scenarios.deployment.deploying import deploy
from tieswitch.search.workbench import new_workbench

TARGET_S = 0.25
"""The most that a window of mantovani136 may take beyond its time in one process."""
_PROJECT = Path(__file__).resolve().parents[1]
SYSTEMS = (
    ("zhang119", 2),
    ("mantovani136", 2),
    ("mantovani136", 4),
    (_PROJECT.parent / "shared/data/outside/balanced/reds880", 4),
)
_HEADER = (
    "| System | Agents | Agent processes | In one process | Over Mosquitto | Added "
    "| Messages | kB | Same plan |\n|---|--:|--:|--:|--:|--:|--:|--:|---|"
)


def main(systems: Sequence[tuple[str | Path, int]] = SYSTEMS, trials: int = 15) -> None:
    sys.path.append(str(_PROJECT / "tests" / "support"))
    from brokers import Mosquitto

    print(_HEADER)
    for source, processes in systems:
        if isinstance(source, Path) and not source.exists():
            print(f"| {source.name} | not on this machine |")
            continue
        study = tieswitch.load(source)
        users = [agent.name for agent in tieswitch.decompose(study).agents]
        with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder), users) as mosquitto:
            print(_compare(study, mosquitto.broker(processes=processes), trials), flush=True)
    print(f"\nMedians of {trials} windows, under deploy/mosquitto.conf (TLS) on loopback.")
    print(f"Target: mantovani136 adds at most {1000 * TARGET_S:.0f} ms.")


def _compare(study: tieswitch.Study, broker: tieswitch.Broker, trials: int) -> str:
    team, seen = Team(new_workbench(study.problem), 0, study.agent_settings), list[Message]()
    local_s, remote_s, agreements = [], [], []
    with deploy(study, team, broker, DEFAULT_DEADLINE_S, seen.append) as deployment:
        _time_window(team, 0, deployment.carry)
        seen.clear()
        for window in range(1, trials + 1):
            alone_s, alone = _time_window(team, window, None)
            spread_s, spread = _time_window(team, window, deployment.carry)
            local_s.append(alone_s)
            remote_s.append(spread_s)
            agreements.append(alone == spread)
    sizes = [len(message.to_json().encode()) for message in seen if message.sender != OPERATOR]
    added_s = [remote - local for remote, local in zip(remote_s, local_s, strict=True)]
    times = [f"{1000 * statistics.median(each):,.0f} ms" for each in (local_s, remote_s, added_s)]
    traffic = f"{len(sizes) / trials:.0f}", f"{sum(sizes) / trials / 1000:.1f}"
    verdict = "yes" if all(agreements) else "NO"
    cells = study.name, len(team.agents), broker.processes, *times, *traffic, verdict
    return f"| {' | '.join(map(str, cells))} |"


def _time_window(team: Team, window: int, carry: Carrier | None) -> tuple[float, object]:
    """The failures are compared too: a parent's standing in would not be a fair time."""
    began_s = time.perf_counter()
    outcome = team.decide(window, Conditions(), team.context.bench.problem.start, carry)
    elapsed_s = time.perf_counter() - began_s
    return elapsed_s, (team.context.vocabulary.state(outcome.plan), outcome.failures)


if __name__ == "__main__":
    main()
