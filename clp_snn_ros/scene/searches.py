"""A search of one frame as a piece of work. It crops only what is new, changed or in doubt."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.scene.boxes import (
    LEAST_SIDE,
    Box,
    Boxes,
    areas,
    as_box,
    check_box,
    overlaps,
    shares_within,
)
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.detector import GIVEN, Detector
from clp_snn_ros.scene.flow import correlation, cut_to, sides_at_edge
from clp_snn_ros.scene.scene import SOLID, Attention, Finding, Origin
from clp_snn_ros.vision.pictures import Pixels, resize, sharpness

_SAME_OBJECT = 0.5  # IoU of a proposal with a track.
_OTHER_TRY = 0.3
_SAME_BOX = 0.8  # Below this, one of the two may hold a part or a neighbour, and a crop must tell.
_SMALL = 0.04  # Share of the frame.
_THUMBNAIL_SIDE = 8
# Correlations of a box's thumbnail with that of its latest crop.
_UNCHANGED = 0.7
_STILL_THERE = 0.6
_LONGEST_TRUST = 5.0  # Seconds after which a settled track is cropped again, in case of a swap.
_PLAIN = 0.6  # Objectness.
_MOST_OF_IT = 0.8
_PART, _LEAST_PART = 0.7, 0.1  # Of a part: its share that lies in the whole, and the whole's in it.


class Detail(IntEnum):
    """How closely a search looks."""

    GLANCE = 0  # At the whole frame, in a quarter of the time. It misses small things.
    FULL = 1
    CLOSE = 2  # At one region.


class CarriedBox(NamedTuple):
    """A finding on its way through the frames after its search."""

    finding: Finding
    box: Boxes  # In the present frame. It may reach beyond that.
    cut_sides: NDArray[np.bool_]  # Those that were at the frame's edge when it was last fitted.
    detail: Detail  # Of the search that last found it.
    thumbnail: Floats  # Of its crop,
    cropped: float  # and the time of that.
    wear: float = 0.0  # How much its contents have changed since it was last fitted.


class _Proposal(NamedTuple):
    box: Box
    objectness: float
    detail: Detail
    same_as: CarriedBox | None = None  # The box whose crop still serves.
    origin: Origin = Origin.SEARCH


@dataclass(frozen=True, eq=False)
class Search:
    """It holds all that it needs, and so may run on another thread while frames go on."""

    number: int  # The frame's.
    time: float
    rgb: Pixels = field(repr=False)
    sample_ids: Iterator[int] = field(repr=False)
    given: tuple[tuple[Box, Origin], ...]
    tracked: tuple[CarriedBox, ...] = field(repr=False)
    attention: Attention
    cues: Floats | None = field(default=None, repr=False)  # None: only `given` is described.
    unknown: bool = False
    detail: Detail = Detail.FULL
    region: Box | None = None  # Where a close search looks, or a glance takes a second look.

    def run(self, detector: Detector) -> list[CarriedBox]:
        """The given boxes in their order, and then what may be an object."""
        given, proposals = self._given(), []
        new = detector.describe(self.rgb, [one.box for one in given if not one.same_as])
        if self.cues is not None:
            proposals = self._with_tracks(self._propose(detector, self.cues))
            crops = detector.embed(self.rgb, [one[:2] for one in proposals if not one.same_as])
            is_glance = self.detail is Detail.GLANCE
            new += crops if is_glance else detector.look_closer(self.rgb, crops, self.cues)
        candidates, found = iter(new), []
        for box, objectness, detail, same_as, origin in given + proposals:
            if same_as:
                sample_id, candidate, _ = same_as.finding
                candidate = candidate._replace(box=box, objectness=objectness)
                crop = same_as.thumbnail, same_as.cropped
            else:
                sample_id, candidate = next(self.sample_ids), next(candidates)
                crop = self._thumbnail(candidate.box), self.time
            at_edge = sides_at_edge(candidate.box, self._size)[0]
            finding = Finding(sample_id, candidate, origin)
            found.append(CarriedBox(finding, np.array(candidate.box), at_edge, detail, *crop))
        return found

    def samples(self, found: Sequence[CarriedBox]) -> list[Sample]:
        """What a question or a lesson would keep of each box that was found."""
        picture = photograph(self.rgb)[0] if found else b""
        return [
            Sample(
                sample_id,
                values,
                stamp_ns=round(self.time * 1e9),
                sharpness=sharpness(cut(self.rgb, box)),
                cue=cue,
                picture=picture,
                box=as_box(np.divide(box, self._size * 2)),
            )
            for sample_id, (box, _, values, cue), _ in (one.finding for one in found)
        ]

    def _given(self) -> list[_Proposal]:
        boxes = [check_box(box, self.rgb.shape) for box, _ in self.given]
        tracked = [one for one in self.tracked if one.finding.origin is Origin.DETECTOR]
        same = {
            j: tracked[i]
            for i, j in _pairs([one.box for one in tracked], boxes).items()
            if self.given[j][1] is Origin.DETECTOR
            and self._crop_serves(tracked[i], self._likeness(tracked[i], boxes[j]))
        }
        return [
            _Proposal(box, GIVEN, self.detail, same.get(j), self.given[j][1])
            for j, box in enumerate(boxes)
        ]

    def _propose(self, detector: Detector, cues: Floats) -> list[_Proposal]:
        rgb, glance, proposals = self.rgb, self.detail is Detail.GLANCE, []
        if self.detail is not Detail.CLOSE:
            whole = detector.propose(rgb, cues, unknown=self.unknown, glance=glance)
            proposals += [_Proposal(*one, self.detail) for one in whole if self._is_useful(one[0])]
        if region := self.region:
            close = detector.propose(rgb, cues, unknown=self.unknown, region=region, glance=glance)
            proposals += [_Proposal(*one, Detail.CLOSE) for one in close if self._holds(one[0])]
        return proposals

    def _with_tracks(self, proposals: list[_Proposal]) -> list[_Proposal]:
        """The proposals, with each track carried on by the one that fits it or by its own box."""
        tracked = [one for one in self.tracked if one.finding.origin is Origin.SEARCH]
        boxes = cut_to(np.reshape([one.box for one in tracked], (-1, 4)), self._size)
        pairs = _pairs(boxes, [proposal.box for proposal in proposals])
        others = [proposal for j, proposal in enumerate(proposals) if j not in pairs.values()]
        kept = [
            self._found_again(one, box, proposals[pairs[i]])
            if i in pairs
            else self._missed(one, box, others)
            for i, (one, box) in enumerate(zip(tracked, boxes, strict=True))
        ]
        if self.detail is Detail.GLANCE:
            kept = [self._whole(*each, others) for each in zip(tracked, boxes, kept, strict=True)]
        tracks = [proposal for proposal in kept if proposal]
        if self.detail is not Detail.FULL:  # Only a full search may split a tracked object.
            known = [one.box for one in tracks if one.objectness >= SOLID]
            others = [one for one in others if not _belongs(one.box, known)]
        if self.detail is Detail.GLANCE:  # Faint boxes wait for a full search.
            others = [one for one in others if one.objectness >= SOLID]
        return tracks + others

    def _found_again(self, one: CarriedBox, carried: Boxes, proposal: _Proposal) -> _Proposal:
        box = as_box(carried)
        detail = min(proposal.detail, one.detail) if self.region else proposal.detail
        agrees = overlaps(box, proposal.box).item() >= _SAME_BOX
        if agrees and self._crop_serves(one, self._likeness(one, box)):
            return _Proposal(box, one.finding.candidate.objectness, detail, one)
        return proposal._replace(detail=detail)

    def _missed(self, one: CarriedBox, carried: Boxes, others: list[_Proposal]) -> _Proposal | None:
        """A track goes on by its own box only if this search could not have found it."""
        box, objectness = as_box(carried), one.finding.candidate.objectness
        if (likeness := self._likeness(one, box)) < _STILL_THERE:
            return None
        if self.detail is Detail.CLOSE:  # The picture has not changed.
            return _Proposal(box, objectness, one.detail, one)
        better = [other.box for other in others if other.objectness >= max(objectness, SOLID)]
        if self.detail >= one.detail or overlaps(box, better).max(initial=0) >= _OTHER_TRY:
            return None
        same = self._crop_serves(one, likeness)
        return _Proposal(box, objectness, one.detail, one if same else None)

    def _whole(
        self, one: CarriedBox, carried: Boxes, found: _Proposal | None, others: list[_Proposal]
    ) -> _Proposal | None:
        """If a glance has boxed only a part of a plain object, the track keeps its own box."""
        box, objectness = as_box(carried), one.finding.candidate.objectness
        if objectness < _PLAIN or (carried[2:] - carried[:2]).min() < LEAST_SIDE:
            return found
        if found:
            is_part = areas(found.box)[0] < _MOST_OF_IT * areas(box)[0]
        else:
            is_part = shares_within([x.box for x in others], box).max(initial=0) > _MOST_OF_IT
        if not is_part:
            return found
        same = self._crop_serves(one, self._likeness(one, box))
        return _Proposal(box, objectness, one.detail, one if same else None)

    def _crop_serves(self, one: CarriedBox, likeness: float) -> bool:
        """Whether the track is settled, and looks as it did."""
        is_recent = self.detail is not Detail.FULL or abs(self.time - one.cropped) < _LONGEST_TRUST
        return one.finding.id in self.attention.settled and is_recent and likeness >= _UNCHANGED

    def _likeness(self, one: CarriedBox, box: Box) -> float:
        return float(correlation(one.thumbnail, self._thumbnail(box))[0])

    def _is_useful(self, box: Box) -> bool:
        """A glance boxes a small thing worse than the flow carries the box of a closer search."""
        if self.detail is not Detail.GLANCE or areas(box)[0] >= _SMALL * math.prod(self._size):
            return True
        better = [one.box for one in self.tracked if one.detail > Detail.GLANCE]
        return bool(overlaps(box, better).max(initial=0) < _OTHER_TRY)

    def _holds(self, box: Box) -> bool:
        """Whether the box keeps clear of the sides at which the region cuts the frame."""
        left, top, right, bottom = self.region or (0, 0, *self._size)
        within = np.subtract(box, (left, top) * 2)
        touched = sides_at_edge(within, (round(right - left), round(bottom - top)))
        return not (touched & ~sides_at_edge((left, top, right, bottom), self._size)).any()

    def _thumbnail(self, box: Box) -> Floats:
        small = resize(cut(self.rgb, box), _THUMBNAIL_SIDE, _THUMBNAIL_SIDE)
        return small.reshape(1, -1).astype(np.float32)

    @property
    def _size(self) -> tuple[int, int]:
        return self.rgb.shape[1], len(self.rgb)


def _pairs(tracks: ArrayLike, proposals: ArrayLike) -> dict[int, int]:
    """For each track's box that a proposal's fits, that one's index."""
    fits = overlaps(tracks, proposals)
    rows, columns = linear_sum_assignment(fits * (fits >= _SAME_OBJECT), maximize=True)
    return {i: j for i, j in zip(rows, columns, strict=True) if fits[i, j] >= _SAME_OBJECT}


def _belongs(box: Box, objects: list[Box]) -> bool:
    """Whether the box is a part of one of the objects. A small thing in front of one is not."""
    inside = shares_within(box, objects)[0] > _PART
    return bool((inside & (areas(box) > _LEAST_PART * areas(objects))).any())
