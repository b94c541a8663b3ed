"""A box that an operator drew. No search needs to find it, so it keeps a likeness of its own."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.scene.boxes import Box, Boxes, as_box
from clp_snn_ros.scene.flow import Miniature, Step, carry, cut_to, in_view

_SIDE = 24  # Of the likeness, in pixels.
_PLAIN = 3.0  # A likeness whose grey levels deviate by less cannot be told from another.
_RENEWAL = 0.3  # Share of the likeness that each frame replaces, as the object turns.

# Correlations with the likeness.
_CLEAR = 0.7
_HIDDEN = 0.4


class Pin:
    def __init__(self, box: Box, frame: Miniature) -> None:
        self._box = self._last_clear = np.array([box], float)
        self._likeness = _patch(frame, self._box, 0)
        self._size = frame.size
        self._lost = False

    @property
    def box(self) -> Box | None:
        """None while the object is hidden or out of view."""
        return None if self._lost else as_box(cut_to(self._box, self._size)[0])

    def follow(self, step: Step | None, frame: Miniature) -> None:
        """Into the next frame. `step` is None if the flow to it is not known."""
        if step:
            self._last_clear = carry(self._last_clear, step.motion)
        if step and not self._lost:
            self._box = step.move(self._box)[0]
            match = self._match(frame, self._box, 1)[0]
            self._lost = match < _HIDDEN or not in_view(self._box, frame.size)[0]
            if match >= _CLEAR and not self._lost:
                self._last_clear = self._box
                self._likeness += _RENEWAL * (_patch(frame, self._box, 0) - self._likeness)
        else:
            self._lost = True
        if self._lost and frame.size == self._size and self._likeness.std() >= _PLAIN:
            # What hides an object drags its box along, so it is sought where it was last clear.
            match, self._box = self._match(frame, self._last_clear, _SIDE)
            self._lost = match < _CLEAR or not in_view(self._box, frame.size)[0]

    def _match(self, frame: Miniature, box: Boxes, reach: int) -> tuple[float, Boxes]:
        """The best correlation within `reach` of the likeness's pixels, and the box there."""
        if self._likeness.std() < _PLAIN:
            return 1.0, box
        scores = cv2.matchTemplate(_patch(frame, box, reach), self._likeness, cv2.TM_CCOEFF_NORMED)
        _, best, _, place = cv2.minMaxLoc(scores)
        shift = (np.array(place) - reach) * (box[0, 2:] - box[0, :2]) / _SIDE
        return best, box + np.tile(shift, 2)


def _patch(frame: Miniature, box: Boxes, margin: int) -> NDArray[Any]:
    """The box's contents at the size of a likeness, with a margin in those pixels."""
    corner, far = box.reshape(2, 2) * frame.grey.shape[::-1] / frame.size
    pitch = (far - corner) / _SIDE / 2  # Sampled twice as finely, and then averaged.
    origin = corner + pitch * (0.5 - 2 * margin) - 0.5
    side = _SIDE + 2 * margin
    fine = cv2.warpAffine(
        frame.grey,
        np.column_stack([np.diag(pitch), origin]),
        (2 * side, 2 * side),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
