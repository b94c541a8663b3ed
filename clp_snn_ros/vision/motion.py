"""How far the scene moves from one thumbnail to the next."""

import cv2
import numpy as np
from numpy.typing import NDArray

SIDE = 64
MIN_RESPONSE = 0.75  # A pan peaks above this, and an object that turns or changes below it.

_TAPER = cv2.createHanningWindow((SIDE, SIDE), cv2.CV_32F)


class Motion:
    """Follows one camera by phase correlation."""

    def __init__(self) -> None:
        self._previous: NDArray[np.float32] | None = None

    def shift(self, jpeg: bytes) -> complex:
        """The shift since the last call as a share of the frame, x + iy; 0 if it cannot be told."""
        previous, current = self._previous, _tapered(jpeg)
        self._previous = current
        if previous is None or current is None:
            return 0j
        (x, y), response = cv2.phaseCorrelate(previous, current)
        return complex(x, y) / SIDE if response >= MIN_RESPONSE else 0j


def _tapered(jpeg: bytes) -> NDArray[np.float32] | None:
    grey = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE) if jpeg else None
    if grey is None:
        return None
    small = cv2.resize(grey, (SIDE, SIDE), interpolation=cv2.INTER_AREA).astype(np.float32)
    return np.asarray((small - small.mean()) * _TAPER, np.float32)
