"""Goals and requests that a node is in the middle of, and how they end when it is deactivated."""

import types
from collections.abc import Coroutine, Generator
from dataclasses import dataclass
from typing import Any

from rclpy.task import Future

from clp_snn_ros.errors import ClpSnnError


class NotActiveError(ClpSnnError):
    """The node was deactivated before it had answered."""


@dataclass(eq=False)
class _Call:
    coroutine: Coroutine[Any, Any, Any]
    awaited: Any = None
    ending: Exception | None = None  # StopIteration, if it has returned.

    def advance(self, error: Exception | None = None) -> None:
        try:
            self.awaited = self.coroutine.throw(error) if error else self.coroutine.send(None)
        except Exception as ending:
            self.ending = ending


class OpenCalls:
    """rclpy cannot cancel a callback that awaits. It would go on after a deactivation, with
    publishers and timers that are gone. So a node runs such callbacks through `run`."""

    def __init__(self) -> None:
        self._calls: list[_Call] = []

    def __len__(self) -> int:
        return len(self._calls)

    @types.coroutine
    def run(self, coroutine: Coroutine[Any, Any, Any]) -> Generator[Any, None, Any]:
        self._calls.append(call := _Call(coroutine))
        try:
            call.advance()
            while call.ending is None:
                yield call.awaited
                if call.ending is None:
                    call.advance()
        finally:
            self._calls.remove(call)
        if isinstance(call.ending, StopIteration):
            return call.ending.value
        raise call.ending

    def interrupt(self, reason: str) -> None:
        """Raise `NotActiveError` where each call waits. It has cleaned up when this returns, and
        its answer goes out when the executor next turns to it."""
        for call in list(self._calls):
            awaited = call.awaited
            while call.ending is None:
                call.advance(NotActiveError(reason))
            if isinstance(awaited, Future) and not awaited.done():
                awaited.set_result(None)  # Newer executors resume a task only after its future.
