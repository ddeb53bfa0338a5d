"""Where the broker is, and how to prove who we are to it and it to us."""

import ipaddress
import math
import os
import re
import ssl
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from ...network.errors import InputError, TieswitchError, warn

EMBEDDED = "embedded"
LOOPBACK = "127.0.0.1"
PASSWORD_VARIABLE = "TIESWITCH_PASSWORD"
TOPIC_LEVEL = r"[A-Za-z0-9_-]{1,64}"
"""What we allow between two slashes of a topic."""
_LONGEST_PASSWORD = 4096
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_FORMS = "mqtt://HOST[:PORT], mqtts://HOST[:PORT] or embedded[:PORT]"


class BrokerError(TieswitchError):
    """The broker cannot be reached or trusted, it refuses us, or agents are missing from it."""

    code = "broker"


class Address(NamedTuple):
    host: str
    port: int
    uses_tls: bool = False
    user: str | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.uses_tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class Broker:
    """How to reach an MQTT broker. It holds no password: that is read when connecting."""

    url: str = EMBEDDED
    """mqtt://[USER@]HOST[:PORT], the same with mqtts, or embedded[:PORT] to start one here."""
    _: KW_ONLY
    site: str = "default"
    """The second level of every topic. It keeps apart networks that share a broker."""
    ca_file: str | os.PathLike[str] | None = None
    """The certificates to trust, in place of the system's."""
    password_file: str | os.PathLike[str] | None = None
    """A file, or a folder with a file named after each user. Or else set TIESWITCH_PASSWORD."""
    processes: int | None = None
    """How many agent processes a run starts; by default one per core, and at least two."""
    wait_s: float | None = None
    """Start no agents, and wait this long for those started elsewhere."""

    def __post_init__(self) -> None:
        problems = []
        if self.ca_file and not self.address.uses_tls:
            problems.append("a CA file needs an mqtts:// broker")
        if not re.fullmatch(TOPIC_LEVEL, self.site):
            problems.append(f"a site is 1 to 64 letters, digits, - or _, not {self.site!r:.80}")
        if self.processes is not None and self.processes < 1:
            problems.append(f"the number of processes must be at least 1, not {self.processes}")
        if self.wait_s is not None and not 0 < self.wait_s < math.inf:
            problems.append(f"the wait for agents must be above 0 s, not {self.wait_s}")
        if self.wait_s is not None and self.processes is not None:
            problems.append("either start agent processes or wait for agents, not both")
        _parse(self.url)  # refuses a malformed one
        if problems:
            raise InputError(*problems)

    @property
    def is_embedded(self) -> bool:
        return self.url.partition(":")[0] == EMBEDDED and "/" not in self.url

    @property
    def address(self) -> Address:
        return _parse(self.url)

    def credentials(self, agent: str) -> tuple[str | None, str | None]:
        """The user name and password. The user is the agent's name, unless the URL has one."""
        address = self.address
        user = address.user or agent
        password = self._read_password(user) or os.environ.get(PASSWORD_VARIABLE)
        if not password:
            return address.user, None
        if not (address.uses_tls or _is_loopback(address.host)):
            note = f"the password goes to {address} unencrypted: use mqtts://"
            warn(note)
        return user, password

    def _read_password(self, user: str) -> str | None:
        if self.password_file is None:
            return None
        path = Path(self.password_file)
        try:
            path = path / user if path.is_dir() else path
            with path.open(encoding="utf-8-sig") as stream:
                password = stream.readline(_LONGEST_PASSWORD).rstrip("\r\n")
        except OSError as error:
            raise InputError(f"cannot read the password file {path}: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"the password file {path} is not UTF-8 text") from None
        if not password:
            raise InputError(f"the first line of the password file {path} is empty")
        return password

    def tls_context(self) -> ssl.SSLContext | None:
        """It verifies the certificate and the host's name. There is no way to turn that off."""
        if not self.address.uses_tls:
            return None
        try:
            return ssl.create_default_context(cafile=self.ca_file and os.fspath(self.ca_file))
        except OSError as error:
            is_malformed = isinstance(error, ssl.SSLError)
            reason = "it holds no certificate" if is_malformed else error.strerror
            raise InputError(f"cannot read the CA file {self.ca_file}: {reason}") from None


def _parse(url: str) -> Address:
    """No error repeats the URL, which may hold a password."""
    if embedded := re.fullmatch(rf"{EMBEDDED}(?::([0-9]{{1,5}}))?", url):
        url = f"mqtt://{LOOPBACK}:{embedded[1] or 0}"
    malformed = InputError(f"write the broker as {_URL_FORMS}")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    if parts.password is not None:
        raise InputError(
            "a password in the broker's URL shows in process lists and logs: "
            f"use a password file, or set {PASSWORD_VARIABLE}"
        )
    extras = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not host or extras or (port == 0 and not embedded):
        raise malformed
    port = _DEFAULT_PORTS[parts.scheme] if port is None else port
    return Address(host, port, parts.scheme == "mqtts", unquote(parts.username or "") or None)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
