"""A search of one frame as a piece of work. It crops only what is new, changed or in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.pictures import photograph
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.scene.boxes import Box, Boxes, areas, as_box, overlaps, shares_within
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.detector import Candidate, Detector
from clp_snn_ros.scene.flow import correlation, cut_to, sides_at_edge
from clp_snn_ros.scene.scene import Attention, Finding, Origin
from clp_snn_ros.vision.pictures import Pixels, resize, sharpness

_SAME_OBJECT = 0.5  # IoU of a proposal with a track.
_OTHER_TRY = 0.3
_INERTIA = 0.25  # Share of a track's box that it keeps when a search brings a new one.
_UNSEEN = 0.1  # Share of the frame by which an object that its edge cuts off is taken to go on.
_THUMBNAIL_SIDE = 8
# Correlations of a box's thumbnail with that of its latest crop.
_UNCHANGED = 0.8
_STILL_THERE = 0.6
_LONGEST_TRUST = 5.0  # Seconds after which a settled track is cropped again, in case of a swap.
_FADING = 0.75  # Of a track's objectness, with each search that should have found it,
_SOLID = 0.4  # down to this.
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
    unseen: Boxes  # How far each side is taken to go on beyond the frame, until the box moves.
    detail: Detail  # Of the search that last found it.
    thumbnail: Floats  # Of its crop,
    cropped: float  # and the time of that.


class _Proposal(NamedTuple):
    box: Box
    objectness: float
    detail: Detail
    same_as: CarriedBox | None = None  # The box whose crop still serves.


@dataclass(frozen=True, eq=False)
class Search:
    """It holds all that it needs, and so may run on another thread while frames go on."""

    number: int  # The frame's.
    time: float
    rgb: Pixels = field(repr=False)
    sample_ids: Iterator[int] = field(repr=False)
    given: tuple[tuple[Box, Origin], ...] = ()
    cues: Floats | None = field(default=None, repr=False)  # None: only `given` is described.
    unknown: bool = False
    detail: Detail = Detail.FULL
    region: Box | None = None  # Where a close search looks, or a glance takes a second look.
    tracked: tuple[CarriedBox, ...] = field(default=(), repr=False)
    attention: Attention = field(default_factory=Attention)

    def run(self, detector: Detector) -> list[CarriedBox]:
        """The given boxes in their order, and then what may be an object."""
        found: list[CarriedBox] = []
        if self.given:
            boxes, origins = zip(*self.given, strict=True)
            found += map(self._new, detector.describe(self.rgb, boxes), origins)
        if self.cues is None:
            return found
        proposals = self._with_tracks(self._propose(detector, self.cues))
        crops = iter(detector.embed(self.rgb, [p[:2] for p in proposals if not p.same_as]))
        for box, objectness, detail, same_as in proposals:
            if same_as:
                candidate = same_as.finding.candidate._replace(box=box, objectness=objectness)
                one = self._new(candidate, Origin.SEARCH, same_as.finding.id)
                one = one._replace(thumbnail=same_as.thumbnail, cropped=same_as.cropped)
            else:
                one = self._new(next(crops), Origin.SEARCH)
            found.append(one._replace(detail=detail))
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

    def _propose(self, detector: Detector, cues: Floats) -> list[_Proposal]:
        rgb, glance, proposals = self.rgb, self.detail is Detail.GLANCE, []
        if self.detail is not Detail.CLOSE:
            whole = detector.propose(rgb, cues, unknown=self.unknown, glance=glance)
            proposals += [_Proposal(*one, self.detail) for one in whole]
        if region := self.region:
            close = detector.propose(rgb, cues, unknown=self.unknown, region=region, glance=glance)
            proposals += [_Proposal(*one, Detail.CLOSE) for one in close if self._holds(one[0])]
        return proposals

    def _with_tracks(self, proposals: list[_Proposal]) -> list[_Proposal]:
        """The proposals, with each track carried on by the one that fits it or by its own box."""
        boxes = cut_to(np.reshape([one.box for one in self.tracked], (-1, 4)), self._size)
        fits = overlaps(boxes, [proposal.box for proposal in proposals])
        rows, columns = linear_sum_assignment(fits * (fits >= _SAME_OBJECT), maximize=True)
        pairs = {i: j for i, j in zip(rows, columns, strict=True) if fits[i, j] >= _SAME_OBJECT}
        others = [proposal for j, proposal in enumerate(proposals) if j not in pairs.values()]
        kept = [
            self._found_again(one, box, proposals[pairs[i]])
            if i in pairs
            else self._missed(one, box, others)
            for i, (one, box) in enumerate(zip(self.tracked, boxes, strict=True))
        ]
        tracks = [proposal for proposal in kept if proposal]
        if self.detail is not Detail.FULL:  # Parts and second tries wait for a full search.
            known = [one.box for one in tracks if one.same_as and one.objectness >= _SOLID]
            others = [one for one in others if not _belongs(one.box, known)]
        if self.detail is Detail.GLANCE:  # So do faint boxes.
            others = [one for one in others if one.objectness >= _SOLID]
        return tracks + others

    def _found_again(self, one: CarriedBox, carried: Boxes, proposal: _Proposal) -> _Proposal:
        steady = _INERTIA * ~sides_at_edge(proposal.box, self._size)[0]
        box = as_box(proposal.box + steady * (carried - proposal.box))
        same = self._crop_serves(one, self._likeness(one, box))
        detail = min(proposal.detail, one.detail) if self.region else proposal.detail
        return _Proposal(box, proposal.objectness, detail, one if same else None)

    def _missed(self, one: CarriedBox, carried: Boxes, others: list[_Proposal]) -> _Proposal | None:
        box, objectness = as_box(carried), one.finding.candidate.objectness
        if (likeness := self._likeness(one, box)) < _STILL_THERE:
            return None
        if self.detail is Detail.CLOSE:  # The picture has not changed.
            return _Proposal(box, objectness, one.detail, one)
        better = [other.box for other in others if other.objectness >= max(objectness, _SOLID)]
        if overlaps(box, better).max(initial=0) >= _OTHER_TRY:
            return None
        if self.detail >= one.detail and (objectness := _FADING * objectness) < _SOLID:
            return None
        same = self._crop_serves(one, likeness)
        return _Proposal(box, objectness, one.detail, one if same else None)

    def _crop_serves(self, one: CarriedBox, likeness: float) -> bool:
        """Whether the track is settled, and looks as it did. A slight change can wait."""
        least = _STILL_THERE if self.detail is Detail.GLANCE else _UNCHANGED
        is_recent = self.detail is not Detail.FULL or abs(self.time - one.cropped) < _LONGEST_TRUST
        return one.finding.id in self.attention.settled and is_recent and likeness >= least

    def _likeness(self, one: CarriedBox, box: Box) -> float:
        return float(correlation(one.thumbnail, self._thumbnail(box))[0])

    def _holds(self, box: Box) -> bool:
        """Whether the box keeps clear of the sides at which the region cuts the frame."""
        left, top, right, bottom = self.region or (0, 0, *self._size)
        within = np.subtract(box, (left, top) * 2)
        touched = sides_at_edge(within, (round(right - left), round(bottom - top)))
        return not (touched & ~sides_at_edge((left, top, right, bottom), self._size)).any()

    def _new(self, candidate: Candidate, origin: Origin, sample_id: int = 0) -> CarriedBox:
        finding, box = Finding(sample_id or next(self.sample_ids), candidate, origin), candidate.box
        unseen = sides_at_edge(box, self._size)[0] * (-1, -1, 1, 1) * _UNSEEN * max(self._size)
        thumbnail = self._thumbnail(box)
        return CarriedBox(finding, np.array(box), unseen, self.detail, thumbnail, self.time)

    def _thumbnail(self, box: Box) -> Floats:
        small = resize(cut(self.rgb, box), _THUMBNAIL_SIDE, _THUMBNAIL_SIDE)
        return small.reshape(1, -1).astype(np.float32)

    @property
    def _size(self) -> tuple[int, int]:
        return self.rgb.shape[1], len(self.rgb)


def _belongs(box: Box, objects: list[Box]) -> bool:
    """Whether the box is a part of one of the objects. A small thing in front of one is not."""
    inside = shares_within(box, objects)[0] > _PART
    return bool((inside & (areas(box) > _LEAST_PART * areas(objects))).any())
