"""Where things are, from a depth image that is aligned with the colour image.

Points are metres in the optical frame: right, down and ahead. Places in the picture are shares of
its width and height, so that the colour image, the depth image and the calibration may each have
a resolution of their own.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Boxes
from clp_snn_ros.scene.camera import Intrinsics, Lens, has_shape_of
from clp_snn_ros.vision.depth_images import DepthError, decode_depth

__all__ = ["Depth", "DepthError", "Intrinsics", "depth_image"]

depth_image = decode_depth

# Depth is read on a grid over the middle of the box, since its corners show what lies behind.
_GRID = np.linspace(0.25, 0.75, 9)
_FEWEST_READINGS = 8
_NEAR = 0.35  # The quantile that is taken: a thin object fills less than half of the grid.
_PLAUSIBLE = (0.03, 50.0)  # Metres. A view that lies all but wholly outside is in another unit.


@dataclass(frozen=True, eq=False)
class Depth:
    """Millimetres as uint16 or metres as floats, unless `unit` gives the metres for each step.

    0, NaN and inf are holes, and give NaN wherever they are read.
    """

    image: NDArray[Any]
    intrinsics: Intrinsics
    lens: Lens = field(default_factory=Lens)
    unit: float = 0.0

    def __post_init__(self) -> None:
        kind = self.image.dtype
        usable = kind.str[1:] == "u2" or kind.kind == "f"
        if self.image.ndim != 2 or not self.image.size or not usable:
            raise DepthError(
                f"A depth image has one channel of uint16 or float, not {kind} of shape "
                f"{self.image.shape}."
            )

    @classmethod
    def from_matrix(
        cls, image: ArrayLike, camera_matrix: ArrayLike, size: tuple[int, int]
    ) -> "Depth":
        """Checked against a colour image of this width and height, which the matrix describes."""
        intrinsics = Intrinsics.from_matrix(camera_matrix, *size)
        if not (0 <= intrinsics.cx <= size[0] and 0 <= intrinsics.cy <= size[1]):
            raise DepthError(
                f"The camera matrix has its centre at ({intrinsics.cx:g}, {intrinsics.cy:g}), "
                f"outside a picture of {size[0]}x{size[1]}. Give the one for this resolution."
            )
        depth = cls(np.asarray(image), intrinsics)
        depth.check(size)
        return depth

    def check(self, size: tuple[int, int]) -> None:
        """Refuse what cannot give right positions in a colour image of this width and height."""
        for what, (width, height), remedy in (
            ("depth image", self.image.shape[::-1], "Give depth that is aligned with it."),
            ("camera's info", self.intrinsics[4:], "Give the info of that camera and mode."),
        ):
            if not has_shape_of((width, height), size):
                raise DepthError(
                    f"The {what} is for {width}x{height} pixels, which is another view than the "
                    f"colour image's {size[0]}x{size[1]}. {remedy}"
                )
        readings = self._in_metres(self.image[::8, ::8])
        readings = readings[np.isfinite(readings)]
        if self.unit or not readings.size:
            return
        near, middle, far = np.quantile(readings, [0.05, 0.5, 0.95])
        if far < _PLAUSIBLE[0] or near > _PLAUSIBLE[1]:
            raise DepthError(
                f"By the depth image the scene is about {float(f'{middle:.1g}'):g} m away, so its "
                "unit is wrong: uint16 must be millimetres, and floats metres. On a robot, the "
                "extractor's depth_unit can give another, such as 0.001 for millimetres."
            )

    @cached_property
    def metres(self) -> Floats:
        return self._in_metres(self.image)

    def at(self, shares: ArrayLike) -> Floats:
        """The distance ahead at each of N x 2 places. NaN outside the picture."""
        shares = np.reshape(shares, (-1, 2))
        inside = np.asarray(((shares >= 0) & (shares < 1)).all(axis=1))
        pixels = np.where(inside[:, None], shares, 0) * self.image.shape[::-1]
        columns, rows = pixels.astype(np.intp).T
        return np.where(inside, self._in_metres(self.image[rows, columns]), np.float32("nan"))

    def rays(self, shares: ArrayLike) -> Floats:
        """For each of N x 2 places, the point that it shows one metre ahead."""
        fx, fy, cx, cy, width, height = self.intrinsics
        # Shares count from the picture's edge, and the intrinsics from the first pixel's centre.
        pixels = np.reshape(shares, (-1, 2)) * (width, height) - 0.5
        ideal = self.lens.undistort((pixels - (cx, cy)) / (fx, fy))
        return np.column_stack([ideal, np.ones(len(ideal))]).astype(np.float32)

    def points(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The points that these pixels of the depth image show."""
        rows, columns = np.broadcast_arrays(rows, columns)
        shares = (np.stack([columns, rows], axis=-1) + 0.5) / self.image.shape[::-1]
        distances = self._in_metres(self.image[rows, columns])
        return self.rays(shares).reshape(*rows.shape, 3) * distances[..., None]

    def project(self, points: ArrayLike) -> Floats:
        """The place of each of N x 3 points. NaN for one behind the camera."""
        points = np.reshape(points, (-1, 3))
        fx, fy, cx, cy, width, height = self.intrinsics
        seen = self.lens.distort(points[:, :2] / np.where(points[:, 2:] > 0, points[:, 2:], np.nan))
        return np.asarray((seen * (fx, fy) + (cx + 0.5, cy + 0.5)) / (width, height), np.float32)

    def locate(self, boxes: Boxes, size: tuple[int, int]) -> Floats:
        """For each box in a colour image of this width and height, the point of the object's
        surface that its centre shows."""
        shares = np.clip(np.reshape(boxes, (-1, 4)) / np.tile(size, 2), 0, 1)
        return self.rays((shares[:, :2] + shares[:, 2:]) / 2) * self._distances(shares)[:, None]

    def _distances(self, shares: NDArray[Any]) -> Floats:
        def pixels(start: NDArray[Any], end: NDArray[Any], count: int) -> NDArray[np.intp]:
            places = (start[:, None] + (end - start)[:, None] * _GRID) * count
            return np.asarray(np.minimum(places, count - 1), np.intp)

        left, top, right, bottom = shares.T
        height, width = self.image.shape
        rows, columns = pixels(top, bottom, height), pixels(left, right, width)
        readings = self._in_metres(self.image[rows[:, :, None], columns[:, None, :]])
        ordered = np.sort(readings.reshape(-1, _GRID.size**2))  # Holes go last.
        counts = np.isfinite(ordered).sum(axis=1)
        near = ordered[np.arange(len(ordered)), (_NEAR * counts).astype(np.intp)]
        in_view = (right > left) & (bottom > top)
        return np.where(in_view & (counts >= _FEWEST_READINGS), near, np.float32("nan"))

    def _in_metres(self, values: NDArray[Any]) -> Floats:
        is_whole = values.dtype.kind == "u"
        top = 0xFFFF if is_whole else np.inf  # Some cameras mark holes with the largest value.
        metres = values.astype(np.float32) * np.float32(self.unit or (0.001 if is_whole else 1))
        return np.where((values > 0) & (values < top), metres, np.float32("nan"))
