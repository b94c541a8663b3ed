"""Actions as blocking calls."""

import math
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from action_msgs.msg import GoalInfo, GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.node import Node

from clp_snn_ros.client.connection import Connection, RobotError

T = TypeVar("T")

_ASK_AGAIN = 2.0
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


class _Goal:
    """A reply is lost if it overtakes discovery. So the goal is known by an id of our own, not
    by its acceptance, and its result is asked for more than once."""

    def __init__(
        self, action: _SharedActionClient, goal: Any, on_feedback: Callable[[Any], object]
    ) -> None:
        self._action, self._on_feedback = action, on_feedback
        goal_id = GoalInfo().goal_id
        goal_id.uuid = list(uuid.uuid4().bytes)
        self._handle = ClientGoalHandle(action, goal_id, None)
        self._heard = time.monotonic()
        self._feedback: Any = None
        self._asked: list[Any] = []
        self._last_asked = -math.inf
        self._asked_while_known: list[Any] = []
        self.accepted = action.send(lambda: action.send_goal_async(goal, self._hear, goal_id))

    @property
    def is_under_way(self) -> bool:
        return self._feedback is not None or self.accepted.done()

    def silence(self) -> float:
        """Seconds since the server was last heard from, less those that it may take to learn."""
        is_learning = getattr(self._feedback, "progress", 0) >= 1 and self._action.server_is_ready()
        return time.monotonic() - self._heard - (_LEARNING_TIME if is_learning else 0)

    def should_ask(self) -> bool:
        """At first, and then for as long as the server is silent: a new one may have its place."""
        return not self._asked or time.monotonic() > max(self._last_asked, self._heard) + _ASK_AGAIN

    def ask_for_result(self) -> Any:
        self._last_asked, is_known = time.monotonic(), self.is_under_way
        self._asked.append(call := self._action.send(self._handle.get_result_async))
        if is_known:
            self._asked_while_known.append(call)
        return call

    def is_lost(self) -> bool:
        """Whether a server that had the goal has given way to one that does not know it."""
        replies = [call.result() for call in self._asked_while_known if call.done()]
        is_silent = time.monotonic() > self._heard + _ASK_AGAIN
        return is_silent and any(r.status == GoalStatus.STATUS_UNKNOWN for r in replies)

    def result(self) -> Any:
        replies = [call.result() for call in self._asked if call.done()]
        return next((r.result for r in replies if r.status != GoalStatus.STATUS_UNKNOWN), None)

    def cancel(self) -> Any:
        return self._action.send(self._handle.cancel_goal_async)

    def _hear(self, message: Any) -> None:
        self._heard, self._feedback = time.monotonic(), message.feedback
        self._on_feedback(message.feedback)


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
        self._expect(action.server_is_ready, f"No {server} answered")
        sent = _Goal(action, goal, on_feedback)
        try:
            self._wait(self._watched(sent.accepted).done, _ASK_AGAIN)
            while (result := self._wait(sent.result, 0.05)) is None:
                if sent.should_ask():
                    self._watched(sent.ask_for_result())
                if cancel and cancel.is_set() and sent.is_under_way:
                    sent.cancel()
                    cancel = None
                if sent.is_lost():
                    raise RobotError(f"The {server} restarted, so nothing is confirmed.")
                if sent.silence() > self.timeout:
                    raise RobotError(f"The {server} fell silent, so nothing is confirmed.")
        except KeyboardInterrupt:
            self._wait(sent.cancel().done, 1.0)
            raise
        if not result.success:
            raise RobotError(result.message)
        return result
