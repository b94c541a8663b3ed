"""The prototype network in float32."""

from collections.abc import Sequence

import numpy as np

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.settings import LearnerSettings


class FloatBackend:
    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        self._weights = np.zeros((settings.capacity, dim), np.float32)
        self._goodness = np.ones(settings.capacity, np.int64)
        self._count = 0
        self._threshold = settings.threshold

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        self._x, self._y = x, self._weights[: self._count] @ x
        if not self._count:
            return [], -1, 0.0
        best = int(self._y.argmax())
        similarity = float(self._y[best])
        return [best] if similarity >= self._threshold else [], best, similarity

    def similarities(self) -> Floats:
        return self._y

    def imprint(self, slot: int) -> None:
        self._weights[slot], self._goodness[slot] = self._x, 1
        self._count = max(self._count, slot + 1)

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        goodness = self._goodness[slot] = max(1, self._goodness[slot] + reward)
        self._weights[slot] += reward / goodness * (self._x - self._y[slot] * self._weights[slot])

    def read(self) -> tuple[Floats, Ints]:
        return self._weights[: self._count].copy(), self._goodness[: self._count].copy()

    def write(self, weights: Floats, goodness: Ints) -> None:
        self._count = len(weights)
        self._weights[: self._count], self._goodness[: self._count] = weights, goodness

    def set_threshold(self, threshold: float) -> None:
        self._threshold = threshold

    def health(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        pass
