"""Gives each object one id and one steady name for as long as it is in view.

A search offers several boxes for an object, and which of them is right depends on what was
taught. So this runs beside the memory, on what `following` tells it, and sees no pixels.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import Box, Boxes, as_box, overlaps, shares_within
from clp_snn_ros.scene.flow import carry, cut_to, sides_at_edge
from clp_snn_ros.scene.naming import name_each, select
from clp_snn_ros.scene.scene import MAX_OBJECTS, Attention, Finding, Origin, Scene
from clp_snn_ros.scene.tracklet import Look, Tracklet

__all__ = ["MAX_OBJECTS", "Track", "Tracker", "most_prominent"]

_MAX_KEPT = 4 * MAX_OBJECTS  # Tracks, hidden ones included.
_HIDDEN_TIME = 3.0  # A track ends once it has been missed for this many seconds
_HIDDEN_SEARCHES = 3  # and by this many searches.
_SHOWN_MISSES = 1  # Searches that may miss a named object before its box goes.
_SAME_PLACE, _SAME_BOX = 0.5, 0.8  # IoU.
_LEAST_AFFINITY = 0.35


class Track(NamedTuple):
    """One object in one frame."""

    id: int
    sample_id: int  # Of its latest crop.
    box: Box
    label: str | None
    best_label: str | None
    confidence: float
    objectness: float
    position: tuple[float, float, float] | None
    origin: Origin


class Tracker:
    """Tracks one camera's objects. A name rests on the last `smoothing` looks; with 1, a
    searched frame gets exactly the detections of that picture by itself."""

    def __init__(
        self, track_ids: Iterator[int], smoothing: int = 5, min_confidence: float | None = None
    ) -> None:
        self._track_ids = track_ids
        self._smoothing = smoothing
        self._min_confidence = min_confidence
        self._tracklets: list[Tracklet] = []
        self._findings: tuple[Finding, ...] = ()
        self._rows: dict[int, int] = {}

    def update(self, scene: Scene, memory: Memory) -> list[Track]:
        """The objects in the next frame: a detector's in its order, and then the surest first.
        Ignored scenery comes last, named BACKGROUND."""
        self._scene = scene
        self._rows = {sample_id: row for row, sample_id in enumerate(scene.ids)}
        if scene.cut:
            self._tracklets = []
        resting = carry(np.array([one.resting for one in self._tracklets]), scene.motion)
        for one, box in zip(self._tracklets, resting, strict=True):
            one.resting = box
        if scene.findings is not None and not _is_repeat(scene.findings, self._findings):
            self._findings = scene.findings
            self._take_in(memory)
        return self._tracks()

    def reconsider(self, memory: Memory) -> None:
        """Name everything anew from its latest look, because the memory has changed."""
        for one in self._tracklets:
            one.start_afresh(name_each(memory, [one.finding.candidate])[0])
        if self._findings:
            self._take_in(memory)

    def attention(self) -> Attention | None:
        """What the next search should know. None if each is to stand by itself."""
        if self._smoothing == 1:
            return None
        found = [one for one in self._tracklets[:MAX_OBJECTS] if not one.misses]
        return Attention(
            tracked=tuple(one.finding.id for one in found),
            settled=tuple(one.finding.id for one in found if one.is_settled),
            doubtful=tuple(one.finding.id for one in found if one.is_doubtful),
        )

    def tracklet(self, track_id: int) -> Tracklet | None:
        """What is known of a track. None if it has ended."""
        return next((one for one in self._tracklets if one.id == track_id), None)

    def _take_in(self, memory: Memory) -> None:
        looks, found = self._objects(memory), []
        pairs = self._pair(looks, 1 - memory.settings.threshold)
        for index, look in enumerate(looks):
            box = self._now(look.finding)
            one = pairs.get(index) or Tracklet(next(self._track_ids), look, box, self._smoothing)
            is_new_box = overlaps(self._box(one), box).item() < _SAME_BOX
            if is_new_box and look.answer.label and not one.answer.label:
                one.looks = deque([look], self._smoothing)  # The doubts were about a poorer box.
            one.add(look, memory.settings.min_confidence)
            one.resting, one.seen, one.hits, one.misses = box, self._scene.time, one.hits + 1, 0
            found.append(one)
        missed = [one for one in self._tracklets if one not in found]
        for one in missed:
            one.misses += 1
        hidden = [one for one in missed if not self._has_ended(one)]
        self._tracklets = [*found, *sorted(hidden, key=lambda one: one.misses)][:_MAX_KEPT]

    def _objects(self, memory: Memory) -> list[Look]:
        """The findings that are objects, each object once."""
        findings = [finding for finding in self._findings if finding.id in self._rows]
        candidates = [finding.candidate for finding in findings]
        answers = name_each(memory, candidates) if findings else []
        at_edge = sides_at_edge([one.box for one in candidates], self._scene.size)
        looks = list(map(Look, findings, answers, [not any(sides) for sides in at_edge]))
        given = [look for look in looks if look.finding.origin != Origin.SEARCH]
        searched = [look for look in looks if look.finding.origin == Origin.SEARCH]
        order = select(
            [look.finding.candidate for look in searched],
            [look.answer for look in searched],
            unknown=True,
            min_confidence=self._min_confidence,
        )
        taken = [self._now(look.finding) for look in given]
        return given + [
            searched[index]
            for index in order
            if overlaps(self._now(searched[index].finding), taken).max(initial=0) < _SAME_PLACE
        ]

    def _pair(self, looks: list[Look], radius: float) -> dict[int, Tracklet]:
        """For each look that continues a track, by its index, that track."""
        tracklets = self._tracklets
        if not tracklets or not looks:
            return {}
        boxes = np.array([self._now(look.finding) for look in looks])
        resting = cut_to(np.array([one.resting for one in tracklets]), self._scene.size)
        flowed = np.array([self._box(one) for one in tracklets])
        overlap = np.maximum(overlaps(flowed, boxes), overlaps(resting, boxes))
        values = np.array([look.finding.candidate.values for look in looks])
        cosines = np.array([one.appearance for one in tracklets]) @ values.T
        agreement = [
            [_agreement(one.answer.label, look.answer.label) for look in looks] for one in tracklets
        ]
        # A part that the frame's edge has cut off need not look like the whole.
        least = [[-1 if one.looks[-1].is_whole else 0] for one in tracklets]
        likeness = np.clip(1 - (1 - cosines) / max(radius, 1e-3), least, 1)
        kinship = likeness / 2 + np.array(agreement) / 4
        affinity = overlap + np.where(_are_near(resting, boxes) | (overlap > 0), kinship, 0)
        # Of two tracks that fit, the one that has lasted gets the object.
        standing = np.array([[min(one.hits, 5) / 25] for one in tracklets])
        gain = np.where(affinity >= _LEAST_AFFINITY, affinity + standing, 0)
        rows, columns = linear_sum_assignment(gain, maximize=True)
        return {int(j): tracklets[i] for i, j in zip(rows, columns, strict=True) if gain[i, j]}

    def _has_ended(self, one: Tracklet) -> bool:
        long_ago = abs(self._scene.time - one.seen) > _HIDDEN_TIME
        return one.misses >= _HIDDEN_SEARCHES and (long_ago or one.hits == 1)

    def _now(self, finding: Finding) -> Boxes:
        """Its box in the present frame."""
        return np.asarray(self._scene.boxes[self._rows[finding.id]])

    def _box(self, one: Tracklet) -> Boxes:
        box = self._now(one.finding) if one.finding.id in self._rows else one.resting
        return cut_to(box, self._scene.size)

    def _tracks(self) -> list[Track]:
        tracks: list[Track] = []
        ignored: list[Track] = []
        for one in self._tracklets:
            finding, box = one.finding, self._box(one)
            searched = finding.origin == Origin.SEARCH
            if finding.id not in self._rows or (box[2:] <= box[:2]).any():
                continue
            if one.misses and not (searched and self._coasts(one, tracks)):
                continue
            x, y, z = self._scene.positions[self._rows[finding.id]].tolist()
            label, best_label, confidence, _ = one.answer
            (ignored if searched and label == BACKGROUND else tracks).append(
                Track(
                    one.id,
                    finding.id,
                    as_box(box),
                    label,
                    best_label,
                    confidence,
                    finding.candidate.objectness,
                    None if math.isnan(z) else (x, y, z),
                    finding.origin,
                )
            )
        if self._smoothing > 1:
            tracks = _each_once(sorted(tracks, key=_rank))
        return tracks[:MAX_OBJECTS] + ignored

    def _coasts(self, one: Tracklet, tracks: list[Track]) -> bool:
        """Whether a track that the last search missed is shown all the same."""
        if self._smoothing == 1 or one.hits < 3 or one.misses > _SHOWN_MISSES:
            return False
        return _is_clear(self._box(one), [track.box for track in tracks])


def most_prominent(tracks: Sequence[Track], size: tuple[int, int]) -> Track | None:
    """The operator's object, or else the one that a person would take the frame to be about."""

    def prominence(track: Track) -> tuple[bool, float]:
        left, top, right, bottom = np.divide(track.box, size * 2)
        off_centre = math.hypot(left + right - 1, top + bottom - 1)
        weight = 1.0 if track.label else track.objectness / 2
        side = math.sqrt((right - left) * (bottom - top))
        return track.origin == Origin.OPERATOR, weight * side / (1 + off_centre)

    return max(tracks, key=prominence, default=None)


def _is_repeat(findings: Sequence[Finding], last: Sequence[Finding]) -> bool:
    """Findings that still hold are told again and again."""
    now, before = ([(one.id, one.candidate.box) for one in each] for each in (findings, last))
    return bool(now) and now == before


def _rank(track: Track) -> tuple[int, float]:
    if track.origin != Origin.SEARCH:
        return 0, 0.0
    return (1, -track.confidence) if track.label else (2, -track.objectness)


def _each_once(tracks: list[Track]) -> list[Track]:
    """Two boxes of one name may have grown into each other since their search."""
    kept: list[Track] = []
    for track in tracks:
        namesakes = [one.box for one in kept if one.label and one.label == track.label]
        if track.origin != Origin.SEARCH or not namesakes or _is_clear(track.box, namesakes):
            kept.append(track)
    return kept


def _agreement(name: str | None, other: str | None) -> int:
    return 0 if name is None or other is None else 1 if name == other else -1


def _are_near(boxes: Boxes, others: Boxes) -> NDArray[np.bool_]:
    """For each pair, whether they would overlap at twice their size."""
    sizes, other_sizes = (b[:, 2:] - b[:, :2] for b in (boxes, others))
    apart = np.abs((boxes[:, :2] + sizes / 2)[:, None] - (others[:, :2] + other_sizes / 2))
    return np.asarray((apart < sizes[:, None] + other_sizes).all(axis=2))


def _is_clear(box: Box | Boxes, others: Sequence[Box | Boxes]) -> bool:
    """Whether the box neither lies mostly in one of the others, nor holds most of one."""
    boxes = np.array(others)
    shares = np.maximum(shares_within(box, boxes), shares_within(boxes, box).T)
    return bool(shares.max(initial=0) < _SAME_PLACE)
