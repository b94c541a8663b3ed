"""CLP-SNN through the real `Learner`, and CLP, the algorithm that it derives from."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from clp_snn_ros.backends.fixed_point import UNIT, WAIT, Ramp
from clp_snn_ros.backends.int8 import Int8Backend
from clp_snn_ros.experiments.methods.method import Answers, Task, best
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import name_key

# The threshold and the ramp's step that the authors deployed, as similarities.
DEPLOYED_ONE_SHOT, DEPLOYED_MANY_SHOTS = (0.708, 0.0244), (0.5066, 0.0427)


class ClpSnn:
    """A learner as the nodes run it: one call for each sample."""

    def __init__(self, learner: Learner, classes: Sequence[str]) -> None:
        self._learner = learner
        self._classes = classes
        self._numbers = {name_key(name): number for number, name in enumerate(classes)}

    @classmethod
    def start(cls, task: Task, **settings: Any) -> "ClpSnn":
        """The learner's own seed stays at its default, as in a replay."""
        learner = Learner(task.dim, threshold=task.threshold, capacity=task.capacity, **settings)
        return cls(learner, task.classes)

    def learn(self, x: Floats, label: int) -> None:
        self._learner.learn_one(x, self._classes[label])

    def predict(self, samples: Floats) -> Answers:
        answers = [self._learner.predict_one(x) for x in samples]
        labels = [self._number(answer.best_label or "") for answer in answers]
        return np.array(labels), np.array([answer.score for answer in answers])

    def _number(self, name: str) -> int:
        """-1 for a name that is no class of the task."""
        if name not in self._numbers:
            self._numbers[name] = self._numbers.get(name_key(name), -1)
        return self._numbers[name]

    @property
    def prototypes(self) -> int:
        return len(self._learner)

    @property
    def nbytes(self) -> int:
        state = self._learner.state()
        weights = state.weights.nbytes if state.settings.backend == "sim" else state.weights.size
        return weights + sum(array.nbytes for array in state.readout.values())


class Deployed(ClpSnn):
    """The chip's rule with the authors' own ramps, on features whose negative part is clipped."""

    def __init__(self, task: Task) -> None:
        threshold, step = DEPLOYED_ONE_SHOT if task.shots == 1 else DEPLOYED_MANY_SHOTS
        learner = Learner(
            task.dim, backend="sim_int8", rule="imprint", readout="winner", capacity=task.capacity
        )
        least, bias = round(threshold * UNIT), round(step * UNIT)
        cast(Int8Backend, learner.backend).ramp = Ramp(least + WAIT * bias, bias)
        super().__init__(learner, task.classes)

    def learn(self, x: Floats, label: int) -> None:
        super().learn(_clipped(x), label)

    def predict(self, samples: Floats) -> Answers:
        return super().predict(_clipped(samples))


def _clipped(features: Floats) -> Floats:
    """A vector with nothing positive stays as it is, since zero has no direction."""
    has_positive = (features > 0).any(axis=-1, keepdims=True)
    return np.where(has_positive, np.maximum(features, 0), features)


class Clp:
    """Hajizada et al. 2024: dw = a r x, then renormalise. A miss is punished, and allocates."""

    def __init__(self, task: Task) -> None:
        self._threshold = task.threshold
        self._weights = np.zeros((task.capacity, task.dim), np.float32)
        self._goodness = np.ones(task.capacity, np.float32)
        self._labels = np.zeros(task.capacity, np.int64)
        self._classes = 0
        self.prototypes = 0

    def learn(self, x: Floats, label: int) -> None:
        if label < self._classes:
            similarities = self._weights[: self.prototypes] @ x
            winner = similarities.argmax()
            if similarities[winner] >= self._threshold:
                hit = self._labels[winner] == label
                self._reinforce(int(winner), x, 1 if hit else -1)
                if hit:
                    return
        self._classes = max(self._classes, label + 1)
        if self.prototypes < len(self._weights):
            self._weights[self.prototypes], self._labels[self.prototypes] = x, label
            self.prototypes += 1

    def _reinforce(self, winner: int, x: Floats, reward: int) -> None:
        moved = self._weights[winner] + reward / max(self._goodness[winner], 1) * x
        self._weights[winner] = moved / (np.linalg.norm(moved) or 1.0)
        self._goodness[winner] += reward

    def predict(self, samples: Floats) -> Answers:
        winners, scores = best(samples @ self._weights[: self.prototypes].T)
        return self._labels[winners], scores

    @property
    def nbytes(self) -> int:
        return self._weights[: self.prototypes].nbytes
