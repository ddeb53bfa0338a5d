"""Mosquitto on the loopback interface, plain or as deploy/ sets it up, and its clients."""

import getpass
import queue
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import needs
import paho.mqtt.client as paho

import tieswitch

PROJECT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "tieswitch"]
HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=90):
    give_up = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.01)
    return found


def write_profile(folder, loads):
    path = folder / "profile.csv"
    path.write_text("hour,load\n" + "".join(f"{hour},{load}\n" for hour, load in enumerate(loads)))
    return path


def decided(result):
    """Every figure of every window, to the last bit, without how it was come by."""
    windows = result["windows"] if isinstance(result, dict) else result.to_dict()["windows"]
    return [{k: v for k, v in window.items() if "degraded" not in k} for window in windows]


def make_certificate(folder, name, issued_to=f"IP:{HOST}"):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={issued_to}"]
    files = ["-keyout", key, "-out", certificate]
    command = [needs.program("openssl"), *request.split(), *subject, *files]
    subprocess.run(command, check=True, capture_output=True)
    return certificate


class Mosquitto:
    """With `users`, it runs deploy/mosquitto.conf, with only its folder and port changed."""

    def __init__(self, folder, users=()):
        self.folder, self.port = folder, free_port()
        self.url = f"{'mqtts' if users else 'mqtt'}://{HOST}:{self.port}"
        self.ca_file = self.passwords = None
        settings = f"listener {self.port} {HOST}\nallow_anonymous true\nset_tcp_nodelay true\n"
        if users:
            settings = self._secure(users)
        (folder / "mosquitto.conf").write_text(f"{settings}user {getpass.getuser()}\n")

    def _secure(self, users):
        self.ca_file, self.passwords = make_certificate(self.folder, "server"), self.folder / "keys"
        self.passwords.mkdir()
        for user in users:
            (self.passwords / user).write_text(f"{self.password(user)}\n")
        table = self.folder / "mosquitto.passwd"
        table.write_text("".join(f"{user}:{self.password(user)}\n" for user in users))
        subprocess.run([needs.program("mosquitto_passwd"), "-U", table], check=True)
        (self.folder / "acl").write_text((PROJECT / "deploy/acl").read_text())
        settings = (PROJECT / "deploy/mosquitto.conf").read_text()
        assert f"listener 8883 {HOST}\n" in settings
        return settings.replace("8883", str(self.port)).replace("/etc/tieswitch", str(self.folder))

    @staticmethod
    def password(user):
        return f"sesame-of-{user}"

    def broker(self, **options):
        access = {"ca_file": self.ca_file, "password_file": self.passwords}
        return tieswitch.Broker(self.url, **access | options)

    def start(self):
        command = [needs.program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(self._is_listening)

    def _is_listening(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def client(self, user=None, topic="tieswitch/#"):
        return client_of(self.port, topic, user, self.ca_file)


@contextmanager
def client_of(port, topic, user=None, ca_file=None):
    """A client that shares no code with ours. `heard` is a queue of what it receives."""
    client, subscribed = paho.Client(paho.CallbackAPIVersion.VERSION2), threading.Event()
    client.heard = queue.Queue()
    client.on_connect = lambda *_: client.subscribe(topic, 1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _client, _data, message: client.heard.put(message)
    if user:
        client.username_pw_set(user, Mosquitto.password(user))
        client.tls_set(ca_file)
    client.connect(HOST, port)
    client.loop_start()
    try:
        assert subscribed.wait(30)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def hosting(source, names, broker, **overrides):
    """Agents on a thread: as good as a process to the broker, and far quicker to start."""
    stop = threading.Event()
    options = {"broker": broker, "stop": stop, **overrides}
    thread = threading.Thread(target=tieswitch.host_agents, args=(source, names), kwargs=options)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def started(*arguments, **options):
    """The command as a process of its own, killed at the end if it is still there."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()
