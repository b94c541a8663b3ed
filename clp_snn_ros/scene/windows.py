"""What the network is shown of a box: the box with a margin, and where each patch lies in it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box, areas, as_box
from clp_snn_ros.vision.pictures import Pixels

PATCHES = 80
DETAILED_PATCHES = 180

_DETAILED_SIDE = 130
_MARGIN = 0.1  # On each side, as a share of the box.


class Window(NamedTuple):
    rgb: Pixels
    box: Box  # In pixels of the window.
    corner: tuple[int, int]  # Its place in the picture.

    def places(self, rows: int, columns: int) -> Floats:
        """The x and y of each patch's centre. The box reaches from -1 to 1."""
        down, across = (np.mgrid[:rows, :columns].reshape(2, -1) + 0.5) / [[rows], [columns]]
        centres = np.column_stack([across * self.rgb.shape[1], down * len(self.rgb)])
        return np.asarray((centres - self._middle) / self._half, np.float32)

    def to_picture(self, box: Floats) -> Box:
        """A box on the scale of `places`, in pixels of the picture."""
        return as_box((box.reshape(2, 2) * self._half + self._middle + self.corner).ravel())

    def from_picture(self, box: Box) -> Floats:
        corners = np.reshape(box, (2, 2)) - self.corner
        return np.asarray((corners - self._middle) / self._half, np.float32).ravel()

    @property
    def _middle(self) -> Floats:
        return np.asarray(np.add(self.box[2:], self.box[:2]) / 2)

    @property
    def _half(self) -> Floats:
        return np.asarray(np.subtract(self.box[2:], self.box[:2]) / 2)


def has_detail(boxes: ArrayLike) -> NDArray[np.bool_]:
    """Whether each box has more pixels than a crop of `PATCHES` shows."""
    return areas(boxes) > _DETAILED_SIDE**2


def window_of(rgb: Pixels, box: Box, margin: float = _MARGIN) -> Window:
    across, down = margin * (box[2] - box[0]), margin * (box[3] - box[1])
    left, top = max(int(box[0] - across), 0), max(int(box[1] - down), 0)
    pixels = rgb[top : math.ceil(box[3] + down), left : math.ceil(box[2] + across)]
    return Window(pixels, as_box(np.subtract(box, (left, top) * 2)), (left, top))
