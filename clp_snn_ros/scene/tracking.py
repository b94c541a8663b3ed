"""Gives each object one id and one steady name for as long as it is in view.

A search offers several boxes for an object, and which of them is right depends on what was
taught. So this runs beside the memory, on what `following` tells it, and sees no pixels.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import Box, Boxes, as_box, overlaps, shares_within
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.evidence import add_up
from clp_snn_ros.scene.flow import carry, cut_to, sides_at_edge
from clp_snn_ros.scene.naming import Detection, name_each, select
from clp_snn_ros.scene.scene import MAX_OBJECTS, Attention, Finding, Origin, Scene
from clp_snn_ros.scene.vectors import unit

__all__ = ["MAX_OBJECTS", "Track", "Tracker", "most_prominent"]

_MAX_KEPT = 4 * MAX_OBJECTS  # Tracks, hidden ones included.
_HIDDEN_TIME = 3.0  # A track ends once it has been missed for this many seconds
_HIDDEN_SEARCHES = 3  # and by this many searches.
_SHOWN_MISSES = 1  # Searches that may miss a named object before its box goes.
_SAME_PLACE = 0.5  # IoU.
_SOLID = 0.4  # The objectness of a box that may carry a name on which it has not earned itself.
_LEAST_AFFINITY = 0.35
_SURE = 0.9  # From this confidence on a track is settled, given two looks.
_UNLIKELY = 0.1  # Below this it is settled as unknown, given enough looks for a question.

_Look = tuple[Finding, Detection]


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


@dataclass(eq=False)
class _Tracklet:
    """What is kept of an object from frame to frame."""

    id: int
    looks: deque[tuple[Finding, Detection]]  # Its latest crops, each with its own answer,
    answer: Detection  # and what they add up to.
    appearance: Floats  # The running mean of its crops' features.
    resting: Boxes  # Where it is if only the camera has moved since it was last found.
    seen: float = 0.0
    hits: int = 0
    misses: int = 0

    @property
    def finding(self) -> Finding:
        return self.looks[-1][0]


class Tracker:
    """Tracks one camera's objects. A name rests on the last `smoothing` looks; with 1, a
    searched frame gets exactly the detections of that picture by itself."""

    def __init__(
        self, track_ids: Iterator[int], smoothing: int = 5, min_confidence: float | None = None
    ) -> None:
        self._track_ids = track_ids
        self._smoothing = smoothing
        self._min_confidence = min_confidence
        self._tracklets: list[_Tracklet] = []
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
            finding = one.finding
            [one.answer] = name_each(memory, [finding.candidate])
            one.looks.clear()
            one.looks.append((finding, one.answer))
        if self._findings:
            self._take_in(memory)

    def attention(self) -> Attention | None:
        """What the next search should know. None if each is to stand by itself."""
        if self._smoothing == 1:
            return None
        tracked, settled, doubtful = [], [], []
        for one in self._tracklets[:MAX_OBJECTS]:
            sample_id, candidate, origin = one.finding
            if one.misses or origin != Origin.SEARCH:
                continue
            tracked.append(sample_id)
            confidence, looks = one.answer.confidence, len(one.looks)
            if _UNLIKELY <= confidence < _SURE:
                doubtful.append(sample_id)
            elif one.answer.label:
                settled += [sample_id] * (looks >= 2)
            elif looks >= min(self._smoothing, 5) or candidate.objectness < _SOLID:
                settled.append(sample_id)
        return Attention(tuple(tracked), tuple(settled), tuple(doubtful))

    def looks(self, track_id: int) -> list[tuple[Finding, Detection]]:
        """The crops that a track's name rests on, oldest first, each with its own answer."""
        return next((list(one.looks) for one in self._tracklets if one.id == track_id), [])

    def best_look(self, track_id: int) -> Candidate:
        """The crop that speaks most for the best name of a track that has not ended."""
        [one] = (one for one in self._tracklets if one.id == track_id)
        name = one.answer.best_label
        finding, _ = max(one.looks, key=lambda x: (x[1].best_label == name, x[1].confidence))
        return finding.candidate

    def _take_in(self, memory: Memory) -> None:
        looks = self._objects(memory)
        pairs = self._pair(looks, 1 - memory.settings.threshold)
        found = [pairs.get(index) or self._begin(*look) for index, look in enumerate(looks)]
        for one, look in zip(found, looks, strict=True):
            self._continue(one, *look)
            answers = [answer for _, answer in one.looks]
            whole = ~sides_at_edge([a.box for a in answers], self._scene.size).any(axis=1)
            one.answer = add_up(answers, whole, one.answer.label, memory.settings.min_confidence)
        missed = [one for one in self._tracklets if one not in found]
        for one in missed:
            one.misses += 1
        hidden = [one for one in missed if not self._has_ended(one)]
        self._tracklets = [*found, *sorted(hidden, key=lambda one: one.misses)][:_MAX_KEPT]

    def _objects(self, memory: Memory) -> list[_Look]:
        """The findings that are objects, each object once."""
        findings = [finding for finding in self._findings if finding.id in self._rows]
        answers = name_each(memory, [f.candidate for f in findings]) if findings else []
        looks = list(zip(findings, answers, strict=True))
        given = [look for look in looks if look[0].origin != Origin.SEARCH]
        searched = [look for look in looks if look[0].origin == Origin.SEARCH]
        order = select(
            [finding.candidate for finding, _ in searched],
            [answer for _, answer in searched],
            unknown=True,
            min_confidence=self._min_confidence,
        )
        taken = [self._now(finding) for finding, _ in given]
        return given + [
            searched[index]
            for index in order
            if overlaps(self._now(searched[index][0]), taken).max(initial=0) < _SAME_PLACE
        ]

    def _pair(self, looks: list[_Look], radius: float) -> dict[int, _Tracklet]:
        """For each look that continues a track, by its index, that track."""
        tracklets = self._tracklets
        if not tracklets or not looks:
            return {}
        boxes = np.array([self._now(finding) for finding, _ in looks])
        resting = cut_to(np.array([one.resting for one in tracklets]), self._scene.size)
        flowed = np.array([self._box(one) for one in tracklets])
        overlap = np.maximum(overlaps(flowed, boxes), overlaps(resting, boxes))
        values = np.array([finding.candidate.values for finding, _ in looks])
        cosines = np.array([one.appearance for one in tracklets]) @ values.T
        agreement = [
            [_agreement(one.answer.label, answer.label) for _, answer in looks] for one in tracklets
        ]
        likeness = np.clip(1 - (1 - cosines) / max(radius, 1e-3), -1, 1)
        kinship = likeness / 2 + np.array(agreement) / 4
        affinity = overlap + np.where(_are_near(resting, boxes) | (overlap > 0), kinship, 0)
        # Of two tracks that fit, the one that has lasted gets the object.
        standing = np.array([[min(one.hits, 5) / 25] for one in tracklets])
        gain = np.where(affinity >= _LEAST_AFFINITY, affinity + standing, 0)
        rows, columns = linear_sum_assignment(gain, maximize=True)
        return {int(j): tracklets[i] for i, j in zip(rows, columns, strict=True) if gain[i, j]}

    def _begin(self, finding: Finding, answer: Detection) -> _Tracklet:
        looks = deque([(finding, answer)], maxlen=self._smoothing)
        values = finding.candidate.values
        return _Tracklet(next(self._track_ids), looks, answer, values, self._now(finding))

    def _continue(self, one: _Tracklet, finding: Finding, answer: Detection) -> None:
        box = self._now(finding)
        if one.finding.id == finding.id:  # The same crop is no new evidence.
            one.looks.pop()
        else:
            one.appearance = unit(0.7 * one.appearance + 0.3 * finding.candidate.values)
        if finding.candidate.objectness < _SOLID:
            one.looks.clear()
        one.looks.append((finding, answer))
        one.resting, one.seen, one.hits, one.misses = box, self._scene.time, one.hits + 1, 0

    def _has_ended(self, one: _Tracklet) -> bool:
        long_ago = abs(self._scene.time - one.seen) > _HIDDEN_TIME
        return one.misses >= _HIDDEN_SEARCHES and (long_ago or one.hits == 1)

    def _now(self, finding: Finding) -> Boxes:
        """Its box in the present frame."""
        return np.asarray(self._scene.boxes[self._rows[finding.id]])

    def _box(self, one: _Tracklet) -> Boxes:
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
            tracks.sort(key=_rank)
        return tracks[:MAX_OBJECTS] + ignored

    def _coasts(self, one: _Tracklet, tracks: list[Track]) -> bool:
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


def _agreement(name: str | None, other: str | None) -> int:
    return 0 if name is None or other is None else 1 if name == other else -1


def _are_near(boxes: Boxes, others: Boxes) -> NDArray[np.bool_]:
    """For each pair, whether they would overlap at twice their size."""
    sizes, other_sizes = (b[:, 2:] - b[:, :2] for b in (boxes, others))
    apart = np.abs((boxes[:, :2] + sizes / 2)[:, None] - (others[:, :2] + other_sizes / 2))
    return np.asarray((apart < sizes[:, None] + other_sizes).all(axis=2))


def _is_clear(box: Boxes, others: Sequence[Box | Boxes]) -> bool:
    """Whether the box neither lies mostly in one of the others, nor holds most of one."""
    boxes = np.array(others)
    shares = np.maximum(shares_within(box, boxes), shares_within(boxes, box).T)
    return bool(shares.max(initial=0) < _SAME_PLACE)
