"""Several nodes in one process, which share its libraries and its place on the network.

Each node has a thread and an executor to itself, so none waits for another's callbacks.
"""

import sys
import threading
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from clp_snn_ros.ros import node_process
from clp_snn_ros.ros.managed_node import ManagedNode, stop_on_signal

SWITCH_INTERVAL = 0.001  # Seconds that a thread waits for the interpreter, at most.


class Composition:
    """Runs until it is signalled or one node fails, and then releases every node that runs."""

    def __init__(self, nodes: Sequence[ManagedNode[Any]]) -> None:
        self.nodes = nodes
        self._threads: list[threading.Thread] = []
        self._errors: list[BaseException] = []
        self._stop = threading.Event()

    @property
    def started(self) -> bool:
        return all(node.started for node in self.nodes)

    @property
    def is_loading(self) -> bool:
        """Whether `run` has left a node behind that had not finished starting."""
        return any(thread.is_alive() for thread in self._threads)

    def run(self) -> None:
        sys.setswitchinterval(SWITCH_INTERVAL)
        stop_on_signal(self._stop.set)
        executors = [SingleThreadedExecutor(context=node.context) for node in self.nodes]
        for node, executor in zip(self.nodes, executors, strict=True):
            executor.add_node(node)
            thread = threading.Thread(target=self._run, args=(node, executor), daemon=True)
            self._threads.append(thread)
            thread.start()
        self._stop.wait()
        for executor in executors:
            executor.wake()
        for node, thread in zip(self.nodes, self._threads, strict=True):
            if node.started:  # One that is still loading has nothing to save.
                thread.join()
        if self._errors:
            raise self._errors[0]

    def _run(self, node: ManagedNode[Any], executor: SingleThreadedExecutor) -> None:
        try:
            try:
                node.start()
                if self.started:
                    node_process.report_started()
                node.spin(executor, self._stop)
            finally:
                node.release()
        except BaseException as error:
            self._errors.append(error)
            self._stop.set()
