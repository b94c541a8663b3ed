"""The half of finding that knows what was taught. It sees no pixels."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.results import Prediction
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import Box, overlaps, shares_within
from clp_snn_ros.scene.crops import Projection
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.shortlist import LEAST_OBJECTNESS
from clp_snn_ros.scene.vectors import product, unit

_SAME_OBJECT = 0.5  # Overlap of two boxes.
_SAME_IF_NESTED = 0.35
_PART = 0.7  # Share of a box that lies in another.
_PART_OF_NAMESAKE = 0.5
_PLAIN_OBJECT = 0.6  # More objectness than this is no further evidence.
_PLAIN_MATCH = 0.7  # One that is this good trails no other.
_LOOK_ALIKE = 0.45
_CLEAR_LEAD = 0.05  # In likeness.


class Detection(NamedTuple):
    label: str | None  # None when the object is unknown.
    best_label: str | None  # The best name with no cut-off; None until something is taught.
    confidence: float  # In best_label, from 0 to 1.
    box: Box


class Evidence(NamedTuple):
    """What speaks for a candidate's best name, and against it."""

    score: float = 0.0  # The learner's.
    likeness: float = 0.0  # Cosine to the name's cue, in what is rare among things.
    objectness: float = 0.0
    # How far it trails the picture's better candidates for the name. A second copy does not.
    score_behind: float = 0.0
    likeness_behind: float = 0.0
    # How much it is also like another name. Among look-alikes, a good match says less.
    ambiguity: float = 0.0


# A logistic regression. docs/finding.md says what it was fitted on.
_WEIGHTS = Evidence(3.4, 8.0, 7.0, score_behind=-14.6, likeness_behind=-4.2, ambiguity=-13.6)
_BIAS = -8.2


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
    """Each candidate's best name, with the evidence for it."""
    if memory.is_blank or not candidates:
        return [(None, Evidence())] * len(candidates)
    samples = np.stack([candidate.values for candidate in candidates])
    guesses = [memory.learner.predict_one(sample) for sample in samples]
    cues = {name: cue for name, cue in memory.cues().items() if cue.shape == samples.shape[1:]}
    sums, rarity = np.reshape(list(cues.values()), (-1, samples.shape[1])), _rarity()
    cosines = dict(zip(cues, product(unit(sums), samples.T), strict=True))
    likeness = dict(zip(cues, product(unit(rarity(sums)), unit(rarity(samples)).T), strict=True))
    names = [
        _best_name(guess, {name: row[index] for name, row in likeness.items()})
        for index, guess in enumerate(guesses)
    ]
    scores = np.array([guess.score for guess in guesses])
    similarities = np.array([guess.similarity for guess in guesses])
    objectness = np.minimum([candidate.objectness for candidate in candidates], _PLAIN_OBJECT)

    def evidence(index: int, name: str | None) -> Evidence:
        # A name that was taught as bare features has no cue, only prototypes.
        likenesses = likeness.get(name or "", similarities)
        # A faint box round the object and its backdrop may match well, and must not outshine it.
        merits = np.dot(_WEIGHTS[:3], [scores, likenesses, objectness])
        ahead = merits >= merits[index]
        namesakes = ahead & [other == name for other in names]
        rival = max((row[index] for other, row in cosines.items() if other != name), default=0)
        return Evidence(
            scores[index],
            likenesses[index],
            objectness[index],
            max(min(scores[namesakes].max(), _PLAIN_MATCH) - scores[index], 0),
            max(min(likenesses[ahead].max(), _PLAIN_MATCH) - likenesses[index], 0),
            max(rival - _LOOK_ALIKE, 0),
        )

    return [(name, evidence(index, name)) for index, name in enumerate(names)]


def _best_name(guess: Prediction, likeness: dict[str, float]) -> str | None:
    """The learner's, unless no prototype fired and the sample is much more like another cue.

    With many names the readout leans on fine detail, which is the first to go in another room.
    """
    name = guess.best_label
    if guess.prototype is not None or name == BACKGROUND or name not in likeness:
        return name
    other = max((each for each in likeness if each != BACKGROUND), key=likeness.__getitem__)
    return other if likeness[other] > likeness[name] + _CLEAR_LEAD else name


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
    overlap, shares = overlaps(boxes, boxes), shares_within(boxes, boxes)
    within, entangled = shares > _PART, np.maximum(shares, shares.T) > _PART_OF_NAMESAKE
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
        if not (same[index, kept].any() or entangled[index, twins].any()):
            kept.append(index)
    for index in sorted(others, key=lambda i: -candidates[i].objectness):
        if not (same[index, kept] | within[index, kept]).any():
            kept.append(index)
    return kept


@cache
def _rarity() -> Projection:
    return Projection("rarity")
