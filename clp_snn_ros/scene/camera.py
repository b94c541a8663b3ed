"""A camera's calibration: from a place in the picture to a ray, and from a point to its place."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.vision.depth_images import DepthError

# For each distortion model of `sensor_msgs`, the numbers of coefficients that OpenCV takes.
_MODELS: dict[str, tuple[int, ...]] = {
    "plumb_bob": (4, 5, 8, 12, 14),
    "rational_polynomial": (4, 5, 8, 12, 14),
}
_MODELS |= {"equidistant": (4,), "fisheye": (4,)}
_UNTIL_CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-7)
_ROUND_TRIP = 0.01  # In focal lengths: how closely a ray must come back from its pixel.
_SAME_VIEW = 0.03  # The share by which two measures of one view may differ.


class Intrinsics(NamedTuple):
    """A pinhole camera, in the pixels of an image of this width and height."""

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int

    @classmethod
    def from_matrix(cls, k: ArrayLike, width: int, height: int) -> "Intrinsics":
        """From a 3x3 camera matrix, or its nine numbers."""
        try:
            matrix = np.asarray(k, float)
        except (TypeError, ValueError):
            raise DepthError("A camera matrix is 3x3 numbers.") from None
        if matrix.shape not in ((3, 3), (9,)):
            raise DepthError(f"A camera matrix is 3x3, not of shape {matrix.shape}.")
        matrix = matrix.ravel()
        if not np.isfinite(matrix).all() or min(matrix[0], matrix[4], width, height) <= 0:
            raise DepthError(
                "The camera's info has no focal length or no size. Calibrate the camera."
            )
        if matrix[6] or matrix[7]:
            raise DepthError("A camera matrix ends in the row 0, 0, 1. Is this one transposed?")
        fx, fy, cx, cy = matrix[[0, 4, 2, 5]].tolist()
        return cls(fx, fy, cx, cy, int(width), int(height))

    def has_view_of(self, other: "Intrinsics") -> bool:
        """Whether the two show the same, whatever their resolutions."""
        ours, theirs = (np.divide(one[:4], one[4:] * 2) for one in (self, other))
        return bool(np.allclose(ours, theirs, rtol=_SAME_VIEW, atol=0))


@dataclass(frozen=True)
class Lens:
    """Distortion as `CameraInfo` gives it. Points are N x 2, on the plane at z = 1."""

    model: str = "plumb_bob"
    coefficients: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        known = len(self.coefficients) in _MODELS.get(self.model, ())
        if self.coefficients and not (known and np.isfinite(self.coefficients).all()):
            raise DepthError(
                f"The distortion model {self.model!r} with the coefficients "
                f"{list(self.coefficients)} is not known. Give a rectified image."
            )

    @property
    def is_fisheye(self) -> bool:
        return self.model in ("equidistant", "fisheye")

    def undistort(self, points: NDArray[Any]) -> NDArray[Any]:
        if not self.coefficients or not points.size:
            return points
        given = points.reshape(-1, 1, 2).astype(float), np.eye(3), np.array(self.coefficients)
        if self.is_fisheye:
            return np.reshape(cv2.fisheye.undistortPoints(*given), (-1, 2))
        ideal = cv2.undistortPointsIter(*given, np.eye(3), np.eye(3), _UNTIL_CONVERGED)
        return np.reshape(ideal, (-1, 2))

    def distort(self, points: NDArray[Any]) -> NDArray[Any]:
        """NaN far outside the view, where the polynomial folds points back into the picture."""
        if not self.coefficients or not points.size:
            return points
        camera = np.eye(3), np.array(self.coefficients)
        if self.is_fisheye:
            seen = cv2.fisheye.distortPoints(points.reshape(-1, 1, 2).astype(float), *camera)
        else:
            rays = np.column_stack([points, np.ones(len(points))])
            seen = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), *camera)[0]
        seen = seen.reshape(-1, 2)
        returns = np.abs(self.undistort(seen) - points).max(axis=1, keepdims=True) < _ROUND_TRIP
        return np.where(returns, seen, np.nan)


def calibration_of(info: Any, *, rectified: bool) -> tuple[Intrinsics, Lens]:
    """What a `CameraInfo` says of the raw or of the rectified image, as `image_geometry` reads it.

    K and D describe the raw image and P the rectified one, each at the sensor's full resolution.
    """
    rectified = rectified and _has_projection(info)
    full = Intrinsics.from_matrix(_projection(info) if rectified else info.k, *_size(info))
    roi, across, down = info.roi, max(info.binning_x, 1), max(info.binning_y, 1)
    intrinsics = Intrinsics(
        full.fx / across,
        full.fy / down,
        (full.cx - roi.x_offset) / across,
        (full.cy - roi.y_offset) / down,
        max((roi.width or full.width) // across, 1),
        max((roi.height or full.height) // down, 1),
    )
    if rectified or not np.any(info.d):
        return intrinsics, Lens()
    return intrinsics, Lens(info.distortion_model or "plumb_bob", tuple(map(float, info.d)))


def is_rectified(topic: str, info: Any) -> bool:
    """No message says so. The info may leave no doubt, and else the topic's name tells."""
    if not _has_projection(info):
        return False
    if not np.any(info.k) or not np.any(info.d):
        return True
    words = set(re.split("[/_]", topic.lower()))
    if words & {"rect", "rectified", "undistorted"}:
        return True
    raw, rectified = (Intrinsics.from_matrix(m, *_size(info)) for m in (info.k, _projection(info)))
    if re.search(r"raw|image_color|image_mono", topic) or raw.has_view_of(rectified):
        return False
    raise DepthError(
        f"The name {topic} does not tell whether its images are rectified, and the camera's info "
        "reads differently if they are. Set the extractor's rectification to raw or rectified."
    )


def has_shape_of(size: Sequence[int], other: Sequence[int]) -> bool:
    """Whether one width and height is the other at another resolution."""
    return abs(size[0] * other[1] / (size[1] * other[0]) - 1) <= _SAME_VIEW


def _size(info: Any) -> tuple[int, int]:
    return info.width, info.height


def _projection(info: Any) -> NDArray[Any]:
    return np.reshape(info.p, (3, 4))[:, :3]


def _has_projection(info: Any) -> bool:
    return bool(info.p[0] > 0 and info.p[5] > 0)
