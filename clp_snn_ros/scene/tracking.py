"""Gives each object one id and one steady name for as long as it is in view.

A search offers several boxes for an object, and which of them is right depends on what was
taught. So this runs beside the memory, on what `following` tells it, and sees no pixels.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import Box, Boxes, as_box, overlaps, shares_within
from clp_snn_ros.scene.flow import carry, cut_to
from clp_snn_ros.scene.naming import Detection, name_each, select
from clp_snn_ros.scene.scene import MAX_OBJECTS, Finding, Origin, Scene
from clp_snn_ros.scene.votes import Votes

__all__ = ["MAX_OBJECTS", "Track", "Tracker", "most_prominent"]

_MAX_KEPT = 4 * MAX_OBJECTS  # Tracks, hidden ones included.
_HIDDEN_TIME = 3.0  # A track ends once it has been missed for this many seconds
_HIDDEN_SEARCHES = 3  # and by this many searches.
_SHOWN_MISSES = 1  # Searches that may miss a named object before its box goes.
_SAME_PLACE = 0.5  # IoU.
_SOLID = 0.4  # The objectness of a box that may carry a name on which it has not earned itself.
_LEAST_AFFINITY = 0.35
_INERTIA = 0.25  # Share of a track's box that it keeps when a search brings a new one.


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


class _Sighting(NamedTuple):
    finding: Finding
    detection: Detection
    box: Boxes  # In the present frame.


@dataclass(eq=False)
class _Followed:
    id: int
    finding: Finding
    votes: Votes
    looks: Floats  # The running mean of its crops' features.
    resting: Boxes  # Where it is if only the camera has moved since it was last found.
    seen: float
    offset: Boxes = field(default_factory=lambda: np.zeros(4))  # Of its box from its finding's.
    hits: int = 0
    misses: int = 0


class Tracker:
    """Tracks one camera's objects. Names are smoothed over `smoothing` searches; with 1, a
    searched frame gets exactly the detections of that picture by itself."""

    def __init__(
        self, track_ids: Iterator[int], smoothing: int = 5, min_confidence: float | None = None
    ) -> None:
        self.fresh: list[Finding] = []  # Those that the last call made some track's sample.
        self._track_ids = track_ids
        self._smoothing = smoothing
        self._min_confidence = min_confidence
        self._followed: list[_Followed] = []
        self._findings: tuple[Finding, ...] = ()
        self._rows: dict[int, int] = {}

    def update(self, scene: Scene, memory: Memory) -> list[Track]:
        """The objects in the next frame: a detector's in its order, and then the surest first."""
        self._scene, self.fresh = scene, []
        self._rows = {sample_id: row for row, sample_id in enumerate(scene.ids)}
        if scene.cut:
            self._followed = []
        resting = carry(np.array([one.resting for one in self._followed]), scene.motion)
        for one, box in zip(self._followed, resting, strict=True):
            one.resting = box
        if scene.findings is not None:
            ids = [finding.id for finding in scene.findings]
            if ids and ids == [finding.id for finding in self._findings]:
                self.fresh = [one.finding for one in self._followed if not one.misses]
            else:
                self._findings = scene.findings
                self._take_in(memory)
        return self._tracks()

    def reconsider(self, memory: Memory) -> None:
        """Name everything anew, because the memory has changed."""
        self.fresh = []
        for one in self._followed:
            one.votes.clear()
        if self._findings:
            self._take_in(memory)

    def _take_in(self, memory: Memory) -> None:
        chosen, spare = self._sightings(memory)
        radius = 1 - memory.settings.threshold
        pairs = self._pair(self._followed, chosen, radius, _LEAST_AFFINITY)
        found = [pairs.get(index) or self._begin(one) for index, one in enumerate(chosen)]
        missed = [one for one in self._followed if one not in found]
        if self._smoothing > 1:
            # A box too weak to begin a track may still carry a named one on, as in ByteTrack.
            named = [one for one in missed if one.votes.verdict.label]
            for index, one in self._pair(named, spare, radius, 2 * _LEAST_AFFINITY).items():
                missed.remove(one)
                found.append(one)
                chosen.append(spare[index])
        for one, sighting in zip(found, chosen, strict=True):
            self._continue(one, sighting)
            if sighting.finding.candidate.objectness < _SOLID:
                one.votes.clear()
            one.votes.add(sighting.detection, memory.settings.min_confidence)
        for one in missed:
            one.misses += 1
        self.fresh = [one.finding for one in found]
        hidden = [one for one in missed if not self._has_ended(one)]
        self._followed = [*found, *sorted(hidden, key=lambda one: one.misses)][:_MAX_KEPT]

    def _sightings(self, memory: Memory) -> tuple[list[_Sighting], list[_Sighting]]:
        """The findings that are objects, and the others that lie clear of those."""
        findings = [finding for finding in self._findings if finding.id in self._rows]
        detections = name_each(memory, [f.candidate for f in findings]) if findings else []
        boxes = [self._scene.boxes[self._rows[finding.id]] for finding in findings]
        everything = list(map(_Sighting, findings, detections, boxes))
        given = [one for one in everything if one.finding.origin != Origin.SEARCH]
        searched = [one for one in everything if one.finding.origin == Origin.SEARCH]
        order = select(
            [one.finding.candidate for one in searched],
            [one.detection for one in searched],
            unknown=True,
            min_confidence=self._min_confidence,
        )
        taken = [one.box for one in given]
        chosen = given + [
            searched[index]
            for index in order
            if overlaps(searched[index].box, taken).max(initial=0) < _SAME_PLACE
        ]
        others = [one for index, one in enumerate(searched) if index not in order]
        taken = [one.box for one in chosen]
        solid = [one for one in others if one.finding.candidate.objectness >= _SOLID]
        return chosen, [one for one in solid if _is_clear(one.box, taken)]

    def _pair(
        self, followed: list[_Followed], sightings: list[_Sighting], radius: float, least: float
    ) -> dict[int, _Followed]:
        """For each sighting that continues a track, by its index, that track."""
        if not followed or not sightings:
            return {}
        boxes = np.array([one.box for one in sightings])
        resting = cut_to(np.array([one.resting for one in followed]), self._scene.size)
        flowed = np.array([self._box(one) for one in followed])
        overlap = np.maximum(overlaps(flowed, boxes), overlaps(resting, boxes))
        values = np.array([one.finding.candidate.values for one in sightings])
        distance = (1 - np.array([one.looks for one in followed]) @ values.T) / max(radius, 1e-3)
        agreement = [
            [_agreement(one.votes.verdict.label, other.detection.label) for other in sightings]
            for one in followed
        ]
        kinship = np.clip(1 - distance, -1, 1) / 2 + np.array(agreement) / 4
        affinity = overlap + np.where(_are_near(resting, boxes) | (overlap > 0), kinship, 0)
        # Of two tracks that fit, the one that has lasted gets the object.
        standing = np.array([[min(one.hits, 5) / 25] for one in followed])
        gain = np.where(affinity >= least, affinity + standing, 0)
        rows, columns = linear_sum_assignment(gain, maximize=True)
        return {int(j): followed[i] for i, j in zip(rows, columns, strict=True) if gain[i, j]}

    def _begin(self, sighting: _Sighting) -> _Followed:
        finding, votes = sighting.finding, Votes(self._smoothing)
        looks, now = finding.candidate.values, self._scene.time
        return _Followed(next(self._track_ids), finding, votes, looks, sighting.box, now)

    def _continue(self, one: _Followed, sighting: _Sighting) -> None:
        before, searched = self._box(one), sighting.finding.origin == Origin.SEARCH
        if one.finding.id != sighting.finding.id:
            steady = self._smoothing > 1 and searched and overlaps([before], [sighting.box]) > 0.4
            one.offset = (before - sighting.box) * (_INERTIA if steady else 0)
        looks = 0.7 * one.looks + 0.3 * sighting.finding.candidate.values
        one.looks = (looks / np.linalg.norm(looks)).astype(np.float32)
        one.finding, one.resting, one.seen = sighting.finding, sighting.box, self._scene.time
        one.hits, one.misses = one.hits + 1, 0

    def _has_ended(self, one: _Followed) -> bool:
        long_ago = abs(self._scene.time - one.seen) > _HIDDEN_TIME
        return one.misses >= _HIDDEN_SEARCHES and (long_ago or one.hits == 1)

    def _box(self, one: _Followed) -> Boxes:
        row = self._rows.get(one.finding.id)
        box = one.resting if row is None else self._scene.boxes[row] + one.offset
        return cut_to(box, self._scene.size)

    def _tracks(self) -> list[Track]:
        tracks: list[Track] = []
        for one in self._followed:
            row, verdict, box = self._rows.get(one.finding.id), one.votes.verdict, self._box(one)
            searched = one.finding.origin == Origin.SEARCH
            if row is None or (searched and verdict.label == BACKGROUND):
                continue
            if one.misses and not (searched and self._coasts(one, tracks)):
                continue
            if (box[2:] <= box[:2]).any():
                continue
            x, y, z = self._scene.positions[row].tolist()
            tracks.append(
                Track(
                    one.id,
                    one.finding.id,
                    as_box(box),
                    *verdict,
                    one.finding.candidate.objectness,
                    None if math.isnan(z) else (x, y, z),
                    one.finding.origin,
                )
            )
        if self._smoothing > 1:
            tracks.sort(key=_rank)
        return tracks[:MAX_OBJECTS]

    def _coasts(self, one: _Followed, tracks: list[Track]) -> bool:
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
