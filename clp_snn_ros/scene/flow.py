"""How each part of the picture moves from one frame to the next, by dense optical flow."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Boxes, areas
from clp_snn_ros.vision.pictures import Pixels, resize

# A point p = x + iy moves to (a + ib) p + (c + id).
CameraMotion = tuple[float, float, float, float]
NO_MOTION: CameraMotion = (1.0, 0.0, 0.0, 0.0)

_PIXELS = 320 * 240  # Frames are compared at about this size, whatever their own.
_SHORTEST_SIDE, _LONGEST_SIDE = 64, 640
_BLOCK = 8
_NOTICEABLE = 6  # Grey levels by which a block's mean must change. Sensor noise stays below.
_LEAST_LIKENESS = 0.5  # Correlation of two frames, once aligned, below which there was a cut.
LEAST_IN_VIEW = 0.4
_EDGE = 0.01
_MOST_GROWTH = 1.15  # Of a box in one step.

_STEPS = np.linspace(0.15, 0.85, 7)
_GRID = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2).astype(np.float32)
_ALL_OVER = np.stack(np.meshgrid(*[np.linspace(0.04, 0.96, 14)] * 2), axis=-1).reshape(1, -1, 2)
_CENTRAL = np.exp(-((_GRID - 0.5) ** 2).sum(axis=1) / (2 * 0.3**2))


class Miniature:
    """A frame in grey, as small as following needs it."""

    def __init__(self, rgb: Pixels) -> None:
        self.size = rgb.shape[1], rgb.shape[0]
        shrinkage = math.sqrt(_PIXELS / math.prod(self.size))
        width, height = (
            min(max(_BLOCK * round(side * shrinkage / _BLOCK), _SHORTEST_SIDE), _LONGEST_SIDE)
            for side in self.size
        )
        small = resize(rgb, width, height)
        self.grey = np.asarray(cv2.cvtColor(small, cv2.COLOR_RGB2GRAY), np.uint8)
        self._blocks = resize(self.grey, width // _BLOCK, height // _BLOCK)

    def change_from(self, other: "Miniature") -> float:
        """The share of the picture that looks different."""
        if self.size != other.size:
            return 1.0
        return float(np.mean(cv2.absdiff(self._blocks, other._blocks) > _NOTICEABLE))


class Step(NamedTuple):
    """The flow between two frames."""

    before: Miniature
    after: Miniature
    field: NDArray[Any]  # For each pixel of a miniature of half the size: x, y and texture.
    motion: CameraMotion  # Of the picture as a whole.

    def move(self, boxes: Boxes) -> tuple[Boxes, Floats]:
        """The boxes in the later frame, and how alike each looks to what it held, up to 1."""
        if not len(boxes):
            return boxes, np.zeros(0, np.float32)
        size = np.array(self.before.size, np.float32)
        corners = np.clip(boxes.reshape(-1, 2, 2), 0, size)
        points = corners[:, :1] + (corners[:, 1:] - corners[:, :1]) * _GRID
        readings = _read(self.field, points / size)
        moved = points + readings[..., :2]
        scale, shift = _fit(points, moved, _CENTRAL * readings[..., 2])
        followed = points * scale[:, None] + shift[:, None]
        likeness = correlation(
            _read(self.before.grey, points / size), _read(self.after.grey, followed / size)
        )
        return boxes * np.tile(scale, 2) + np.tile(shift, 2), likeness


class Flow:
    def __init__(self) -> None:
        self._solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._solver.setFinestScale(1)
        self._solver.setPatchStride(6)

    def between(self, before: Miniature, after: Miniature) -> Step | None:
        """None if the later frame shows something else altogether."""
        if before.size != after.size:
            return None
        height, width = before.grey.shape
        # OpenCV's stubs want a first guess, which is optional.
        flow = self._solver.calc(before.grey, after.grey, None)  # type: ignore[call-overload]
        small = resize(before.grey, width // 2, height // 2)
        edges = cv2.morphologyEx(small, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        field = np.empty((*small.shape, 3), np.float32)
        for axis, scale in enumerate(np.divide(before.size, (width, height)).tolist()):
            field[..., axis] = flow[::2, ::2, axis] * scale
        field[..., 2] = np.minimum(edges, 40) + 1

        points = (_ALL_OVER * before.size).astype(np.float32)
        moved = points + _read(field, _ALL_OVER)[..., :2]
        likeness = correlation(
            _read(before.grey, _ALL_OVER), _read(after.grey, moved / before.size)
        )
        matrix, agreeing = cv2.estimateAffinePartial2D(
            points, moved, ransacReprojThreshold=0.01 * max(before.size), maxIters=100
        )
        if matrix is None or likeness[0] < _LEAST_LIKENESS or agreeing.mean() < 0.1:
            return None
        a, b, c, d = (
            matrix[[0, 1, 0, 1], [0, 0, 2, 2]].astype(np.float32).tolist()
        )  # As it is sent.
        return Step(before, after, field, (a, b, c, d))


def carry(boxes: Boxes, motion: CameraMotion) -> Boxes:
    """Where the boxes of things that lie still are after the camera has moved so."""
    factor, shift = complex(*motion[:2]), complex(*motion[2:])
    corners = np.reshape(boxes, (-1, 2, 2))
    centres = corners.mean(axis=1) @ (1, 1j) * factor + shift
    halves = (corners[:, 1] - corners[:, 0]) / 2 * abs(factor)
    middle = np.stack([centres.real, centres.imag], axis=1)
    return np.hstack([middle - halves, middle + halves])


def cut_to(boxes: Boxes, size: tuple[int, int]) -> Boxes:
    return np.asarray(np.clip(boxes, 0, size * 2))


def in_view(boxes: Boxes, size: tuple[int, int]) -> NDArray[np.bool_]:
    """Whether enough of each box is inside a frame of this size."""
    return areas(cut_to(boxes, size)) > LEAST_IN_VIEW * areas(boxes)


def sides_at_edge(boxes: ArrayLike, size: tuple[int, int]) -> NDArray[np.bool_]:
    """For each side of each box, whether the frame's edge may have cut its object off there."""
    shares = np.reshape(boxes, (-1, 4)) / (size * 2)
    return np.asarray(np.minimum(shares, 1 - shares) < _EDGE)


def _read(image: NDArray[Any], shares: NDArray[Any]) -> NDArray[Any]:
    """The image at places that are given as shares of its width and height."""
    places = (shares * image.shape[1::-1] - 0.5).astype(np.float32)
    x, y = places[..., 0], places[..., 1]
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _fit(
    points: NDArray[Any], moved: NDArray[Any], trust: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each box, the scale and shift along each axis that most of its points agree on."""
    steps = moved - points
    errors = steps - _median(steps)
    for _ in range(2):
        squares = (errors**2).sum(axis=2)
        weights = trust / (1 + squares / (2 * _median(squares) + 0.1)) ** 2
        weights = (weights / weights.sum(axis=1, keepdims=True))[..., np.newaxis]
        start, end = (weights * points).sum(axis=1), (weights * moved).sum(axis=1)
        offsets = points - start[:, None]
        spread = (weights * offsets**2).sum(axis=1) + 1.0
        scale = 1 + (weights * offsets * steps).sum(axis=1) / spread
        scale = np.clip(scale, 1 / _MOST_GROWTH, _MOST_GROWTH)
        shift = end - scale * start
        errors = moved - points * scale[:, None] - shift[:, None]
    return scale, shift


def _median(rows: NDArray[Any]) -> NDArray[Any]:
    """Of an odd number of columns, in a fifth of the time that NumPy's takes."""
    return np.sort(rows, axis=1)[:, [rows.shape[1] // 2]]


def correlation(first: NDArray[Any], second: NDArray[Any]) -> Floats:
    """Of each row with its like. Two plain rows count as alike, as nothing tells them apart."""
    a, b = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    floor = _NOTICEABLE**2
    power = ((a**2).mean(axis=1) + floor) * ((b**2).mean(axis=1) + floor)
    return np.asarray(((a * b).mean(axis=1) + floor) / np.sqrt(power), np.float32)
