"""Baselines that train one linear layer, as in Hayes and Kanan 2022."""

import numpy as np
from scipy.special import softmax

from clp_snn_ros.experiments.methods.method import Answers, Task, best
from clp_snn_ros.learning.backend import Floats, Ints

RATE = 0.001
MANY_SHOTS = 25  # From this many shots on, the paper's authors use each method's `many_shot_rate`.
MOMENTUM = 0.9
DECAY = 1e-5
REPLAYED = 50
BUFFER = 800


class Perceptron:
    """A class starts as its first sample. A mistake moves the right class and the wrong one."""

    prototypes = None

    def __init__(self, task: Task) -> None:
        self._weights = np.zeros((len(task.classes), task.dim), np.float32)
        self._seen = 0

    def learn(self, x: Floats, label: int) -> None:
        if label == self._seen:
            self._weights[label] = x
            self._seen += 1
        elif (guess := (self._weights[: self._seen] @ x).argmax()) != label:
            self._weights[label] += x
            self._weights[guess] -= x

    def predict(self, samples: Floats) -> Answers:
        return best(samples @ self._weights[: self._seen].T)

    @property
    def nbytes(self) -> int:
        return self._weights.nbytes


class FineTune:
    """Softmax regression by stochastic gradient descent, with nothing against forgetting."""

    prototypes = None
    many_shot_rate = 0.003

    def __init__(self, task: Task) -> None:
        self._rate = self.many_shot_rate if task.shots >= MANY_SHOTS else RATE
        self._random = np.random.default_rng(task.seed)
        shape = (len(task.classes), task.dim + 1)  # The last column is the bias.
        self._weights = self._random.normal(0, 0.01, shape).astype(np.float32)
        self._weights[:, -1] = 0
        self._velocity = np.zeros(shape, np.float32)
        self._seen = 0

    def learn(self, x: Floats, label: int) -> None:
        self._descend(x[None], np.array([label]))

    def predict(self, samples: Floats) -> Answers:
        return best(self._logits(samples)[:, : self._seen])

    def _logits(self, samples: Floats) -> Floats:
        return samples @ self._weights[:, :-1].T + self._weights[:, -1]

    def _descend(self, batch: Floats, labels: Ints) -> None:
        """One step down the batch's mean cross-entropy."""
        errors = softmax(self._logits(batch), axis=1)
        errors[np.arange(len(batch)), labels] -= 1
        errors /= len(batch)
        self._velocity *= MOMENTUM
        self._velocity += DECAY * self._weights
        self._velocity[:, :-1] += np.dot(errors.T, batch)
        self._velocity[:, -1] += errors.sum(axis=0)
        self._weights -= self._rate * self._velocity
        self._seen = max(self._seen, int(labels.max()) + 1)

    @property
    def nbytes(self) -> int:
        return self._weights.nbytes + self._velocity.nbytes


class Replay(FineTune):
    """Fine-tuning that rehearses stored samples beside each new one."""

    many_shot_rate = 0.09

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._samples = np.zeros((BUFFER, task.dim), np.float32)
        self._labels = np.zeros(BUFFER, np.int64)
        self._stored = 0

    def learn(self, x: Floats, label: int) -> None:
        old = self._random.choice(self._stored, min(self._stored, REPLAYED), replace=False)
        self._descend(np.vstack([x, self._samples[old]]), np.append(label, self._labels[old]))
        place = self._stored
        if place < BUFFER:
            self._stored += 1
        else:  # A random sample of the largest class makes way.
            largest = np.bincount(self._labels).argmax()
            place = self._random.choice(np.flatnonzero(self._labels == largest))
        self._samples[place], self._labels[place] = x, label

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._samples[: self._stored].nbytes
