"""Open questions: one for each unknown object, holding what an answer will teach."""

import json
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.lessons import checked_box, checked_time
from clp_snn_ros.memory.samples import (
    NO_CUE,
    WHOLE_PICTURE,
    Sample,
    StoredPicture,
    best_shown,
    summed,
)
from clp_snn_ros.memory.storage.format_2 import Row, to_blob, to_floats, whole_numbers

MAX_VIEWS = 32
MAX_PROTOTYPES = 256
MAX_TRACKS = 256

# 1 - cosine, in units of the novelty radius 1 - threshold, so that it suits any backbone.
SAME_VIEW_DISTANCE = 0.04


@dataclass(frozen=True, eq=False)
class Question:
    id: int
    camera: str
    frame_id: str
    stamp_ns: int
    asked_ns: int
    sightings: int
    best_label: str
    thumbnail: bytes
    views: Floats  # Distinct feature vectors of the object. Dropped with the question.
    prototypes: tuple[int, ...]  # Ids of the unnamed prototypes that learned from it.
    picture: bytes = b""  # The whole frame.
    box: tuple[float, ...] = WHOLE_PICTURE
    cue: Floats = field(default_factory=lambda: NO_CUE)  # Of the samples that gave it a view.
    tracks: tuple[int, ...] = ()
    beside: tuple[int, ...] = ()  # Tracks that were in view with it, and so are other objects.
    usefulness: float = 0.0

    @classmethod
    def about(cls, number: int, samples: Sequence[Sample], best_label: str) -> "Question":
        shown = best_shown(samples)
        return cls(
            id=number,
            camera=shown.camera,
            frame_id=shown.frame_id,
            stamp_ns=shown.stamp_ns,
            asked_ns=time.time_ns(),
            sightings=1,
            best_label=best_label,
            thumbnail=shown.thumbnail,
            views=shown.values[np.newaxis],
            prototypes=(),
            picture=shown.picture,
            box=shown.box or WHOLE_PICTURE,
            cue=shown.cue,
        )

    @cached_property
    def picture_id(self) -> int:
        """Of its largest picture; 0 if it has none."""
        jpeg = self.picture or self.thumbnail
        return StoredPicture.of(jpeg).id if jpeg else 0

    def without_frame(self, *, keep_thumbnail: bool) -> "Question":
        return replace(self, picture=b"", thumbnail=self.thumbnail if keep_thumbnail else b"")

    def without_pictures(self) -> "Question":
        return self.without_frame(keep_thumbnail=False)

    def to_row(self) -> Row:
        return (
            *(self.id, self.camera, self.frame_id, self.stamp_ns, self.asked_ns, self.sightings),
            *(self.best_label, self.thumbnail, to_blob(self.views), json.dumps(self.prototypes)),
            *(self.picture, json.dumps(self.box), to_blob(self.cue), json.dumps(self.tracks)),
            *(json.dumps(self.beside), float(self.usefulness)),
        )

    @classmethod
    def from_row(cls, row: Row, dim: int) -> "Question":
        *facts, views, prototypes, picture, box, cue, tracks, beside, usefulness = row
        values: Row = (
            *(*facts, to_floats(views, -1, dim), whole_numbers(json.loads(prototypes)), picture),
            *(checked_box(json.loads(box)), to_floats(cue), whole_numbers(json.loads(tracks))),
            *(whole_numbers(json.loads(beside)), usefulness),
        )
        question = cls(*values)
        checked_time(question.asked_ns)
        if not len(question.views):
            raise ValueError("a question has no view")
        return question

    def was_beside(self, samples: Sequence[Sample]) -> bool:
        return any(s.track in self.beside or set(s.beside) & set(self.tracks) for s in samples)

    def distance(self, samples: Sequence[Sample]) -> float:
        """1 - cosine between the sample and the view that are most alike."""
        similarity = np.stack([sample.values for sample in samples]) @ self.views.T
        return 1.0 - float(similarity.max())

    def with_samples(self, samples: Sequence[Sample], threshold: float) -> "Question":
        """This question with what is new in the samples; itself if nothing is."""
        views, cues = self.views, [self.cue]
        for sample in samples:
            if 1.0 - (views @ sample.values).max() > SAME_VIEW_DISTANCE * (1.0 - threshold):
                views = _thinned(np.vstack([views, sample.values]))
                if np.array_equal(views[-1], sample.values):
                    cues.append(sample.cue)
        learned = (sample.prototype for sample in samples if sample.prototype is not None)
        prototypes = _joined(self.prototypes, learned, MAX_PROTOTYPES)
        tracks = _joined(self.tracks, (s.track for s in samples if s.track), MAX_TRACKS)
        beside = _joined(self.beside, (track for s in samples for track in s.beside), MAX_TRACKS)
        same_ids = (prototypes, tracks, beside) == (self.prototypes, self.tracks, self.beside)
        if same_ids and np.array_equal(views, self.views):
            return self
        return replace(
            self, views=views, cue=summed(cues), prototypes=prototypes, tracks=tracks, beside=beside
        )


def question_about_same_object(
    questions: Sequence[Question], samples: Sequence[Sample], reach: float
) -> Question | None:
    """The open question of this camera that the samples belong to, if there is one."""
    rivals = [question for question in questions if question.camera == samples[0].camera]
    rivals = [question for question in rivals if not question.was_beside(samples)]
    nearest = min(rivals, key=lambda question: question.distance(samples), default=None)
    return nearest if nearest and nearest.distance(samples) <= reach else None


def _joined(old: Iterable[int], new: Iterable[int], limit: int) -> tuple[int, ...]:
    return tuple(dict.fromkeys([*old, *map(int, new)]))[-limit:]


def _thinned(views: Floats) -> Floats:
    """Past the limit, drop the later one of the two views that are most alike."""
    if len(views) <= MAX_VIEWS:
        return views
    return np.delete(views, np.tril(views @ views.T + 1.0, -1).max(axis=1).argmax(), axis=0)
