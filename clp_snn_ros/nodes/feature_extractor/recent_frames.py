"""The camera's last few frames, for boxes that come after their frame. They never leave here."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from std_msgs.msg import Header

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.image_input import SerializedFrame

PATIENCE = 5.0  # Seconds that a message waits for the frame with its stamp.
MAX_KEPT = 16  # Frames in which an operator has pointed something out.

_FEWEST = 4  # However old or large they are.
_MAX_WAITING = 256


class FrameError(ClpSnnError):
    """The frame that is meant is not there."""


class _Waiting(NamedTuple):
    header: Header
    tolerance: int
    since: float
    call: Callable[[SerializedFrame | None], None]


class RecentFrames:
    """Holds the frames of some seconds, as far as they fit into some megabytes."""

    def __init__(self, seconds: float, megabytes: float) -> None:
        self._seconds, self._room = seconds, megabytes * 1e6
        self._lock = threading.Lock()
        self._frames: deque[SerializedFrame] = deque()
        self._kept: deque[SerializedFrame] = deque(maxlen=MAX_KEPT)
        self._waiting: list[_Waiting] = []

    def add(self, frame: SerializedFrame) -> None:
        with self._lock:
            frames = self._frames
            frames.append(frame)
            self._room -= len(frame.data)
            while len(frames) > _FEWEST and (
                self._room < 0 or frame.arrived - frames[0].arrived > self._seconds
            ):
                self._room += len(frames.popleft().data)
        for waiting in [w for w in self._waiting if _fits(w.header, frame, w.tolerance)]:
            self._waiting.remove(waiting)
            waiting.call(frame)

    def keep(self, frame: SerializedFrame) -> None:
        with self._lock:
            if frame not in self._kept:
                self._kept.append(frame)

    def with_id(self, frame_id: int) -> SerializedFrame:
        with self._lock:
            for frame in (*self._kept, *self._frames):
                if frame.id == frame_id:
                    return frame
        raise FrameError("The camera no longer holds that frame. Point the object out again.")

    def has_seen(self, frame_id: str) -> bool:
        """Whether this camera's images have that coordinate frame."""
        return bool(self._frames) and frame_id in ("", self._frames[-1].header.frame_id)

    def pair(
        self,
        header: Header,
        now: float,
        call: Callable[[SerializedFrame | None], None],
        tolerance: int = 0,
    ) -> None:
        """Call with the frame of this stamp, or else within `tolerance` nanoseconds of it, now or
        when it comes. With None if it never does, or if the stamp fits several pictures."""
        near = [frame for frame in self._frames if _fits(header, frame, tolerance)]
        matches = [frame for frame in near if _fits(header, frame, 0)] or near
        if matches:
            call(matches[-1] if all(m.data == matches[-1].data for m in matches) else None)
        elif len(self._waiting) < _MAX_WAITING:
            self._waiting.append(_Waiting(header, tolerance, now, call))
        else:
            call(None)

    def give_up(self, now: float) -> None:
        """On the frames that have been waited for too long."""
        while self._waiting and now - self._waiting[0].since > PATIENCE:
            self._waiting.pop(0).call(None)


class StreamClock:
    """Seconds into a stream. Stamps tell them where they advance, so that a bag gives the same
    at any speed."""

    def __init__(self) -> None:
        self._before: tuple[int, float] | None = None
        self._seconds = 0.0

    def at(self, frame: SerializedFrame) -> float:
        stamp = to_nanoseconds(frame.header.stamp)
        if self._before:
            step = (stamp - self._before[0]) / 1e9
            self._seconds += step if step > 0 else max(frame.arrived - self._before[1], 0)
        self._before = stamp, frame.arrived
        return self._seconds


def _fits(header: Header, frame: SerializedFrame, tolerance: int) -> bool:
    apart = abs(to_nanoseconds(header.stamp) - to_nanoseconds(frame.header.stamp))
    return apart <= tolerance and header.frame_id in ("", frame.header.frame_id)
