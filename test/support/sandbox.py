"""Runs a command in network and mount namespaces of its own, which lead nowhere.

In there, every address is the machine's own, so a packet for the outside passes the loopback
device, where this file, run as a script, notes it.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from ipaddress import ip_address
from pathlib import Path

UNSHARE = ["unshare", "--map-root-user", "--net", "--mount"]
EVERY_PROTOCOL, IPV4, IPV6 = 0x0003, 0x0800, 0x86DD
DNS = 53


def is_available():
    tools = shutil.which("unshare") and shutil.which("ip")
    return bool(tools) and subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0


def run(script, *, env, read_only=(), cwd=None):
    """The result of a shell script, with `outbound`: the addresses and names that it sought."""
    env = {name: value for name, value in env.items() if not name.lower().endswith("_proxy")}
    with tempfile.TemporaryDirectory() as folder:
        command = [*UNSHARE, sys.executable, "-I", __file__, folder, script, *map(str, read_only)]
        result = subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True)
        report = Path(folder, "outbound.json")
        assert report.exists(), result.stderr
        result.outbound = json.loads(report.read_text())
    return result


def _watch(tap, outbound):
    while True:
        packet, (_, protocol, *_) = tap.recvfrom(256)
        if protocol not in (IPV4, IPV6):
            continue
        address, payload = (
            (packet[16:20], packet[20:]) if protocol == IPV4 else (packet[24:40], b"")
        )
        if not ip_address(address).is_loopback:
            outbound.add(str(ip_address(address)))
        elif payload and packet[9] == socket.IPPROTO_UDP and payload[2:4] == DNS.to_bytes(2, "big"):
            outbound.add(_name_in_query(payload[20:]))


def _name_in_query(query):
    labels = []
    while query and query[0]:
        labels.append(query[1 : 1 + query[0]].decode(errors="replace"))
        query = query[1 + query[0] :]
    return ".".join(labels)


def _main(folder, script, *read_only):
    resolver = Path(folder, "resolv.conf")
    resolver.write_text("nameserver 127.0.0.1\n")
    steps = [
        ["ip", "link", "set", "lo", "up"],
        ["ip", "route", "add", "local", "default", "dev", "lo"],
        ["mount", "--bind", resolver, "/etc/resolv.conf"],
        *(["mount", "--rbind", "-o", "ro", path, path] for path in read_only),
    ]
    for step in steps:
        subprocess.run(step, check=True)
    subprocess.run(["ip", "-6", "route", "add", "local", "default", "dev", "lo"], check=False)
    os.chdir(Path.cwd())  # Onto the new mount.

    outbound = set()
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(EVERY_PROTOCOL))
    tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
    threading.Thread(target=_watch, args=(tap, outbound), daemon=True).start()
    status = subprocess.run(["sh", "-ec", script]).returncode
    Path(folder, "outbound.json").write_text(json.dumps(sorted(outbound)))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
