"""Callbacks that wait without holding up their node: for time to pass, or for another thread."""

from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.task import Future

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.open_calls import NotActiveError

T = TypeVar("T")
CarryOut = Callable[[Any, Any], Coroutine[Any, Any, str]]

BEAT = 0.1  # Seconds between two feedback messages.


class GoalCancelled(ClpSnnError):  # noqa: N818
    """The client has cancelled the goal."""


class Beat:
    """`await beat.next()` returns within so many seconds. Its timer runs only meanwhile."""

    def __init__(self, node: ManagedNode[Any], seconds: float = BEAT) -> None:
        self._beat = Future()
        self._timer = node.every(seconds, self.strike)
        self._timer.cancel()

    def next(self) -> Any:
        if self._timer.is_canceled():
            self._timer.reset()
        return self._beat

    def strike(self, *_: object) -> None:
        """Let those who wait go on now."""
        beat, self._beat = self._beat, Future()
        beat.set_result(None)
        with suppress(InvalidHandle):  # A late reply may strike after a deactivation.
            self._timer.cancel()


class _Action:
    """A server that outlasts a deactivation, so that the goals which that aborts get results."""

    def __init__(self, node: ManagedNode[Any], kind: Any, name: str) -> None:
        self.work: tuple[CarryOut, Beat] | None = None
        self._node, self._kind = node, kind
        ActionServer(
            node,
            kind,
            name,
            self._execute,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=60,
        )

    async def _execute(self, goal: Any) -> Any:
        result = self._kind.Result()
        try:
            if not self.work:
                raise NotActiveError(self._node.why_not_active)
            result.message = await self._node.open_calls.run(self.work[0](goal, result))
            result.success = True
            goal.succeed()
        except GoalCancelled as error:
            result.message = str(error)
            goal.canceled()
        except ClpSnnError as error:
            result.message = str(error)
            goal.abort()
        return result

    def _cancel(self, _: object) -> Any:
        if self.work:  # A behaviour tree waits for less than a beat.
            self.work[1].strike()
        return CancelResponse.ACCEPT


def serve_action(
    node: ManagedNode[Any], kind: Any, name: str, carry_out: CarryOut, beat: Beat
) -> None:
    """`carry_out(goal, result)` returns the message of a success, and raises that of a failure.
    It waits on `beat`, which strikes at once for a goal that is cancelled."""
    if name not in node.actions:
        node.actions[name] = _Action(node, kind, name)
    node.actions[name].work = carry_out, beat
    node.while_active.callback(setattr, node.actions[name], "work", None)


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
