"""Reading the conversation: filters, counts, why, crashes and following."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from threading import Event, Timer

import pandas as pd
import pytest
from brokers import Mosquitto
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli import app
from tieswitch.scenarios.tracing import following

PROFILE = pd.DataFrame({"hour": [13, 14], "load": [1.0, 0.6]})


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return tieswitch.run("zhang119", profile=PROFILE, out=tmp_path_factory.mktemp("run"))


def lines_of(folder):
    return (folder / "trace.jsonl").read_text().splitlines()


def test_filters_counts_bytes_and_latencies(result):
    texts = lines_of(result.folder)
    everything = tieswitch.trace(result.folder)
    assert (everything.count, everything.bytes) == (len(texts), sum(map(len, texts)))
    sent = [json.loads(text) for text in texts]
    chosen = tieswitch.trace(result.folder, window="14:00", agent="root", type="decision")
    assert chosen.message_dicts() == [sent[-1]]
    (traffic,) = chosen.traffic
    start = next(message for message in sent if message["id"] == sent[-1]["reply_to"])
    assert traffic.max_latency_ms == pytest.approx(1000 * (sent[-1]["time_s"] - start["time_s"]))
    assert set(tieswitch.trace(result.folder, window=0).messages.window) == {0}


def test_every_step_is_explained_by_an_unbroken_chain(result):
    record = tieswitch.trace(result.folder, window="13:00")
    sent = {message["id"]: message for message in record.message_dicts()}
    for step in result.plans[0].steps:
        (explanation,) = record.why(step.switch)
        assert explanation.action == step.action
        assert "because" in explanation.answer
        for cause in explanation.causes:
            chain = [sent[id] for id in cause.chain]
            assert (chain[0]["type"], chain[-1]["type"]) == ("start", "decision")
            assert [m["to"] for m in chain[:-1]] == [m["from"] for m in chain[1:]]
            own = next(message for message in chain if message["from"] == cause.agent)
            assert cause.claimed_kw in [
                found["cost_saving_kw"] for found in own["payload"]["findings"]
            ]
    assert "was not opened or closed" in record.why("2")[0].answer


def test_a_chain_does_not_depend_on_the_order_of_arrival(result, tmp_path):
    (tmp_path / "trace.jsonl").write_text("\n".join(reversed(lines_of(result.folder))))
    shutil.copy(result.folder / "windows.jsonl", tmp_path)
    for step in result.plans[0].steps:
        as_sent = tieswitch.trace(result.folder).why(step.switch)
        assert tieswitch.trace(tmp_path).why(step.switch) == as_sent


def test_a_damaged_payload_is_named(result, tmp_path):
    sent = [json.loads(text) | {"payload": None} for text in lines_of(result.folder)]
    (tmp_path / "trace.jsonl").write_text("\n".join(map(json.dumps, sent)))
    listing = CliRunner().invoke(app, ["trace", str(tmp_path), "--type", "decision"])
    assert (listing.exit_code, "damaged" in listing.output) == (0, True)
    with pytest.raises(tieswitch.InputError, match=r"root\.operator of the trace is damaged"):
        tieswitch.trace(tmp_path, window=0).why("24")


def test_a_trace_cut_short_by_a_crash_is_read_up_to_there(result, tmp_path):
    texts = lines_of(result.folder)
    (tmp_path / "trace.jsonl").write_text("\n".join(texts)[:-50])
    first_window = (result.folder / "windows.jsonl").read_text().splitlines()[0]
    (tmp_path / "windows.jsonl").write_text(first_window + '\n{"res')
    with pytest.warns(tieswitch.TieswitchWarning, match="1 incomplete line"):
        record = tieswitch.trace(tmp_path, window=1)
    assert record.unfinished_windows == (1,)
    assert "ended before" in record.why("24")[0].answer


def test_a_folder_is_followed_until_its_run_ends(result, tmp_path):
    whole = (result.folder / "trace.jsonl").read_bytes()
    (tmp_path / "trace.jsonl").write_bytes(whole[:1000])
    messages = tieswitch.follow(tmp_path)
    heard = [next(messages)]

    def finish_the_run():
        with (tmp_path / "trace.jsonl").open("ab") as stream:
            stream.write(whole[1000:])
        shutil.copy(result.folder / "summary.json", tmp_path)

    Timer(0.3, finish_the_run).start()
    assert [*heard, *messages] == tieswitch.trace(result.folder).message_dicts()


def test_following_waits_for_the_run_to_start_and_for_its_window(result, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "_SLOW_POLL_S", 0.05)
    folder = tmp_path / "run"

    def start_the_run():
        folder.mkdir()
        shutil.copy(result.folder / "trace.jsonl", folder)
        time.sleep(0.3)
        shutil.copytree(result.folder, tmp_path / "done")
        for name in ("windows.jsonl", "summary.json"):
            (tmp_path / "done" / name).rename(folder / name)

    Timer(0.2, start_the_run).start()
    heard = list(tieswitch.follow(folder, window="14:00"))
    assert heard == tieswitch.trace(result.folder, window=1).message_dicts()


def test_following_ends_when_the_run_dies_and_no_sooner(result, tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(following, "_SUSPECT_SILENCE_S", 0)
    shutil.copy(result.folder / "trace.jsonl", tmp_path)
    with (tmp_path / "windows.jsonl").open("ab") as held_by_the_run:
        fcntl.flock(held_by_the_run, fcntl.LOCK_EX)
        Timer(0.4, held_by_the_run.close).start()
        with pytest.warns(tieswitch.TieswitchWarning, match="died before its end"):
            heard = list(tieswitch.follow(tmp_path))
        assert held_by_the_run.closed
    assert len(heard) == len(lines_of(result.folder))


def test_a_broker_is_followed_live_and_its_run_is_traced_like_any_other(tmp_path):
    users, stop = ("root", "bottom-1", "bottom-2", "control-room"), Event()
    with Mosquitto(tmp_path, users) as mosquitto, ThreadPoolExecutor() as pool:
        decisions = tieswitch.follow(mosquitto.broker(), type="decision", stop=stop)
        heard = pool.submit(lambda: list(islice(decisions, 2)))
        try:
            run = tieswitch.run(
                "baran33", profile=PROFILE, broker=mosquitto.broker(), out=tmp_path / "run"
            )
            assert [message["window"] for message in heard.result(10)] == [0, 1]
        finally:
            stop.set()
        decisions.close()
    alone = tieswitch.run("baran33", profile=PROFILE, out=tmp_path / "alone")
    assert tieswitch.trace(run.folder).why("7") == tieswitch.trace(alone.folder).why("7") != []


@pytest.mark.parametrize(
    ("flags", "status", "expected"),
    [
        ("", 0, "Median ms"),
        ("--window 13:00 --agent bottom-1", 0, "bottom-1 -> upper-1"),
        ("--why 24 --window 13:00", 0, "24 opened at 13:00 because"),
        ("--why 24 --window 14:00", 0, "It was operated at 13:00"),
        ("--why 24x", 0, "did you mean '24'"),
        ("--window 0 --type decision", 0, " kW: close "),
        ("--why 24 --json", 0, '"claimed_kw"'),
        ("--follow --type decision", 0, "root -> operator"),
        ("--agent botom-1", 2, "did you mean 'bottom-1'"),
        ("--type proposel", 2, "did you mean 'proposal'"),
        ("--window 15:00", 2, "no finished window"),
        ("--window 7", 2, "2 window(s)"),
    ],
)
def test_the_command(result, flags, status, expected):
    ran = CliRunner().invoke(app, ["trace", str(result.folder), *flags.split()])
    assert (ran.exit_code, expected in ran.output) == (status, True), ran.output
