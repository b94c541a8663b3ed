"""Boxes in a picture: left, top, right and bottom, in pixels."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.errors import ClpSnnError

Box = tuple[float, float, float, float]
Boxes = NDArray[np.float64]

LEAST_SIDE = 2.0


class BoxError(ClpSnnError, ValueError):
    """A box or a point marks nothing in its picture."""


def check_box(box: Any, shape: Sequence[int]) -> Box:
    """The part of the box that lies in a picture of this shape."""
    left, top, right, bottom = _numbers(box, "box", ("left", "top", "right", "bottom"))
    height, width = shape[:2]
    shown = f"({left:g}, {top:g}, {right:g}, {bottom:g})"
    if right <= left or bottom <= top:
        raise BoxError(f"The box {shown} is empty. Give left, top, right and bottom, in pixels.")
    if right <= 0 or bottom <= 0 or left >= width or top >= height:
        raise BoxError(f"The box {shown} lies outside the picture of {width}x{height} pixels.")
    cut = max(left, 0.0), max(top, 0.0), min(right, float(width)), min(bottom, float(height))
    if min(cut[2] - cut[0], cut[3] - cut[1]) < LEAST_SIDE:
        raise BoxError(
            f"The box {shown} covers under {LEAST_SIDE:g} pixels of the picture's width or height. "
            "Give it in pixels, not as shares."
        )
    return cut


def check_point(point: Any, shape: Sequence[int]) -> tuple[float, float]:
    x, y = _numbers(point, "point", ("x", "y"))
    height, width = shape[:2]
    if not (0 <= x <= width and 0 <= y <= height):
        raise BoxError(
            f"The point ({x:g}, {y:g}) lies outside the picture of {width}x{height} pixels."
        )
    return x, y


def areas(boxes: ArrayLike) -> Boxes:
    array = _as_boxes(boxes)
    return np.asarray((array[:, 2:] - array[:, :2]).clip(0).prod(axis=1))


def intersections(first: ArrayLike, second: ArrayLike) -> Boxes:
    """The area that each of the first boxes shares with each of the second."""
    a, b = _as_boxes(first).T[:, :, None], _as_boxes(second).T[:, None, :]
    width, height = (np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2])).clip(0)
    return np.asarray(width * height)


def overlaps(first: ArrayLike, second: ArrayLike) -> Boxes:
    """Intersection over union, of each of the first boxes with each of the second."""
    shared = intersections(first, second)
    return np.asarray(shared / np.maximum(areas(first)[:, None] + areas(second) - shared, 1e-9))


def shares_within(first: ArrayLike, second: ArrayLike) -> Boxes:
    """The share of each of the first boxes that lies in each of the second."""
    return np.asarray(intersections(first, second) / np.maximum(areas(first)[:, None], 1e-9))


def as_box(values: ArrayLike) -> Box:
    left, top, right, bottom = np.asarray(values, np.float64).tolist()
    return left, top, right, bottom


def _as_boxes(boxes: ArrayLike) -> Boxes:
    return np.asarray(boxes, np.float64).reshape(-1, 4)


def _numbers(values: Any, kind: str, names: Sequence[str]) -> list[float]:
    try:
        array = np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.shape != (len(names),):
        raise BoxError(f"A {kind} is ({', '.join(names)}) in pixels, not {reprlib.repr(values)}.")
    if not np.isfinite(array).all():
        raise BoxError(f"The {kind} {tuple(array.tolist())} is not finite.")
    return list(array.tolist())
