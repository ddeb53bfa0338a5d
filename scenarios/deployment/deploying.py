"""Setting up a run over MQTT: the broker, the root, and the other agents."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from ...agents.messages import DecisionMessage, StartMessage
from ...agents.mqtt.broker import Broker, BrokerError
from ...agents.mqtt.root_host import RootHost
from ...agents.team import Recorder, Team
from ...network.errors import some_of, warn
from ..studies.study import Study
from .agent_processes import AgentProcesses
from .hosting import identify, warm_up

_START_UP_S = 300.0  # for processes of our own, on a large network or a crowded machine


@dataclass(frozen=True)
class Deployment:
    root: RootHost
    processes: AgentProcesses | None

    def carry(self, start: StartMessage) -> DecisionMessage:
        self._revive()
        return self.root.carry(start)

    def idle(self) -> None:
        """A moment's wait between windows."""
        self._revive()
        self.root.pump()

    def _revive(self) -> None:
        if self.processes:
            self.processes.revive()


@contextmanager
def deploy(
    study: Study,
    team: Team,
    broker: Broker,
    deadline_s: float,
    record: Recorder | None = None,
    measure: Callable[[bytes], object] | None = None,
) -> Iterator[Deployment]:
    """Yields once every agent has joined. A live service, with `measure`, may lack some."""
    identity = identify(study)
    with ExitStack() as stack:
        if broker.is_embedded:
            broker = _start_broker(stack, broker, is_shared=bool(measure or broker.wait_s))
        root = stack.enter_context(RootHost(team, broker, identity, deadline_s, record, measure))
        warm_up(study)
        if broker.wait_s is None:
            processes = AgentProcesses(study, identity, broker, team.run, root.others)
            stack.enter_context(processes)
            if reports := root.gather(_START_UP_S, processes.ended):
                reports = processes.exit_messages(processes.ended()) or reports
                raise BrokerError(f"the agents could not start: {'; '.join(reports)}")
            yield Deployment(root, processes)
        else:
            _wait_for_agents(root, broker.wait_s, needs_all=measure is None)
            yield Deployment(root, None)


def _start_broker(stack: ExitStack, broker: Broker, is_shared: bool) -> Broker:
    from ...agents.mqtt.embedded import embedded_broker  # amqtt is slow to import

    address = stack.enter_context(embedded_broker(broker.address.port))
    if is_shared:
        logging.getLogger("tieswitch").info(f"The broker is at {address}")
    return replace(broker, url=str(address))


def _wait_for_agents(root: RootHost, wait_s: float, needs_all: bool) -> None:
    logging.getLogger("tieswitch").info(f"Waiting up to {wait_s:g} s for {some_of(root.others)}")
    if reports := root.gather(wait_s, lambda: False):
        lines = "".join(f"\n- {report}" for report in reports)
        problem = (
            f"not every agent joined at site '{root.broker.site}'. "
            f"Start each with `tieswitch agent`, on the same study and options:{lines}"
        )
        if needs_all:
            raise BrokerError(problem)
        warn(problem)
