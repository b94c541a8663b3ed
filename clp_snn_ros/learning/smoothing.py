"""A steady name for one camera's stream."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.inputs import normalise
from clp_snn_ros.learning.results import Prediction

# A step is 1 - cosine between neighbouring frames. Past these, the camera shows something else.
_LONGEST_STEP = 0.25
_JUMP_RATIO = 3.0  # To the longest of the recent steps,
_JITTER = 0.02  # and this much more.

_LEAST_CONFIDENCE = 0.1  # An unknown frame with less cannot carry a name on.


class Smoother:
    """Smooths over up to `frames` frames of one stream. With 1 it changes nothing."""

    def __init__(self, frames: int) -> None:
        self._labels: deque[str | None] = deque(maxlen=max(frames, 1))
        self._steps: deque[float] = deque(maxlen=max(frames, 1))
        self._previous: Floats = np.zeros(0, np.float32)
        self._shown: str | None = None

    def update(self, x: ArrayLike, prediction: Prediction) -> str | None:
        """The label to show. It is None or this frame's own best name, never an earlier one's.

        A name appears once half of the recent frames have it, and stays while any of them does.
        """
        if self._jumped(x):
            self._labels.clear()
        self._labels.append(prediction.label)
        plausible = prediction.confidence >= _LEAST_CONFIDENCE
        name = prediction.best_label if plausible else prediction.label
        needed = 1 if name == self._shown else len(self._labels) / 2
        self._shown = name if self._labels.count(name) >= needed else None
        return self._shown

    def _jumped(self, x: ArrayLike) -> bool:
        view = np.empty(np.size(x), np.float32)
        normalise(x, view)
        previous, self._previous = self._previous, view
        step = 1 - float(view @ previous) if view.shape == previous.shape else 1.0
        if step > min(_JUMP_RATIO * max(self._steps, default=1.0) + _JITTER, _LONGEST_STEP):
            self._steps.clear()
            return True
        self._steps.append(step)
        return False
