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

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.launching.composition import ComposedSpec, arguments, write_parameters
from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.launching.restarts import Restarts
from clp_snn_ros.ros.node_process import BAD_INPUT, STOP_WITH_PARENT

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
            STOP_WITH_PARENT: "1",
        }
        self._log_level = log_level
        self._respawn = respawn
        self._started: dict[str, float] = {}
        self._restarts = {name: Restarts(name) for name in self.nodes}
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
        for restarts in self._restarts.values():
            restarts.close()
        if handler:
            signal.signal(signal.SIGINT, handler)

    def start(self, name: str) -> None:
        node = self.nodes[name]
        file = Path(self._folder.name, f"{name}.yaml")
        write_parameters(node, file)
        command = [sys.executable, "-m", "clp_snn_ros.nodes", node.executable, *arguments(node)]
        command += ["--ros-args", "--params-file", str(file), "--log-level", self._log_level]
        renaming = {} if isinstance(node, ComposedSpec) else {"__node": name}
        for source, target in {"__ns": node.namespace, **renaming, **node.remappings}.items():
            command += ["--remap", f"{source}:={target}"]
        self._started[name] = time.monotonic()
        environment = self._environment | self._restarts[name].environment
        self.running[name] = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, start_new_session=True
        )

    def check(self) -> None:
        """Restart the nodes that have died, or raise if that is not wanted or would not help."""
        for name, process in self.running.items():
            status = process.poll()
            if status is None or (status == 0 and not self._respawn):
                continue
            if status != BAD_INPUT and not self._respawn:
                raise NodeError(f"The {name} node died with status {status}.")
            if status != BAD_INPUT and time.monotonic() - self._started[name] < RESPAWN_DELAY:
                continue
            if objection := self._restarts[name].objection(status):
                raise NodeError(objection)
            print(f"The {name} node ended with status {status}. Restarting.", file=sys.stderr)
            _reap(process)
            self.start(name)

    def watch(self, until: str | None = None) -> None:
        """Keep the nodes running, for ever or until the named one has finished."""
        while until is None or self.running[until].poll() != 0:
            self.check()
            time.sleep(0.1)


def _reap(process: subprocess.Popen[bytes]) -> None:
    """End a node with whatever it started."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
