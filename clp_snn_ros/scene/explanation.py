"""Why a box has its name."""

from typing import NamedTuple

from clp_snn_ros.memory.lessons import Lesson
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.vectors import unit


class Explanation(NamedTuple):
    label: str | None  # The best name, whether or not its prototype fired.
    confidence: float
    prototype: int | None  # The id of the prototype that won. None if none fired.
    runner_up: str | None
    runner_up_confidence: (
        float  # Of what the best name leaves, the runner-up's share by activation.
    )
    lesson: Lesson | None  # The one of the best name's lessons that is most like the box.


def explain(memory: Memory, candidate: Candidate) -> Explanation:
    with memory.lock:
        [detection] = name_each(memory, [candidate])
        if (name := detection.best_label) is None:
            return Explanation(None, 0.0, None, None, 0.0, None)
        prediction, runner_up, second, _ = memory.learner.contest(candidate.values)
        lesson = max(
            (each for each in memory.lessons() if each.name == name),
            key=lambda each: float(unit(each.centre) @ unit(candidate.values)),
            default=None,
        )
    share = min(max(second, 0.0) / max(prediction.score, 1e-9), 1.0)
    rivals = share * min(detection.confidence, 1 - detection.confidence)
    return Explanation(name, detection.confidence, prediction.prototype, runner_up, rivals, lesson)
