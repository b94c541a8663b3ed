"""Keeps the boxes of the last searches on their objects while frames go by.

A search takes as long as several frames. The flow between frames is kept, so that a result which
comes late is moved up to the present. Nothing here knows a name: `tracking` does the rest.
"""

import itertools
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box, BoxError, areas, check_box
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.flow import LEAST_IN_VIEW, NO_MOTION, Flow, Miniature, Step, cut_to
from clp_snn_ros.scene.pins import Pin
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.refitting import refit
from clp_snn_ros.scene.scene import MAX_OBJECTS, Attention, Finding, Origin, Scene
from clp_snn_ros.scene.schedule import SearchSchedule
from clp_snn_ros.scene.searches import CarriedBox, Search
from clp_snn_ros.scene.settings import FollowingSettings
from clp_snn_ros.vision.pictures import Pixels, check_rgb

MAX_PINS = 4
MAX_STEPS = 64  # Frames with motion through which a late box can be moved.

_SEARCHES_FOLLOWED = 3  # An object that a search misses still has its box from those before.
_LEAST_LIKENESS = 0.4  # Of a box's contents from one frame to the next.
_LONGEST_GAP = 3.0  # Seconds. After more, a frame that shows something else starts afresh.
_REPEAT = 1.0  # Seconds until findings that still hold are told again.


class Follower:
    """Follows one camera. Any thread may call it."""

    def __init__(self, sample_ids: Iterator[int]) -> None:
        self._sample_ids = sample_ids
        self._lock = threading.Lock()
        self._flow = Flow()
        self._steps: deque[tuple[int, Step | None, Miniature]] = deque(maxlen=MAX_STEPS)
        self._number, self._time = 0, 0.0
        self._motion, self._cut = NO_MOTION, False

        self._boxes: dict[int, CarriedBox] = {}  # By sample id.
        self._searches: deque[tuple[Finding, ...]] = deque(maxlen=_SEARCHES_FOLLOWED)
        self._told: float | None = None  # When the last findings were.
        self._schedule = SearchSchedule()
        self._attention: Attention | None = None  # The answer to the last findings.
        self._under_way: Search | None = None
        self._pins: dict[int, Pin] = {}
        self._pin_ids = itertools.count(1)

    def see(self, rgb: Pixels, time: float) -> int:
        """Take the next frame, and return its number."""
        frame = Miniature(check_rgb(rgb))
        with self._lock:
            gap, self._time, self._rgb = abs(time - self._time), time, rgb
            self._number += 1
            self._motion, self._cut = NO_MOTION, False
            # A frame is held against the last one that moved, so slow motion adds up.
            if self._steps and not frame.change_from(self._frame):
                return self._number
            step = self._flow.between(self._frame, frame) if self._steps else None
            if step:
                self._motion = step.motion
            else:
                self._cut = not self._steps or frame.size != self._frame.size or gap > _LONGEST_GAP
                if self._cut:
                    self._schedule.restart()
            self._steps.append((self._number, step, frame))
            self._boxes = _moved(self._boxes, step)
            for pin in self._pins.values():
                pin.follow(step, frame)
            return self._number

    def refit(self, detector: Detector) -> None:
        """Fit the boxes that flow has served worst to the newest frame. Call it before `scene`."""
        with self._lock:
            latest = [one.id for one in self._searches[-1]] if self._searches else []
            ids = self._attention.tracked if self._attention else latest
            carried = [self._boxes[i] for i in ids if i in self._boxes]
            self._boxes |= {one.finding.id: one for one in refit(carried, self._rgb, detector)}

    def scene(self, depth: Depth | None = None) -> Scene:
        """The newest frame as far as it is known. Call it once for each."""
        with self._lock:
            size, findings = self._frame.size, None
            if self._searches and (self._told is None or abs(self._time - self._told) >= _REPEAT):
                findings, self._told = self._searches[-1], self._time
            boxes = cut_to(np.reshape([one.box for one in self._boxes.values()], (-1, 4)), size)
            nowhere = np.full((len(boxes), 3), np.nan, np.float32)
            positions = depth.locate(boxes, size) if depth else nowhere
            ids = tuple(self._boxes)
            return Scene(self._time, size, self._motion, self._cut, ids, boxes, positions, findings)

    def attend(self, attention: Attention | None) -> None:
        """Take the tracker's answer to the latest scene. Without one, every search is a full one
        and crops all that it finds."""
        with self._lock:
            if self._told is not None:  # Or a search has ended since.
                self._attention = attention

    def next_search(
        self, cues: Floats, settings: FollowingSettings, *, force: bool = False
    ) -> Search | None:
        """A search of the newest frame, if one is due. It must be merged or abandoned."""
        with self._lock:
            # The last findings are told first, so that the next search has the answer to them.
            is_busy = self._under_way or (self._searches and self._told is None)
            if not self._steps or (is_busy and not force):
                return None
            if force:
                self._schedule.restart()
            full = self._search(self._number, self._rgb, self._pinned())
            full = replace(full, cues=cues, unknown=settings.find_unknown)
            tracking = self._attention is not None
            search = self._schedule.plan(
                full, self._frame, settings.search_every, tracking=tracking
            )
            self._under_way = search or self._under_way
            return search

    def describing(self, number: int, rgb: Pixels, boxes: Sequence[Box]) -> Search:
        """In place of a search: a detector's boxes in the frame of this number."""
        given = tuple((check_box(box, rgb.shape), Origin.DETECTOR) for box in boxes[:MAX_OBJECTS])
        with self._lock:
            pinned = self._pinned() if number == self._number else ()
            return self._search(number, rgb, given + pinned)

    def merge(self, search: Search, found: Sequence[CarriedBox]) -> None:
        """Take in what a search found, however many frames have come since it began."""
        with self._lock:
            boxes = {one.finding.id: one for one in found}
            for number, step, _ in self._steps:
                if number > search.number:
                    boxes = _moved(boxes, step)
            self._searches.append(tuple(one.finding for one in found))
            recent = {finding.id for findings in self._searches for finding in findings}
            self._boxes = {i: box for i, box in (self._boxes | boxes).items() if i in recent}
            self._told = self._attention = None
            if search is self._under_way:
                self._under_way = None

    def abandon(self, search: Search) -> None:
        with self._lock:
            if search is self._under_way:
                self._under_way = None

    def pin(self, box: Box, number: int | None = None, rgb: Pixels | None = None) -> int:
        """Follow an operator's box in the frame of this number, by default the newest.

        Given as `rgb`, that frame may be older than the flow that is kept.
        """
        with self._lock:
            if not self._steps:
                raise BoxError("No frame has come from the camera yet.")
            number = self._number if number is None else number
            earlier = [frame for n, _, frame in self._steps if n <= number]
            later = [(step, frame) for n, step, frame in self._steps if n > number]
            if earlier:
                start = earlier[-1]
            elif rgb is None:
                raise BoxError("That frame is too old. Point the object out again.")
            else:
                start = Miniature(check_rgb(rgb))
                later[0] = self._flow.between(start, later[0][1]), later[0][1]
            pin = Pin(check_box(box, (*start.size[::-1], 3)), start)
            for step, frame in later:
                pin.follow(step, frame)
            if len(self._pins) >= MAX_PINS:
                del self._pins[min(self._pins)]
            self._pins[pin_id := next(self._pin_ids)] = pin
            self._schedule.restart()
            return pin_id

    def pinned(self, pin: int) -> Box | None:
        """Its box in the newest frame. None while it is hidden or out of view."""
        with self._lock:
            return self._pins[pin].box if pin in self._pins else None

    def unpin(self, pin: int) -> None:
        with self._lock:
            if self._pins.pop(pin, None):
                self._schedule.restart()

    def _search(self, number: int, rgb: Pixels, given: tuple[tuple[Box, Origin], ...]) -> Search:
        attention = self._attention or Attention()
        tracked = tuple(self._boxes[i] for i in attention.tracked if i in self._boxes)
        return Search(number, self._time, rgb, self._sample_ids, given, tracked, attention)

    def _pinned(self) -> tuple[tuple[Box, Origin], ...]:
        return tuple((pin.box, Origin.OPERATOR) for pin in self._pins.values() if pin.box)

    @property
    def _frame(self) -> Miniature:
        return self._steps[-1][2]


def _moved(followed: dict[int, CarriedBox], step: Step | None) -> dict[int, CarriedBox]:
    """Those of the boxes that can be followed through a step."""
    if not followed or step is None:
        return {}
    boxes, likeness = step.move(np.array([one.box for one in followed.values()]))
    found = areas([one.finding.candidate.box for one in followed.values()])
    in_view = areas(cut_to(boxes, step.after.size)) > LEAST_IN_VIEW * found
    kept = (likeness >= _LEAST_LIKENESS) & in_view
    return {
        one.finding.id: one._replace(box=box, wear=one.wear + 1 - alike)
        for one, box, alike, is_kept in zip(followed.values(), boxes, likeness, kept, strict=True)
        if is_kept
    }
