"""Fitting the confidence to what is found in rooms. No test picture is read."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.studies.rooms.labelled_room import Room
from clp_snn_ros.scene.confidence import Calibration, Doubles, Evidence
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.naming import evidence_of, name_each, select

_START = Calibration(10, 10, 10, 10, 5, -5)
_PENALTY = 1e-5


class Outcomes(NamedTuple):
    """Each row is the `Evidence` for an answer, whether it was right, and its weight."""

    names: Doubles  # For true boxes, with half of the objects taught.
    boxes: Doubles  # For the boxes of a search, with all taught.


def outcomes(room: Room) -> Outcomes:
    pictures, names, boxes = room.spare_pictures(), [], []
    for half in filter(None, room.halves()):
        with room.taught(half) as finder:
            for photograph in pictures:
                true = detection.true_boxes(photograph.objects)
                given = finder.detector.describe(photograph.read(), [box for _, box in true])
                answers = zip(
                    true, name_each(finder.memory, given), _rows(finder, given), strict=True
                )
                names += [[*row, answer.best_label == name] for (name, _), answer, row in answers]
    with room.taught(room.lessons()) as finder:
        cues = np.array([*finder.memory.cues().values()])
        for photograph in pictures:
            found = finder.detector.search(photograph.read(), cues)
            named, rows = name_each(finder.memory, found), _rows(finder, found)
            kept = select(found, named, min_confidence=0)
            best = [named[i]._replace(label=named[i].best_label) for i in kept]
            verdicts = zip(kept, detection.judge(photograph.objects, best), strict=True)
            boxes += [[*rows[i], right] for i, right in verdicts if right is not None]
    weight = 1 / max(sum(len(detection.true_boxes(each.objects)) for each in pictures), 1)
    width = len(Evidence._fields) + 2
    return Outcomes(*(np.reshape([[*r, weight] for r in t], (-1, width)) for t in (names, boxes)))


def fit(rooms: Sequence[Outcomes]) -> Calibration:
    """By maximum likelihood, with each room counting alike."""
    names, boxes = (np.concatenate(tables) for tables in zip(*rooms, strict=True))

    def loss(values: Doubles) -> float:
        curves = Calibration(*values)
        surprise = _surprise(curves.for_name, names) + _surprise(curves.for_box, boxes)
        return surprise + _PENALTY * float(values @ values)

    return Calibration(*minimize(loss, _START).x.round(2).tolist())


def _surprise(curve: Callable[[Evidence], Doubles], rows: Doubles) -> float:
    *evidence, right, weights = rows.T
    each = np.logaddexp(0, (1 - 2 * right) * curve(Evidence(*evidence)))
    return float(each @ weights / max(weights.sum(), 1e-9))


def _rows(finder: Finder, candidates: Sequence[Candidate]) -> Doubles:
    if not candidates:
        return np.zeros(0)
    contests = [finder.learner.contest(each.values) for each in candidates]
    return np.column_stack(evidence_of(contests, candidates, finder.learner.firing_level))
