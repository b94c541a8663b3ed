"""A steady name for one camera's stream."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.learner import Prediction

# Neighbouring frames less alike than this show different things.
_JUMP = 0.8


class Smoother:
    """Smooths over up to `frames` frames of one stream. With 1 it changes nothing."""

    def __init__(self, frames: int) -> None:
        self._recent: deque[str | None] = deque(maxlen=max(frames, 1))
        self._previous: np.ndarray | None = None

    def update(self, x: ArrayLike, prediction: Prediction) -> str | None:
        """The label to show for this frame: its own best name, or None."""
        view = np.asarray(x, np.float64) / np.linalg.norm(x)
        if self._previous is None or view @ self._previous < _JUMP:
            self._recent.clear()
        self._previous = view
        self._recent.append(prediction.label)
        name = prediction.best_label
        return name if 2 * self._recent.count(name) >= len(self._recent) else None
