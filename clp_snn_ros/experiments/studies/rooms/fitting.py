"""Fitting the confidence to what is found in rooms. No test picture is read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.studies.rooms.room import Room
from clp_snn_ros.scene.confidence import Calibration, Doubles, Evidence
from clp_snn_ros.scene.naming import evidence_of, name_each, select

_START = Calibration(10, 10, 10, 8, -4)
_PENALTY = 1e-5


class Outcomes(NamedTuple):
    evidence: Doubles  # A row for each detection.
    right: Doubles
    weights: Doubles


def outcomes(room: Room) -> Outcomes:
    """With all, half or one of the objects taught from ten boxes, and with all taught from one."""
    lessons, pictures = room.lessons(), room.spare_pictures()
    alone = [lesson for lesson in lessons if lesson.name == lessons[0].name]
    ways = [(lessons, 2.0), (room.lessons(1), 1.0), (alone, 0.25)]
    rows = []
    for shown, weight in ways + [(half, 1.0) for half in room.halves() if half]:
        with room.taught(shown) as finder:
            cues = np.array([*finder.memory.cues().values()])
            true = [n for p in pictures for n, _ in detection.true_boxes(p.objects)]
            weight /= max(sum(name in finder.names for name in true), 10)
            for photograph in pictures:
                if not (found := finder.detector.search(photograph.read(), cues)):
                    continue
                evidence = evidence_of([finder.learner.contest(x.values) for x in found], found)
                named = name_each(finder.memory, found)
                kept = select(found, named, min_confidence=0)
                answers = [named[i]._replace(label=named[i].best_label) for i in kept]
                verdicts = zip(kept, detection.judge(photograph.objects, answers), strict=True)
                table = np.column_stack(evidence)
                rows += [[*table[i], right, weight] for i, right in verdicts if right is not None]
    table = np.reshape(rows, (-1, len(Evidence._fields) + 2))
    return Outcomes(table[:, :-2], table[:, -2], table[:, -1])


def fit(rooms: Sequence[Outcomes]) -> Calibration:
    """By maximum likelihood, with each room counting alike."""
    evidence, right, weights = (np.concatenate(column) for column in zip(*rooms, strict=True))

    def loss(values: Doubles) -> float:
        chances = Calibration(*values)(Evidence(*evidence.T)).clip(1e-4, 1 - 1e-4)
        surprise = -np.log(np.where(right > 0, chances, 1 - chances))
        return float(np.average(surprise, weights=weights) + _PENALTY * values @ values)

    return Calibration(*minimize(loss, _START).x.round(2).tolist())
