"""The agents over real brokers: the same plans as in one process, whatever goes wrong."""

import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache

import psutil
import pytest
from brokers import (
    Mosquitto,
    client_of,
    decided,
    free_port,
    hosting,
    started,
    wait_until,
    write_profile,
)

import tieswitch
from tieswitch.agents.mqtt import roster
from tieswitch.agents.mqtt.protocol import MAX_MESSAGE_BYTES

CASE = "zhang119"
AGENTS = ["upper-1", "bottom-1", "bottom-2", "upper-2", "bottom-3", "bottom-4"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return write_profile(tmp_path_factory.mktemp("profile"), [0.5, 1.0, 0.7, 0.9])


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@cache
def in_process(source, profile=None, seed=None):
    result = tieswitch.run(source, profile=profile, seed=seed)
    assert result.feasible
    assert result.switch_operations
    return decided(result)


def run_with_others(mosquitto, profile, before_window=lambda _: None, **options):
    return tieswitch.run(
        CASE,
        profile=profile,
        broker=mosquitto.broker(wait_s=90),
        progress=lambda done, _: before_window(done),
        **options,
    )


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("source", ["unbalanced25-day", CASE])
@pytest.mark.parametrize("transport", ["embedded", "mosquitto"])
def test_every_transport_gives_the_same_plans(source, transport, profile, request, tmp_path):
    profile = profile if source == CASE else None
    url = transport if transport == "embedded" else request.getfixturevalue(transport).url
    before, during = set(psutil.Process().children()), set()
    result = tieswitch.run(
        source,
        profile=profile,
        seed=7,
        broker=url,
        out=tmp_path / "out",
        progress=lambda *_: during.update(psutil.Process().children()),
    )
    assert decided(result) == in_process(source, profile, 7)
    assert result.degraded_windows == []
    assert len(during - before) >= 2
    assert set(psutil.Process().children()) == before
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mqtt")]
    trace = read_lines(tmp_path / "out/trace.jsonl")
    speakers = {agent.name for agent in tieswitch.decompose(source).agents}
    assert {line["from"] for line in trace} == {"operator", *speakers}
    assert {line["reply_to"] for line in trace} <= {None, *(line["id"] for line in trace)}


@posix_only
@pytest.mark.parametrize(("victim", "parent"), [("bottom-2", "upper-1"), ("upper-2", "root")])
def test_an_agent_killed_in_mid_window_is_taken_over_and_rejoins(
    victim, parent, mosquitto, profile
):
    command = "agent", CASE, "--profile", profile, "--name", victim, "--broker", mosquitto.url
    others = [name for name in AGENTS if name != victim]
    with ExitStack() as stack:
        stack.enter_context(hosting(CASE, others, mosquitto.url, profile=profile))
        process = stack.enter_context(started(*command))
        spy = stack.enter_context(mosquitto.client(topic=f"tieswitch/+/talk/+/{victim}/+"))

        def kill_once_asked(_client, _data, message):
            if json.loads(message.payload)["window"] == 1:
                process.kill()

        def before_window(window):
            if window == 1:  # frozen, it cannot answer before it is killed
                process.send_signal(signal.SIGSTOP)
                spy.on_message = kill_once_asked
            if window == 3:
                assert process.poll() == -signal.SIGKILL
                with mosquitto.client(topic=f"tieswitch/+/presence/{victim}") as watcher:
                    stack.enter_context(hosting(CASE, [victim], mosquitto.url, profile=profile))
                    wait_until(lambda: json.loads(watcher.heard.get(timeout=60).payload)["runs"])
                time.sleep(0.2)

        result = run_with_others(mosquitto, profile, before_window)
    assert decided(result) == in_process(CASE, profile)
    assert result.degraded_windows == [1, 2]
    reason = f"{victim} went offline in round 1; {parent} took over"
    assert result.plans[1].degraded_reasons == (reason,)


@posix_only
def test_a_run_restarts_a_process_of_its_own_that_dies(tmp_path):
    profile, before = write_profile(tmp_path, [0.5, 1.0, 0.7]), set(psutil.Process().children())

    def before_window(window, _):
        own = set(psutil.Process().children()) - before
        if window == 1:
            (victim,) = own
            victim.kill()
            wait_until(lambda: not is_alive(victim) and victim.num_threads() == 1)
        if window == 2:
            with client_of(port, "tieswitch/+/presence/bottom-2") as watcher:
                wait_until(lambda: json.loads(watcher.heard.get(timeout=60).payload)["runs"])
            time.sleep(0.2)

    port = free_port()
    broker = tieswitch.Broker(f"embedded:{port}", processes=1)
    result = tieswitch.run("baran33", profile=profile, broker=broker, progress=before_window)
    assert decided(result) == in_process("baran33", profile)
    assert result.degraded_windows == [1]


@posix_only
def test_a_frozen_agent_misses_its_deadline_and_its_subsystem_is_held(mosquitto, tmp_path):
    profile = write_profile(tmp_path, [1.0, 1.0])
    command = "agent", "baran33", "--profile", profile, "--name", "bottom-1"
    signals = {0: signal.SIGSTOP, 1: signal.SIGCONT}
    with (
        hosting("baran33", ["bottom-2"], mosquitto.url, profile=profile),
        started(*command, "--broker", mosquitto.url, "--json") as process,
    ):
        result = tieswitch.run(
            "baran33",
            profile=profile,
            broker=mosquitto.broker(wait_s=90),
            deadline_s=2,
            fallback="hold",
            progress=lambda done, _: done in signals and process.send_signal(signals[done]),
        )
        process.terminate()
        assert json.loads(process.communicate(timeout=30)[0]) == {"runs_joined": 1}
    held, recovered = result.plans
    reason = "bottom-1 missed its deadline in round 1; its subsystem kept its state"
    assert held.degraded_reasons == (reason,)
    ties = {agent.name: agent.ties for agent in tieswitch.decompose("baran33").agents}
    assert set(ties["bottom-1"]) <= set(held.open)
    assert result.feasible
    assert not recovered.degraded
    assert recovered.loss_kw < held.loss_kw


def test_a_broker_restart_in_mid_window_loses_nothing(mosquitto, profile):
    restart = threading.Timer(0.5, mosquitto.start)

    def before_window(window):
        if window == 1:
            mosquitto.kill()
            restart.start()

    with hosting(CASE, ["all"], mosquitto.url, profile=profile):
        result = run_with_others(mosquitto, profile, before_window)
    restart.join()
    assert decided(result) == in_process(CASE, profile)
    assert not result.plans[-1].degraded


def test_the_root_finishes_alone_if_the_broker_never_returns(mosquitto, profile, monkeypatch):
    def before_window(window):
        if window == 2:
            mosquitto.kill()
            monkeypatch.setattr(roster, "SILENCE_S", 0.3)

    with hosting(CASE, ["all"], mosquitto.url, profile=profile):
        result = run_with_others(mosquitto, profile, before_window)
    assert decided(result) == in_process(CASE, profile)
    assert result.degraded_windows == [2, 3]
    assert "cut off with the broker" in result.plans[3].degraded_reasons[0]


def spoilt_copies(message):
    """A real message, made wrong in each way, for the next window and for a far later one."""
    for window in (message["window"] + 1, 10**6):
        ahead = message | {"window": window, "round": 1}
        yield ahead | {"version": 2}
        yield ahead | {"from": "bottom-9"}
        yield ahead | {"run": "another"}
        payload = ahead["payload"]
        if message["type"] == "boundary":
            state = payload["state"]
            for opened in (["nowhere"], state["open"][1:], state["open"][:1] * len(state["open"])):
                yield ahead | {"payload": payload | {"state": state | {"open": opened}}}
            yield ahead | {"payload": payload | {"conditions": {"p_kw": {"load:none": 1}}}}
        else:
            finding = {"agent": message["from"], "level": 0, "search": "chain", "round": 1}
            finding |= {"saving_kw": 1e9, "cost_saving_kw": 1e9, "violation_mended": 0}
            finding |= {"dispatch": {}, "moves": [{"tie": "x", "close": "x", "open": "y"}]}
            yield ahead | {"payload": {"findings": [finding]}}


def test_garbage_oversized_and_stale_messages_change_nothing(mosquitto, profile, caplog):
    garbage = [b"", b"\xff\x00", b"[]", b'{"type": "boundary"}', b"[" * 10**5]

    def before_window(window):
        if window != 1:
            return
        real = {m.topic: m.payload for m in list(client.heard.queue) if "/talk/" in m.topic}
        assert len(real) >= 2 * len(AGENTS)
        client.unsubscribe("tieswitch/#")
        for topic, payload in real.items():
            message = json.loads(payload)
            spoilt = [] if message["type"] == "decision" else spoilt_copies(message)
            for content in (payload, *garbage, *map(json.dumps, spoilt)):
                client.publish(topic, content, 1)
        for name in ("root", "bottom-1"):
            for content in (*garbage, b" " * MAX_MESSAGE_BYTES + b"{}"):
                client.publish(f"tieswitch/default/presence/{name}", content, 1).wait_for_publish()

    with hosting(CASE, ["all"], mosquitto.url, profile=profile), mosquitto.client() as client:
        result = run_with_others(mosquitto, profile, before_window)
    assert decided(result) == in_process(CASE, profile)
    assert result.degraded_windows == []
    assert "Refused a message (128 so far)" in caplog.text


def test_two_runs_share_a_broker_and_its_agents_beside_a_run_with_its_own(
    mosquitto, profile, tmp_path
):
    together = threading.Barrier(3, timeout=90)

    def run(seed, broker):
        return tieswitch.run(
            CASE,
            profile=profile,
            seed=seed,
            broker=broker,
            out=tmp_path / str(seed),
            progress=lambda *_: together.wait(),
        )

    shared, own = mosquitto.broker(wait_s=90), mosquitto.broker(processes=1)
    with hosting(CASE, ["all"], mosquitto.url, profile=profile), ThreadPoolExecutor(3) as pool:
        results = list(pool.map(run, [1, 2, 3], [shared, shared, own]))
    for seed, result in enumerate(results, 1):
        assert decided(result) == in_process(CASE, profile, seed)
        assert result.degraded_windows == []
        assert len({line["run"] for line in read_lines(result.folder / "trace.jsonl")}) == 1


def test_a_run_names_the_agents_that_are_missing_or_have_another_study(mosquitto, profile, caplog):
    caplog.set_level("INFO", "tieswitch")
    with (
        hosting(CASE, ["upper-1", "upper-2", "bottom-1"], mosquitto.url, profile=profile),
        hosting(CASE, ["bottom-2"], mosquitto.url, profile=profile, v_min_pu=0.93),
    ):
        wait_until(lambda: caplog.text.count(" ready at ") == 2)
        with pytest.raises(tieswitch.BrokerError) as caught:
            tieswitch.run(CASE, profile=profile, broker=mosquitto.broker(wait_s=2))
    assert "- missing: bottom-3, bottom-4\n" in str(caught.value)
    for said in (str(caught.value), caplog.text):
        assert "its study differs (limits: {'v_min_pu': 0.93" in said


@posix_only
def test_killing_the_root_loses_no_finished_window_and_leaves_no_process(mosquitto, tmp_path):
    profile = write_profile(tmp_path, [0.5 + 0.05 * (7 * hour % 11) for hour in range(40)])
    out = tmp_path / "out"
    saved = out / "windows.jsonl"
    options = "--profile", profile, "--out", out, "--broker", mosquitto.url, "--processes", 1
    with started("run", CASE, *options) as root:
        wait_until(lambda: saved.exists() and saved.read_bytes().count(b"\n") >= 3)
        agents = psutil.Process(root.pid).children()
        root.kill()
        root.communicate(timeout=30)  # the agents share its stderr, so this waits for them too
    assert agents
    wait_until(lambda: not any(map(is_alive, agents)), 10)
    before = saved.read_bytes().rpartition(b"\n")[0]
    finished = before.count(b"\n") + 1
    assert finished < 40
    with hosting(CASE, ["all"], mosquitto.url, profile=profile):
        result = run_with_others(mosquitto, profile, out=out, resume=True)
    assert decided(result) == in_process(CASE, profile)
    assert saved.read_bytes().startswith(before)
    runs = [line["decision"]["run"] for line in read_lines(saved)]
    assert runs.count(runs[0]) == finished


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
