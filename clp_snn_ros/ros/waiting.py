"""Callbacks that wait without holding up their node: for time to pass, or for another thread."""

from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.base import ManagedNode

T = TypeVar("T")

BEAT = 0.1  # Seconds between two feedback messages.


class GoalCancelled(ClpSnnError):  # noqa: N818
    """The client has cancelled the goal."""


def serve_action(
    node: ManagedNode[Any], kind: Any, name: str, carry_out: Callable[[Any, Any], Awaitable[str]]
) -> None:
    """`carry_out(goal, result)` returns the message of a success, and raises that of a failure."""

    async def execute(goal: Any) -> Any:
        result = kind.Result()
        try:
            result.message, result.success = await carry_out(goal, result), True
            goal.succeed()
        except GoalCancelled as error:
            result.message = str(error)
            goal.canceled()
        except ClpSnnError as error:
            result.message = str(error)
            goal.abort()
        return result

    server = ActionServer(
        node,
        kind,
        name,
        execute,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
        callback_group=ReentrantCallbackGroup(),
        result_timeout=60,
    )
    node.while_active.callback(server.destroy)


class Beat:
    """`await beat.next()` returns within a tenth of a second. Its timer runs only meanwhile."""

    def __init__(self, node: ManagedNode[Any]) -> None:
        self._beat = Future()
        self._timer = node.every(BEAT, self.strike)
        self._timer.cancel()

    def next(self) -> Any:
        if self._timer.is_canceled():
            self._timer.reset()
        return self._beat

    def strike(self, *_: object) -> None:
        """Let those who wait go on now."""
        self._timer.cancel()
        beat, self._beat = self._beat, Future()
        beat.set_result(None)


class SideThread:
    """Does slow work in the order in which it comes, while the node is active."""

    def __init__(self, node: ManagedNode[Any]) -> None:
        self._finished: deque[Any] = deque()
        self._signal = node.create_guard_condition(self._resume)
        node.while_active.callback(node.destroy_guard_condition, self._signal)
        self._pool = ThreadPoolExecutor(1)
        node.while_active.callback(self._pool.shutdown, cancel_futures=True)

    def start(self, work: Callable[..., object], *arguments: Any) -> None:
        """For work that reports its own result and its own faults."""
        self._pool.submit(work, *arguments)

    async def run(self, work: Callable[..., T], *arguments: Any) -> T:
        job, waiting = self._pool.submit(work, *arguments), Future()

        def tell(_: object) -> None:
            self._finished.append(waiting)
            self._signal.trigger()

        job.add_done_callback(tell)
        await waiting
        return job.result()

    def _resume(self) -> None:
        while self._finished:
            self._finished.popleft().set_result(None)
