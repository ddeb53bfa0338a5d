"""Getting on to a broker, under the configuration in deploy/."""

import json
import queue
import shlex
import socket
import time

import psutil
import pytest
from brokers import HOST, PROJECT, Mosquitto, decided, make_certificate, started
from typer.main import get_command
from typer.testing import CliRunner

import tieswitch
from tieswitch.agents.mqtt.embedded import embedded_broker
from tieswitch.cli import app

USERS = ["root", "bottom-1", "bottom-2", "meter", "control-room"]
pytestmark = pytest.mark.filterwarnings("ignore:baran33 has no profile")


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("secured"), USERS) as broker:
        yield broker


@pytest.fixture
def closed_port():
    """Reserved, so that nothing else can be listening there."""
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        yield reserved.getsockname()[1]


def failure(tmp_path, *options, command=("run", "baran33")):
    out = ["--out", tmp_path / "out"] if command[0] == "run" else []
    began = time.monotonic()
    result = CliRunner().invoke(app, list(map(str, [*command, *out, "--json", *options])))
    assert time.monotonic() - began < 15
    assert result.exit_code == 2, result.output
    assert not (tmp_path / "out").exists()
    assert "sesame" not in result.output
    return json.loads(result.stdout)["error"]["message"]


def test_a_run_over_tls_gives_the_same_plan_and_writes_no_password(secured, tmp_path):
    access = "--ca-file", secured.ca_file, "--password-file", secured.passwords
    with started("run", "baran33", "--broker", secured.url, *access, "--json", cwd=tmp_path) as run:
        stdout, stderr = run.communicate(timeout=120)
    assert run.returncode == 0, stderr
    result = json.loads(stdout)
    assert decided(result) == decided(tieswitch.run("baran33"))
    assert result["degraded_windows"] == []
    files = [path.read_text() for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) >= 5
    assert "sesame" not in "".join([stdout, stderr, *files])


@pytest.mark.parametrize("command", [("run", "baran33"), ("agent", "baran33", "--name", "all")])
def test_a_wrong_password(command, secured, tmp_path, monkeypatch):
    monkeypatch.setenv("TIESWITCH_PASSWORD", "sesame-but-wrong")
    options = "--broker", secured.url, "--ca-file", secured.ca_file
    message = failure(tmp_path, *options, command=command)
    assert "refused the user" in message
    assert "check the user name, and the password" in message


def test_a_password_that_is_right_only_for_the_root(secured, tmp_path, monkeypatch):
    monkeypatch.setenv("TIESWITCH_PASSWORD", secured.password("root"))
    broker = secured.broker(password_file=None, processes=1)
    with pytest.raises(tieswitch.BrokerError, match=r"could not start.*user 'bottom-1'"):
        tieswitch.run("baran33", broker=broker)


@pytest.mark.parametrize("has_ca_file", [True, False])
def test_an_untrusted_certificate(has_ca_file, secured, tmp_path):
    trust = ["--ca-file", make_certificate(tmp_path, "stranger")] if has_ca_file else []
    options = "--broker", secured.url, "--password-file", secured.passwords, *trust
    assert "is not trusted (self" in failure(tmp_path, *options)


def test_a_certificate_for_another_name(tmp_path):
    impostor = Mosquitto(tmp_path, ["root"])
    trusted = make_certificate(tmp_path, "server", issued_to="DNS:elsewhere.invalid")
    with impostor:
        assert "mismatch" in failure(tmp_path, "--broker", impostor.url, "--ca-file", trusted)


def test_an_unreachable_broker(closed_port, tmp_path):
    url = f"mqtt://{HOST}:{closed_port}"
    assert f"cannot reach the broker at {url}" in failure(tmp_path, "--broker", url)


def test_plain_mqtt_to_a_tls_listener(secured, tmp_path):
    url = secured.url.replace("mqtts", "mqtt")
    assert "mqtt:// or mqtts://" in failure(tmp_path, "--broker", url)


def test_one_agent_cannot_publish_as_another_or_hear_its_messages(secured):
    forbidden = ["talk/bottom-2/root/r", "talk/root/bottom-2/r", "presence/bottom-2"]
    forbidden += ["presence/root", "plan", "measurements"]
    own = "tieswitch/default/talk/bottom-1/root/r"
    with secured.client("control-room") as watcher, secured.client("bottom-1") as agent:
        for topic in forbidden:
            agent.publish(f"tieswitch/default/{topic}", "{}", 1)
        agent.publish(own, "{}", 1)
        assert watcher.heard.get(timeout=30).topic == own  # the broker keeps their order
        with secured.client("root") as root:
            for name in ("bottom-2", "bottom-1"):
                root.publish(f"tieswitch/default/talk/root/{name}/r", "{}", 1).wait_for_publish()
        assert agent.heard.get(timeout=30).topic.endswith("/root/bottom-1/r")
        with pytest.raises(queue.Empty):
            agent.heard.get_nowait()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--broker mqtt://me:sesame@{at}", "a password in the broker's URL"),
        ("--broker me:sesame@{at}", "write the broker as"),
        ("--broker http://{at}", "write the broker as"),
        ("--broker mqtt://{at}/path", "write the broker as"),
        ("--broker embedded:99999", "write the broker as"),
        ("--broker mqtt://{at} --site a/b", "a site is"),
        ("--broker mqtt://{at} --site '#'", "a site is"),
        ("--broker mqtt://{at} --ca-file x", "needs an mqtts://"),
        ("--broker mqtts://{at} --ca-file nowhere.crt", "cannot read the CA file"),
        ("--broker mqtt://{at} --password-file nowhere", "cannot read the password file"),
        ("--broker embedded --processes 0", "at least 1"),
        ("--broker embedded --deadline nan", "the deadline must be"),
        ("--broker embedded --faults loss=0.1", "simulated in one process"),
        ("--wait-for-agents 5", "need --broker"),
        ("--faults los=0.1", "did you mean 'loss'"),
        ("--faults loss=2,seed=x", "2 problems"),
    ],
)
def test_bad_options(options, said, closed_port, tmp_path):
    assert said in failure(tmp_path, *shlex.split(options.format(at=f"{HOST}:{closed_port}")))


@pytest.mark.parametrize(("name", "said"), [("root", "runs inside"), ("botom-1", "'bottom-1'?")])
def test_a_name_that_cannot_be_hosted(name, said, closed_port, tmp_path):
    command = "agent", "baran33", "--name", name
    assert said in failure(tmp_path, "--broker", f"mqtt://{HOST}:{closed_port}", command=command)


def test_the_embedded_broker_listens_only_on_loopback():
    with embedded_broker() as address:
        sockets = psutil.Process().net_connections()
        assert [tuple(s.laddr) for s in sockets if s.status == "LISTEN"] == [(HOST, address.port)]
        with pytest.raises(tieswitch.BrokerError, match="cannot start a broker on port"):
            tieswitch.run("baran33", broker=f"embedded:{address.port}")


@pytest.mark.parametrize("unit", ["tieswitch-agent@.service", "tieswitch-serve.service"])
def test_the_systemd_units_give_commands_that_parse(unit):
    lines = (PROJECT / "deploy" / unit).read_text().splitlines()
    _, name, *arguments = next(line for line in lines if line.startswith("ExecStart=")).split()
    context = get_command(app).commands[name].make_context(name, arguments)
    assert context.params["broker"] == "${BROKER}"
