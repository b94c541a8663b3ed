"""The socket that the console listens on."""

import errno
import socket
import zlib

from clp_snn_ros.errors import ClpSnnError

FIRST_PORT = 8710
PORTS = 50


class ListenError(ClpSnnError):
    """The address is not this machine's, or the port is taken."""


def usual_ports(namespace: str, *, is_default: bool) -> list[int]:
    """The ports to try when none is given, ending in 0 for any that is free.

    The first depends on the namespace alone, so that a robot keeps its address in whatever order
    the robots of one machine start.
    """
    first = 0 if is_default else 1 + zlib.crc32(namespace.encode()) % (PORTS - 1)
    return [*(FIRST_PORT + (first + step) % PORTS for step in range(PORTS)), 0]


def open_listener(host: str, ports: list[int]) -> socket.socket:
    """Listen on the first of the ports that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            return socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded.
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise ListenError(
                    f"The console cannot listen on {host!r}, port {port}: {error}. Set host to an "
                    "address of this machine, and port to 0 or to one above 1023."
                ) from None
    raise ListenError(
        f"Port {ports[0]} on {host} is in use. Stop the program that holds it, give the console "
        "another port, or give it port 0 to have it find one."
    )


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
