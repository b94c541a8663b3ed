"""Where the object in a box is, from a depth image that is aligned with the colour image."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Boxes

_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}

# Depth is read on a grid over the middle of the box, since its corners show what lies behind.
_GRID = np.linspace(0.25, 0.75, 9)
_FEWEST_READINGS = 8
_NEAR = 0.35  # The quantile that is taken: a thin object fills less than half of the grid.


class DepthError(ClpSnnError, ValueError):
    """A depth image or a camera's calibration cannot be used."""


class Intrinsics(NamedTuple):
    """A pinhole camera, in the pixels of an image of this width and height."""

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int

    @classmethod
    def from_matrix(cls, k: Sequence[float], width: int, height: int) -> "Intrinsics":
        """From `CameraInfo`'s nine numbers."""
        matrix = np.ravel(np.asarray(k, float))
        usable = matrix.size == 9 and np.isfinite(matrix).all()
        if not usable or min(matrix[0], matrix[4], width, height) <= 0:
            raise DepthError(
                "The camera's info has no focal length or no size. Calibrate the camera."
            )
        fx, fy, cx, cy = matrix[[0, 4, 2, 5]].tolist()
        return cls(fx, fy, cx, cy, int(width), int(height))


@dataclass(frozen=True, eq=False)
class Depth:
    """Millimetres as uint16 or metres as floats, at any resolution. 0, NaN and inf are holes."""

    image: NDArray[Any]
    intrinsics: Intrinsics

    def __post_init__(self) -> None:
        kind = self.image.dtype
        if self.image.ndim != 2 or not self.image.size or kind.str[1:] not in ("u2", "f4", "f8"):
            raise DepthError(
                f"A depth image has one channel of uint16 or float, not {kind} of shape "
                f"{self.image.shape}."
            )

    def locate(self, boxes: Boxes, size: tuple[int, int]) -> Floats:
        """For each box in a colour image of this width and height, the point of the object's
        surface that its centre shows: metres right, down and ahead. NaN where there are holes."""
        shares = np.clip(np.reshape(boxes, (-1, 4)) / np.tile(size, 2), 0, 1)
        distance = self._distances(shares)
        fx, fy, cx, cy, width, height = self.intrinsics
        # Box edges lie between pixels, and the intrinsics count from the first pixel's centre.
        x = ((shares[:, 0] + shares[:, 2]) / 2 * width - 0.5 - cx) / fx
        y = ((shares[:, 1] + shares[:, 3]) / 2 * height - 0.5 - cy) / fy
        return np.stack([x * distance, y * distance, distance], axis=1).astype(np.float32)

    def _distances(self, shares: NDArray[Any]) -> NDArray[Any]:
        def pixels(start: NDArray[Any], end: NDArray[Any], count: int) -> NDArray[np.intp]:
            places = (start[:, None] + (end - start)[:, None] * _GRID) * count
            return np.asarray(np.minimum(places, count - 1), np.intp)

        left, top, right, bottom = shares.T
        height, width = self.image.shape
        rows, columns = pixels(top, bottom, height), pixels(left, right, width)
        readings = self.image[rows[:, :, None], columns[:, None, :]].reshape(-1, _GRID.size**2)
        if readings.dtype.kind == "u":
            readings = np.where(readings == 0xFFFF, 0, readings) / 1000  # Some mark holes so.
        valid = np.isfinite(readings) & (readings > 0)
        ordered, counts = np.sort(np.where(valid, readings, np.inf)), valid.sum(axis=1)
        near = ordered[np.arange(len(ordered)), (_NEAR * counts).astype(np.intp)]
        in_view = (right > left) & (bottom > top)
        return np.where(in_view & (counts >= _FEWEST_READINGS), near, np.nan)


def depth_image(message: Any) -> NDArray[Any]:
    """The values of a `sensor_msgs/Image` that holds depth."""
    if message.encoding not in _ENCODINGS:
        raise DepthError(
            f"A depth image must be 16UC1 or 32FC1, not {message.encoding!r}. Check the topic."
        )
    kind = np.dtype((">" if message.is_bigendian else "<") + _ENCODINGS[message.encoding])
    height, width, step = message.height, message.width, message.step
    data = np.frombuffer(message.data, np.uint8)
    if not height or not width or step < width * kind.itemsize or data.size < height * step:
        raise DepthError(
            f"A depth image of {width}x{height} with rows of {step} bytes cannot have "
            f"{data.size} bytes."
        )
    return np.ndarray((height, width), kind, data, strides=(step, kind.itemsize))
