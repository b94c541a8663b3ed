"""Runs nodes as child processes, for machines without `ros2 launch`."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import yaml

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.launching.graph import NodeSpec

LIFELINE = "CLP_SNN_LIFELINE"  # Tells a node to stop when its standard input closes.
BAD_INPUT = 2  # The exit status of a node that a restart would not help.
GRACE = 1.5  # Seconds from asking the nodes to stop to killing them.
RESPAWN_DELAY = 1.0  # Least seconds between two starts of one node.


class NodeError(ClpSnnError):
    """A node stopped that should have kept running."""


class Processes:
    """A context in which the nodes run. None of them outlives it, or this process."""

    def __init__(
        self,
        nodes: Iterable[NodeSpec],
        *,
        environment: Mapping[str, str] | None = None,
        log_level: str = "info",
        respawn: bool = True,
    ) -> None:
        self.nodes = {node.name or node.executable: node for node in nodes}
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._environment = {
            # One frame at a time is too little work to share, and idle BLAS threads spin.
            "OPENBLAS_NUM_THREADS": "1",
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] [{name}]: {message}",
            **os.environ,
            **(environment or {}),
            LIFELINE: "1",
        }
        self._log_level = log_level
        self._respawn = respawn
        self._started: dict[str, float] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="clp_snn_")

    def __enter__(self) -> "Processes":
        import_module("clp_snn_ros.msg")  # Finds ROS and builds the messages, once for all nodes.
        for name in self.nodes:
            self.start(name)
        return self

    def __exit__(self, *_: object) -> None:
        on_main_thread = threading.current_thread() is threading.main_thread()
        # A second Ctrl-C must not cut the clean-up short.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if on_main_thread else None
        for process in self.running.values():
            process.send_signal(signal.SIGINT)
        deadline = time.monotonic() + GRACE
        for process in self.running.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            _reap(process)
        self._folder.cleanup()
        if handler:
            signal.signal(signal.SIGINT, handler)

    def start(self, name: str) -> None:
        node = self.nodes[name]
        # In a file, text stays text: `-p name:=value` would parse it as YAML.
        file = Path(self._folder.name, f"{name}.yaml")
        parameters = {"use_sim_time": False} | node.parameters
        file.write_text(yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=_Quoting))
        command = [sys.executable, "-m", "clp_snn_ros.nodes", node.executable, "--ros-args"]
        command += ["--params-file", str(file), "--log-level", self._log_level]
        for source, target in {"__ns": node.namespace, "__node": name, **node.remappings}.items():
            command += ["--remap", f"{source}:={target}"]
        self._started[name] = time.monotonic()
        self.running[name] = subprocess.Popen(
            command, env=self._environment, stdin=subprocess.PIPE, start_new_session=True
        )

    def check(self) -> None:
        """Restart the nodes that have died, or raise if that is not wanted or would not help."""
        for name, process in self.running.items():
            status = process.poll()
            if status is None or (status == 0 and not self._respawn):
                continue
            if status == BAD_INPUT:
                raise NodeError(f"The {name} node stopped, for the reason given above.")
            if not self._respawn:
                raise NodeError(f"The {name} node died with status {status}.")
            if time.monotonic() - self._started[name] >= RESPAWN_DELAY:
                print(f"The {name} node ended with status {status}. Restarting.", file=sys.stderr)
                _reap(process)
                self.start(name)

    def watch(self, until: str | None = None) -> None:
        """Keep the nodes running, for ever or until the named one has finished."""
        while until is None or self.running[until].poll() != 0:
            self.check()
            time.sleep(0.1)


class _Quoting(yaml.SafeDumper):
    """ROS reads more plain words as numbers or booleans than PyYAML would quote."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_Quoting.add_representer(str, _Quoting.represent_str)


def _reap(process: subprocess.Popen[bytes]) -> None:
    """End a node with whatever it started."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
