"""Live operation: what is made of each measurement, and the plan that a control room sees."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from brokers import PROJECT, Mosquitto, hosting, wait_until, write_profile

import tieswitch
from tieswitch.network.conditions import Conditions
from tieswitch.scenarios.deployment.measurements import Meter

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
PLAN, MEASUREMENTS = "tieswitch/default/plan", "tieswitch/default/measurements"
GOOD = Conditions(p_scale={"load": 0.8}, p_kw={"generator:dg12": 300})


def measurement(values, time=NOON, **more):
    return json.dumps({"version": 1, "time": time.isoformat(), "values": values, **more}).encode()


@pytest.fixture
def meter():
    """Quarter-hour windows, and one good measurement from a quarter of an hour before noon."""
    meter = Meter(tieswitch.load("unbalanced25-day").network, 900)
    earlier = NOON - timedelta(minutes=15)
    meter.receive(measurement({"load": 0.8, "dg12 kW": 300}, earlier), earlier)
    assert meter.take() == (GOOD, [])
    return meter


@pytest.mark.parametrize(
    ("payload", "kind"),
    [
        (measurement({"load": 0.5}, NOON - timedelta(minutes=16)), "stale"),
        (measurement({"load": 0.5}, NOON - timedelta(minutes=15)), "stale"),
        (measurement({"load": 0.5}, NOON + timedelta(hours=1)), "absurd"),
        (measurement({"load": 800}), "absurd"),
        (measurement({"load": float("nan")}), "absurd"),
        (measurement({"dg12 kW": -5}), "absurd"),
        (measurement({"dg12 MW": 300}), "absurd"),
        (measurement({"source_pu": 11.0}), "absurd"),
        (measurement({"load": None}), "missing"),
        (measurement({}), "missing"),
        (measurement({"dg99": 1}), "unreadable"),
        (measurement({"load": "0.5"}), "unreadable"),
        (measurement({"load": 0.5}, NOON.replace(tzinfo=None)), "unreadable"),
        (measurement({"load": 0.5}, version=2), "unreadable"),
        (b"\xff", "unreadable"),
    ],
)
def test_a_bad_measurement_is_flagged_and_changes_nothing(payload, kind, meter):
    meter.receive(payload, NOON)
    assert not meter.has_news
    conditions, flags = meter.take()
    assert conditions == GOOD
    assert {flag.kind for flag in flags} == {"missing", kind}


def test_a_late_measurement_is_used_and_a_repeat_passed_over(meter):
    late = measurement({"load %": 50, "dg12": 0.5}, NOON - timedelta(minutes=5))
    for _ in range(2):
        meter.receive(late, NOON)
    conditions, flags = meter.take()
    assert conditions == Conditions(p_scale={"load": 0.5, "generator:dg12": 0.5})
    assert [flag.kind for flag in flags] == ["late"]


def test_one_absurd_value_leaves_the_rest_in_use(meter):
    meter.receive(measurement({"load": 0.5, "dg12 kW": 1e9}), NOON)
    conditions, flags = meter.take()
    assert conditions == Conditions(p_scale={"load": 0.5}, p_kw=GOOD.p_kw)
    assert [flag.kind for flag in flags] == ["absurd", "missing"]
    assert "dg12 kW" in flags[1].detail


@contextmanager
def serving(mosquitto, caplog, **options):
    caplog.set_level("INFO", "tieswitch")
    stop, plans = threading.Event(), []
    options |= {"broker": mosquitto.broker(wait_s=90), "stop": stop, "on_plan": plans.append}
    thread = threading.Thread(target=tieswitch.serve, args=("baran33",), kwargs=options)
    with hosting("baran33", ["all"], mosquitto.broker()):
        thread.start()
        try:
            wait_until(lambda: "Listening on" in caplog.text)
            yield plans
        finally:
            stop.set()
            thread.join()


def test_the_example_publisher_gets_a_retained_plan_that_outlasts_the_broker(
    tmp_path, caplog, monkeypatch
):
    users = ["root", "bottom-1", "bottom-2", "meter", "control-room"]
    with Mosquitto(tmp_path, users) as mosquitto, serving(mosquitto, caplog) as plans:
        monkeypatch.setenv("TIESWITCH_PASSWORD", mosquitto.password("meter"))
        example = [sys.executable, PROJECT / "examples/publish_measurements.py", "--count", "1"]
        access = ["--port", str(mosquitto.port), "--ca-file", mosquitto.ca_file]
        subprocess.run([*example, *access], check=True, timeout=60)
        wait_until(lambda: plans)
        mosquitto.kill()
        mosquitto.start()
        for _ in range(2):  # the first may hear it as it is published
            with mosquitto.client("control-room", PLAN) as room:
                message = room.heard.get(timeout=30)
    assert message.retain
    plan = json.loads(message.payload)
    offline = tieswitch.run("baran33", profile=write_profile(tmp_path, [0.4])).plans[0]
    assert plan["open"] == list(offline.open)
    assert plan["loss_kw"] == pytest.approx(offline.loss_kw)
    assert (plan["feasible"], plan["degraded"], plan["flags"]) == (True, False, [])


def test_without_a_believable_measurement_the_plan_is_held_and_flagged(tmp_path, caplog):
    with (
        Mosquitto(tmp_path) as mosquitto,
        mosquitto.client(topic=PLAN) as room,
        serving(mosquitto, caplog, window_s=1),
    ):

        def plan_after(load, is_awaited):
            room.publish(MEASUREMENTS, measurement({"load": load}, datetime.now(UTC)), 1)
            plans = (json.loads(room.heard.get(timeout=30).payload) for _ in range(20))
            return next(filter(is_awaited, plans))

        blind = plan_after(1e6, lambda plan: "absurd" in plan["flags"])
        seeing = plan_after(1.0, lambda plan: plan["measured_at"])
        held = plan_after(1e6, lambda plan: "absurd" in plan["flags"])
    assert (blind["steps"], blind["degraded"], blind["flags"]) == ([], True, ["absurd", "missing"])
    assert seeing["loss_kw"] < blind["loss_kw"]
    assert (held["open"], held["steps"], held["feasible"]) == (seeing["open"], [], True)
    assert held["measured_at"] == seeing["measured_at"]
