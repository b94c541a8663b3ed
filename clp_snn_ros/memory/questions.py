"""Open questions: one for each unknown object, holding what an answer will teach."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.samples import Sample

MAX_VIEWS = 32
MAX_PROTOTYPES = 256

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

    @classmethod
    def about(cls, number: int, samples: Sequence[Sample], best_label: str) -> "Question":
        shown = max(samples, key=lambda sample: sample.sharpness)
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
        )

    def distance(self, samples: Sequence[Sample]) -> float:
        """1 - cosine between the sample and the view that are most alike."""
        similarity = np.stack([sample.values for sample in samples]) @ self.views.T
        return 1.0 - float(similarity.max())

    def with_samples(self, samples: Sequence[Sample], threshold: float) -> "Question":
        """This question with what is new in the samples; itself if nothing is."""
        views = self.views
        for sample in samples:
            if 1.0 - (views @ sample.values).max() > SAME_VIEW_DISTANCE * (1.0 - threshold):
                views = _thinned(np.vstack([views, sample.values]))
        learned = (sample.prototype for sample in samples if sample.prototype is not None)
        prototypes = tuple(dict.fromkeys([*self.prototypes, *learned]))[-MAX_PROTOTYPES:]
        if np.array_equal(views, self.views) and prototypes == self.prototypes:
            return self
        return replace(self, views=views, prototypes=prototypes)


def question_about_same_object(
    questions: Sequence[Question], samples: Sequence[Sample], reach: float
) -> Question | None:
    """The open question of this camera that the samples belong to, if there is one."""
    rivals = [question for question in questions if question.camera == samples[0].camera]
    nearest = min(rivals, key=lambda question: question.distance(samples), default=None)
    return nearest if nearest and nearest.distance(samples) <= reach else None


def _thinned(views: Floats) -> Floats:
    """Past the limit, drop the later one of the two views that are most alike."""
    if len(views) <= MAX_VIEWS:
        return views
    return np.delete(views, np.tril(views @ views.T + 1.0, -1).max(axis=1).argmax(), axis=0)
