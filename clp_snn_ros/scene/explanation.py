"""Why a box has its name."""

from typing import NamedTuple

import numpy as np

from clp_snn_ros.memory.lessons import Lesson
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.naming import name_each


class Explanation(NamedTuple):
    label: str | None  # The best name, whether or not its prototype fired.
    confidence: float
    prototype: int | None  # The id of the prototype that won. None if none fired.
    runner_up: str | None
    runner_up_confidence: float
    lesson: Lesson | None  # The one of the best name's lessons that is most like the box.


def explain(memory: Memory, candidate: Candidate) -> Explanation:
    [detection] = name_each(memory, [candidate])
    if detection.best_label is None:
        return Explanation(None, 0.0, None, None, 0.0, None)
    lessons = sorted(memory.lessons(), key=lambda x: -float(np.dot(x.centre, candidate.values)))
    own = next((x for x in lessons if x.name == detection.best_label), None)
    rival = next((x.name for x in lessons if x.name != detection.best_label), None)
    prototype = memory.learner.predict_one(candidate.values).prototype
    return Explanation(detection.best_label, detection.confidence, prototype, rival, 0.0, own)
