"""Who may use the console: the checks of Host, Origin and token."""

import codecs
import hashlib
import hmac
import ipaddress
import re
import secrets
import socket
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from clp_snn_ros.errors import ClpSnnError

SIGNED_IN_FOR = 30 * 24 * 3600  # Seconds.

_TOKEN = re.compile(r"[!-~]{16,256}")
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::[0-9]{1,5})?")


class AccessError(ClpSnnError):
    """The token or a host name is not usable."""


class Access:
    """Without a token, only a request that was addressed to loopback is let in."""

    def __init__(self, token: str = "", aliases: Iterable[str] = ()) -> None:
        self.token = token
        machine = socket.gethostname().lower()
        self._names = {machine, f"{machine}.local"}
        for alias in aliases:
            if not (name := _host_name(alias)):
                raise AccessError(f"{alias!r} is not a host name. Write it like robot.example.org.")
            self._names.add(name)

    def refusal(self, host: str, origin: str | None) -> str:
        """Why a request with these headers may be another site's doing. Empty if it is not."""
        name = _host_name(host)
        # Another site can point a name of its own at this machine, but not an address.
        if not (is_loopback(name) or (self.token and (name in self._names or _address(name)))):
            return "The console does not answer to this host name. Add it to the aliases parameter."
        own = (f"http://{host}".lower(), f"https://{host}".lower())
        if origin is not None and origin.lower() not in own:
            return "The console takes no requests from other sites."
        return ""

    def is_token(self, text: str) -> bool:
        return _same(text.strip(), self.token)

    def cookie(self, host: str, until: int | None = None) -> tuple[str, str]:
        """The name and value that stand for the token at one address, until a time.

        Browsers share cookies between ports, so each robot on a machine needs a name of its own.
        """
        until = int(time.time()) + SIGNED_IN_FOR if until is None else until
        name = f"clp_snn_{hashlib.sha256(host.lower().encode()).hexdigest()[:8]}"
        seal = hmac.new(self.token.encode(), f"{host.lower()} {until}".encode(), "sha256")
        return name, f"{until}.{seal.hexdigest()}"

    def time_left(self, host: str, cookies: Mapping[str, str]) -> float | None:
        """Seconds until this browser must give the token again. None if no token is needed."""
        if not self.token:
            return None
        given = cookies.get(self.cookie(host)[0], "")
        until = int(match[1]) if (match := re.match(r"([0-9]{1,12})\.", given)) else 0
        return max(until - time.time(), 0) if _same(given, self.cookie(host, until)[1]) else 0

    def admits(self, host: str, cookies: Mapping[str, str]) -> bool:
        return self.time_left(host, cookies) != 0


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def read_token(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(4096)
    except OSError as error:
        raise AccessError(f"The token file {path} cannot be read: {error.strerror}.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    token = data.decode("utf-16" if wide else "utf-8-sig", errors="replace").strip()
    if not _TOKEN.fullmatch(token):
        raise AccessError(
            f"The token file {path} must hold one word of 16 to 256 ASCII characters. "
            "`openssl rand -hex 16` prints one."
        )
    return token


def kept_token(path: Path) -> str:
    """A random token, made once and kept, so that operators stay signed in over a restart."""
    if not path.exists() or not path.stat().st_size:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
        path.write_text(f"{secrets.token_urlsafe(24)}\n")
    return read_token(path)


def _host_name(host: str) -> str:
    """The name or address in a Host header. Empty if the header is malformed."""
    match = _HOST.fullmatch(host.lower())
    return (match["v6"] or match["name"]) if match else ""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _same(given: str, expected: str) -> bool:
    return given.isascii() and hmac.compare_digest(given, expected)
