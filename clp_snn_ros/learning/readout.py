"""The learned readout: ridge regression onto names, one sample at a time."""

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.state import LearnerState

PENALTY = 0.03


class LearnedReadout:
    """Recursive least squares. Names are numbered as in `Names`."""

    def __init__(self, dim: int) -> None:
        self._precision = np.eye(dim) / PENALTY
        self._weights = np.zeros((0, dim))

    def learn(self, x: Floats, name: int) -> None:
        if name == len(self._weights):
            self._weights = np.vstack([self._weights, np.zeros(len(x))])
        direction = self._precision @ x
        gain = direction / (1 + direction @ x)
        error = -(self._weights @ x)
        error[name] += 1
        self._weights += np.outer(error, gain)
        self._precision -= np.outer(gain, direction)

    def predict(self, x: Floats, similarity: float, threshold: float) -> tuple[int, float, float]:
        """The best name, a score that is higher when familiar, and a confidence from 0 to 1."""
        output = self._weights @ x
        best = int(output.argmax())
        output[best] -= 1
        score = 1 - float(np.linalg.norm(output))
        return best, score, max(score, 0.0)

    def merge(self, source: int, target: int) -> None:
        self._weights[target] += self._weights[source]
        self.forget(source)

    def forget(self, name: int) -> None:
        self._weights = np.delete(self._weights, name, axis=0)

    def state(self) -> dict[str, NDArray[np.float64]]:
        return {"precision": self._precision.copy(), "weights": self._weights.copy()}

    @classmethod
    def from_state(cls, state: LearnerState) -> "LearnedReadout":
        readout = cls(state.dim)
        if state.readout:
            readout._precision = state.readout["precision"].copy()
            readout._weights = state.readout["weights"].copy()
        else:
            readout._weights = np.zeros((len(state.names), state.dim))
            for weights, owner in zip(state.weights, state.owners, strict=True):
                if owner >= 0:
                    readout.learn(weights, owner)
        return readout
