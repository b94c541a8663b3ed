"""The half of finding that knows what was taught. It sees no pixels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.results import Prediction
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import Box, overlaps, shares_within
from clp_snn_ros.scene.scout import Candidate
from clp_snn_ros.scene.shortlist import LEAST_OBJECTNESS
from clp_snn_ros.scene.vectors import product, unit

_SAME_OBJECT = 0.5  # Overlap of two boxes.
_SAME_IF_NESTED = 0.35
_PART = 0.7  # Share of a box that lies in another.
_PLAIN_OBJECT = 0.6  # More objectness than this is no further evidence.


class Detection(NamedTuple):
    label: str | None  # None when the object is unknown.
    best_label: str | None  # The best name with no cut-off; None until something is taught.
    confidence: float  # In best_label, from 0 to 1.
    box: Box


class Evidence(NamedTuple):
    """What speaks for a candidate's best name."""

    score: float  # The learner's.
    likeness: float  # Cosine to the mean of all that was taught under the name.
    shortfall: float  # Of that likeness, to the best in the picture. A second copy has none.
    objectness: float


# A logistic regression. docs/finding.md says what it was fitted on.
_WEIGHTS = Evidence(score=4.1, likeness=5.7, shortfall=-18.0, objectness=4.2)
_BIAS = -6.2


def name_each(memory: Memory, candidates: Sequence[Candidate]) -> list[Detection]:
    """One answer for each of a picture's candidates. Ignored scenery is named BACKGROUND."""
    detections = []
    for candidate, (name, evidence) in zip(candidates, weigh(memory, candidates), strict=True):
        odds = math.exp(_BIAS + float(np.dot(_WEIGHTS, evidence))) if name else 0.0
        confidence = odds / (1 + odds)
        label = name if confidence >= memory.settings.min_confidence else None
        detections.append(Detection(label, name, confidence, candidate.box))
    return detections


def weigh(memory: Memory, candidates: Sequence[Candidate]) -> list[tuple[str | None, Evidence]]:
    """Each candidate's best name, which is the learner's, with the evidence for it."""
    if memory.is_blank or not candidates:
        return [(None, Evidence(0, 0, 0, 0))] * len(candidates)
    samples = np.stack([candidate.values for candidate in candidates])
    guesses = [memory.learner.predict_one(sample) for sample in samples]
    cues = memory.cues()
    weighed = []
    for index, (candidate, guess) in enumerate(zip(candidates, guesses, strict=True)):
        likenesses = _likenesses(samples, cues.get(guess.best_label or ""), guess)
        likeness, objectness = float(likenesses[index]), min(candidate.objectness, _PLAIN_OBJECT)
        shortfall = float(likenesses.max()) - likeness
        weighed.append((guess.best_label, Evidence(guess.score, likeness, shortfall, objectness)))
    return weighed


def select(
    candidates: Sequence[Candidate],
    detections: Sequence[Detection],
    *,
    unknown: bool = False,
    min_confidence: float | None = None,
) -> list[int]:
    """The indices of those that stand for an object, each object once.

    The named ones come surest first, and then, if asked for, the others, most object-like first.
    """
    boxes = [candidate.box for candidate in candidates]
    overlap, within = overlaps(boxes, boxes), shares_within(boxes, boxes) > _PART
    same = (overlap > _SAME_OBJECT) | ((within | within.T) & (overlap > _SAME_IF_NESTED))
    named, others = [], []
    for index, (label, name, confidence, _) in enumerate(detections):
        if label if min_confidence is None else name and confidence >= min_confidence:
            named.append(index)
        elif unknown and candidates[index].objectness >= LEAST_OBJECTNESS:
            others.append(index)
    kept: list[int] = []
    for index in sorted(named, key=lambda i: -detections[i].confidence):
        twins = [i for i in kept if detections[i].best_label == detections[index].best_label]
        if not (same[index, kept].any() or (within[index, twins] | within[twins, index]).any()):
            kept.append(index)
    for index in sorted(others, key=lambda i: -candidates[i].objectness):
        if not (same[index, kept] | within[index, kept]).any():
            kept.append(index)
    return kept


def _likenesses(samples: Floats, cue: Floats | None, guess: Prediction) -> Floats:
    if cue is None or cue.shape != samples.shape[1:]:  # The name was taught as bare features.
        return np.full(len(samples), guess.similarity, np.float32)
    return product(samples, unit(cue))
