"""The half of finding that knows what was taught. It sees no pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.results import Contest
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene import confidence
from clp_snn_ros.scene.boxes import Box, overlaps, shares_within
from clp_snn_ros.scene.confidence import Evidence
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.features import SCENE1
from clp_snn_ros.scene.shortlist import LEAST_OBJECTNESS

_SCENE1_LEEWAY = 0.45  # A memory of version 0.2 names as readily as it did then.
_UNFIRED = 0.49  # The most confidence in a name whose prototype has not fired.
_SAME_OBJECT = 0.5  # Overlap of two boxes.
_SAME_IF_NESTED = 0.35
_PART = 0.7  # Share of a box that lies in another.
_PART_OF_NAMESAKE = 0.5


class Detection(NamedTuple):
    label: str | None  # None when the object is unknown.
    best_label: str | None  # The best name with no cut-off; None until something is taught.
    confidence: float  # In best_label, from 0 to 1.
    box: Box


def name_each(memory: Memory, candidates: Sequence[Candidate]) -> list[Detection]:
    """One answer for each of a picture's candidates. Ignored scenery is named BACKGROUND."""
    if memory.is_blank or not candidates:
        return [Detection(None, None, 0.0, candidate.box) for candidate in candidates]
    contests = [memory.learner.contest(candidate.values) for candidate in candidates]
    evidence = evidence_of(contests, candidates, memory.learner.firing_level)
    if memory.backbone.endswith(SCENE1):
        evidence = evidence._replace(lead=evidence.lead + _SCENE1_LEEWAY)
    chances = confidence.shipped()(evidence)
    return detections_of(contests, candidates, chances.tolist(), memory.settings.min_confidence)


def evidence_of(
    contests: Sequence[Contest], candidates: Sequence[Candidate], firing_level: float
) -> Evidence:
    scores, seconds, leads = np.array(
        [(each.prediction.score, each.runner_up_score, each.lead) for each in contests]
    ).T
    excess, objectness = scores - firing_level, np.array([each.objectness for each in candidates])
    names = [contest.prediction.best_label for contest in contests]
    behind = confidence.trailing(names, excess, objectness)
    return Evidence(leads, np.abs(scores - seconds), behind, objectness)


def detections_of(
    contests: Sequence[Contest],
    candidates: Sequence[Candidate],
    chances: Sequence[float],
    least: float,
) -> list[Detection]:
    """The name is always the network's."""
    detections = []
    for (prediction, *_), candidate, chance in zip(contests, candidates, chances, strict=True):
        name = prediction.best_label
        if prediction.prototype is None or name is None:
            chance = min(chance, _UNFIRED) if name else 0.0
        detections.append(Detection(name if chance >= least else None, name, chance, candidate.box))
    return detections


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
    for index, (label, name, chance, _) in enumerate(detections):
        if label if min_confidence is None else name and chance >= min_confidence:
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
