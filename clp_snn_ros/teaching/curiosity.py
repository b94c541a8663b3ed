"""Chooses which of the unknown objects in one camera's view to ask about, and when."""

import math
from collections import OrderedDict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clp_snn_ros.scene.boxes import Box, areas, intersections, overlaps
from clp_snn_ros.scene.neighbours import neighbours
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.teaching.settings import AskingSettings

MAX_VIEWS = 32  # That wait for an object's question to open.

_STEADY_TIME = 1.0  # Seconds in view before an object is asked about,
_STEADY_SEARCHES = 3  # and searches that must have found it, unless it looks the same for as long.
_LEAST_OBJECTNESS = 0.5
_BATCH = 3  # Views that are handed over at a time.
_OUT_OF_SIGHT = 10.0  # Seconds for which an object that has left may still be asked about.
_RECHECK = 10.0  # Seconds until a question is named again. It may have been closed meanwhile.
_MAX_REMEMBERED = 256
_EDGE = 0.02  # A box this near the frame's edge may show only part of its object.
_REACH = 1.0  # Metres. Anything nearer, or
_LARGE = 0.05  # filling more of the frame, counts as near.


class Inquiry(NamedTuple):
    """Views of one object, for `filing.file_request`."""

    track_id: int
    sample_ids: list[int]
    question_id: int  # The one that the track already belongs to, or 0.
    apart: list[int]  # Questions about objects that were in view together with it.
    may_open: bool


class _Crop(NamedTuple):
    sample_id: int
    box: Box
    objectness: float
    nearness: float
    steadiness: float


@dataclass
class _Object:
    since: float
    seen: float = 0.0
    sample_id: int = 0
    cropped: float = 0.0  # When that sample came.
    views: deque[_Crop] = field(default_factory=lambda: deque(maxlen=MAX_VIEWS))
    unsent: int = 0  # How many of the last views.
    sent: float = -math.inf
    named: bool = False
    beside: set[int] = field(default_factory=set)  # Tracks that were in view together with it.
    # For the tracks of its parts or its whole: how much more often they were nested than apart.
    overlapping: dict[int, int] = field(default_factory=dict)
    question_id: int = 0

    @property
    def usefulness(self) -> float:
        """Near, steady and seen often."""
        worth = sum(view.objectness * view.nearness * view.steadiness for view in self.views)
        return worth / math.sqrt(len(self.views))


class Curiosity:
    def __init__(self) -> None:
        self._objects: OrderedDict[int, _Object] = OrderedDict()
        self._time = 0.0
        self._opened = -math.inf

    def update(
        self, time: float, size: tuple[int, int], tracks: Sequence[Track], settings: AskingSettings
    ) -> list[Inquiry]:
        """Take the next frame's tracks. Give each inquiry's reply to `answered` at once."""
        if time < self._time:
            self._objects.clear()
            self._opened = -math.inf
        self._time = time
        if sum(self._note(track, size) for track in tracks):
            self._note_neighbours(tracks)
        while len(self._objects) > _MAX_REMEMBERED:
            self._objects.popitem(last=False)

        recent = {
            track_id: one
            for track_id, one in self._objects.items()
            if one.views and not one.named and time - one.seen <= _OUT_OF_SIGHT
        }
        inquiries = [
            self._inquiry(track_id, may_open=False)
            for track_id, one in recent.items()
            if one.question_id and self._has_news(one)
        ]
        # One at a time looks for its question, or two neighbours could join the same.
        waiting = [i for i, one in recent.items() if not one.question_id and self._is_ripe(one)]
        waiting.sort(key=lambda track_id: -recent[track_id].usefulness)
        if inquiry := self._next(waiting, time - self._opened >= settings.question_interval):
            inquiries.append(inquiry)
        return inquiries

    def answered(self, inquiry: Inquiry, question_id: int) -> None:
        """`question_id` is that of the question which took the views, or 0."""
        is_new = all(one.question_id != question_id for one in self._objects.values())
        if question_id and inquiry.may_open and is_new:
            self._opened = self._time
        if one := self._objects.get(inquiry.track_id):
            one.question_id = question_id
            if inquiry.may_open and not question_id:  # It is known, or was skipped.
                one.views.clear()

    def _note(self, track: Track, size: tuple[int, int]) -> bool:
        """Whether the track has a new sample."""
        one = self._objects.setdefault(track.id, _Object(self._time))
        self._objects.move_to_end(track.id)
        one.seen = self._time
        if bool(track.label) != one.named:
            one.named, one.since, one.sample_id = bool(track.label), self._time, 0
            one.views.clear()
        if track.sample_id == one.sample_id:
            return False
        one.sample_id, one.cropped = track.sample_id, self._time
        left, top, right, bottom = np.divide(track.box, size * 2)
        if not one.named and min(left, top, 1 - right, 1 - bottom) > _EDGE:
            if track.position:
                nearness = _REACH / max(math.hypot(*track.position), _REACH)
            else:
                nearness = math.sqrt(min((right - left) * (bottom - top) / _LARGE, 1))
            steadiness = overlaps(one.views[-1].box, track.box).item() if one.views else 1.0
            one.views.append(
                _Crop(track.sample_id, track.box, track.objectness, nearness, steadiness)
            )
            one.unsent += 1
        return True

    def _note_neighbours(self, tracks: Sequence[Track]) -> None:
        boxes, ids = [track.box for track in tracks], np.array([t.id for t in tracks], object)
        sizes = areas(boxes)
        smaller, larger = np.minimum.outer(sizes, sizes), np.maximum.outer(sizes, sizes)
        # A mug on a table lies within the table's box too, but is far smaller.
        nested = (intersections(boxes, boxes) > 0.7 * smaller) & (smaller > 0.1 * larger)
        for track, row in zip(tracks, nested, strict=True):
            one = self._objects[track.id]
            one.beside = (one.beside | set(neighbours(track, tracks))) & self._objects.keys()
            for other, inside in zip(ids, row, strict=True):
                one.overlapping[other] = one.overlapping.get(other, 0) + (1 if inside else -1)
            one.overlapping = {
                other: lead
                for other, lead in one.overlapping.items()
                if lead > 0 and other != track.id and other in self._objects
            }
            if one.question_id in self._questions_of(i for i in one.beside if i < track.id):
                one.question_id, one.unsent = 0, len(one.views)  # It was taken for its neighbour.

    def _questions_of(self, track_ids: Iterable[int]) -> set[int]:
        return {self._objects[i].question_id for i in track_ids if i in self._objects} - {0}

    def _has_news(self, one: _Object) -> bool:
        waited = self._time - one.sent
        in_view = one.seen == self._time
        return one.unsent >= (_BATCH if in_view else 1) or (in_view and waited >= _RECHECK)

    def _is_ripe(self, one: _Object) -> bool:
        still = one.seen - one.cropped >= _STEADY_TIME
        enough = len(one.views) >= _STEADY_SEARCHES or still
        return enough and one.seen - one.since >= _STEADY_TIME

    def _next(self, waiting: list[int], may_open: bool) -> Inquiry | None:
        """A question about the most useful object. Until then, views may join the open ones."""
        for track_id in waiting:
            one = self._objects[track_id]
            others = [self._objects[i] for i in one.overlapping if i in self._objects]
            covered = any(other.named or other.question_id for other in others)
            solid = np.mean([view.objectness for view in one.views]) >= _LEAST_OBJECTNESS
            if may_open and solid and not covered:
                return self._inquiry(track_id, may_open=True)
        for track_id in waiting:
            if self._objects[track_id].unsent >= _BATCH:
                return self._inquiry(track_id, may_open=False)
        return None

    def _inquiry(self, track_id: int, *, may_open: bool) -> Inquiry:
        one = self._objects[track_id]
        views = list(one.views)[-max(one.unsent, 1) if one.question_id else 0 :]
        one.unsent, one.sent = 0, self._time
        apart = sorted(self._questions_of(one.beside) - {one.question_id})
        sample_ids = [view.sample_id for view in views]
        return Inquiry(track_id, sample_ids, one.question_id, apart, may_open)
