"""Actions as blocking calls."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.action import ActionClient
from rclpy.node import Node

from clp_snn_ros.ros.connection import Connection, RobotError

T = TypeVar("T")

_LEARNING_TIME = 120.0  # Seconds that a slow backend may take over what a lesson has gathered.


class _SharedActionClient(ActionClient):  # type: ignore[misc]
    """For use beside the thread that spins the node.

    rclpy registers a request only after sending it, and drops a reply that comes in between.
    """

    def __init__(self, node: Node, kind: type, name: str) -> None:
        self._sending = threading.Lock()
        with self._sending:
            super().__init__(node, kind, name)

    def send(self, request: Callable[[], T]) -> T:
        with self._sending:
            return request()

    def take_data(self) -> Any:
        with self._sending:
            return super().take_data()


class Goals(Connection):
    def __init__(self, namespace: str, timeout: float, node: Node | None) -> None:
        super().__init__(namespace, timeout, node)
        self._actions: dict[str, _SharedActionClient] = {}

    def _action(self, kind: type, name: str) -> _SharedActionClient:
        with self._changed:
            if name not in self._actions:
                self._actions[name] = _SharedActionClient(self._node, kind, name)
                self._resources.callback(self._actions[name].destroy)
            return self._actions[name]

    def _pursue(
        self,
        action: _SharedActionClient,
        goal: Any,
        server: str,
        on_feedback: Callable[[Any], object],
        cancel: threading.Event | None,
    ) -> Any:
        """The goal's result, if it is a success. Setting `cancel`, or Ctrl-C, cancels the goal."""
        heard, patience = time.monotonic(), self.timeout

        def hear(message: Any) -> None:
            nonlocal heard, patience
            heard = time.monotonic()
            if getattr(message.feedback, "progress", 0) >= 1:
                patience = self.timeout + _LEARNING_TIME
            on_feedback(message.feedback)

        self._expect(action.server_is_ready, f"No {server} answered")
        send = action.send
        accepted = send(lambda: action.send_goal_async(goal, feedback_callback=hear))
        self._expect(self._watched(accepted).done, f"No {server} answered")
        handle, heard = accepted.result(), time.monotonic()
        outcome = self._watched(send(handle.get_result_async))
        try:
            while not self._wait(outcome.done, 0.05):
                if cancel and cancel.is_set():
                    send(handle.cancel_goal_async)
                    cancel = None
                if time.monotonic() - heard > patience:
                    raise RobotError(f"The {server} fell silent, so nothing is confirmed.")
        except KeyboardInterrupt:
            self._wait(send(handle.cancel_goal_async).done, 1.0)
            raise
        result = outcome.result().result
        if not result.success:
            raise RobotError(result.message)
        return result
