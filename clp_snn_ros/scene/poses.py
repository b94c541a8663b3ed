"""Poses: 4x4 matrices that take points from a camera's optical frame into a map."""

import bisect
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.errors import ClpSnnError

Array = NDArray[Any]

_RIGID = 5e-3  # Poses that were printed with few digits are this far off.
_FARTHEST = 1e8  # Metres. A map may be in UTM.
_SAME_MOMENT = 0.005  # Seconds.
_FASTEST = 10.0  # Metres a second. Beyond that, the localisation has jumped.


class PoseError(ClpSnnError, ValueError):
    """The camera's pose is missing, or is not a pose."""


class Trajectory:
    """Poses by their stamps in nanoseconds, with those in between.

    Args:
        longest_gap: Seconds between two poses, beyond which nothing between them is known.
    """

    def __init__(self, longest_gap: float) -> None:
        self.stamps: list[int] = []
        self._poses: list[tuple[float, ...]] = []
        self._longest_gap = longest_gap

    def add(self, stamp: int, position: Any, orientation: Any) -> None:
        """From the parts of a message: x, y and z, and x, y, z and w."""
        index, p, q = bisect.bisect_right(self.stamps, stamp), position, orientation
        self.stamps.insert(index, stamp)
        self._poses.insert(index, (p.x, p.y, p.z, q.x, q.y, q.z, q.w))

    def keep_last(self, count: int) -> None:
        del self.stamps[:-count], self._poses[:-count]

    def at(self, stamp: int) -> Array:
        after = bisect.bisect_right(self.stamps, stamp)
        around = range(max(after - 1, 0), min(after + 1, len(self.stamps)))
        offsets = [(self.stamps[index] - stamp) / 1e9 for index in around]
        poses = [pose_of(self._poses[index][:3], self._poses[index][3:]) for index in around]
        if not poses:
            raise PoseError("No pose has come.")
        if min(map(abs, offsets)) <= _SAME_MOMENT:
            return poses[int(np.abs(offsets).argmin())]
        if len(poses) == 1:
            which = "newest pose is older" if after else "oldest pose is newer"
            raise PoseError(f"The {which} than the image. Check its rate, and the clocks.")
        gap = offsets[1] - offsets[0]
        if gap > self._longest_gap:
            raise PoseError(f"The poses round the image are over {self._longest_gap:g} s apart.")
        if math.dist(poses[0][:3, 3], poses[1][:3, 3]) > _FASTEST * gap + 0.05:
            raise PoseError("The localisation jumped as the image was taken.")
        return _between(poses[0], poses[1], -offsets[0] / gap)


def check_pose(pose: ArrayLike) -> Array:
    try:
        matrix = np.asarray(pose).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise PoseError("A pose is a 4x4 matrix of numbers.") from None
    if matrix.shape != (4, 4):
        raise PoseError(f"A pose is a 4x4 matrix, not of shape {matrix.shape}.")
    if not (np.abs(matrix) < _FARTHEST).all():
        raise PoseError("The pose holds numbers that are not finite, or far too large.")
    if not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-6):
        raise PoseError("A pose ends in the row 0, 0, 0, 1. Is this one transposed?")
    rotation = matrix[:3, :3]
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=_RIGID):
        raise PoseError("The pose is not a rigid motion: it scales or shears.")
    if np.linalg.det(rotation) < 0:
        raise PoseError("The pose is not a rigid motion: it mirrors. Check the order of its axes.")
    return matrix


def to_map(pose: Array, points: ArrayLike) -> Array:
    return np.asarray(np.asarray(points) @ pose[:3, :3].T + pose[:3, 3])


def to_camera(pose: Array, points: ArrayLike) -> Array:
    return np.asarray((np.asarray(points) - pose[:3, 3]) @ pose[:3, :3])


def pose_of(position: Sequence[float], quaternion: Sequence[float]) -> Array:
    """From x, y, z and a unit quaternion, whose w comes last."""
    length = float(np.linalg.norm(quaternion))
    if not abs(length - 1) < 0.02:
        raise PoseError(f"The pose's quaternion has the length {length:.3g}, and must have 1.")
    x, y, z, w = np.divide(quaternion, length)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3, :3] += 2 * w * cross + 2 * cross @ cross
    pose[:3, 3] = position
    return check_pose(pose)


def quaternion_of(rotation: Array) -> Array:
    """By Bar-Itzhack's method, which has no special cases. w comes last, and is not negative."""
    r, trace = rotation[:3, :3], np.trace(rotation[:3, :3])
    twist = np.array([[r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]]])
    symmetric = np.block([[r + r.T - trace * np.eye(3), twist.T], [twist, trace]])
    quaternion = np.linalg.eigh(symmetric)[1][:, -1]
    return np.asarray(np.copysign(1, quaternion[3]) * quaternion)


def _between(first: Array, second: Array, share: float) -> Array:
    """The pose at this share of the short way from one to the other."""
    start, end = quaternion_of(first), quaternion_of(second)
    turn = (1 - share) * start + share * np.copysign(1, start @ end) * end
    position = (1 - share) * first[:3, 3] + share * second[:3, 3]
    return pose_of(position.tolist(), (turn / np.linalg.norm(turn)).tolist())


def level_axes(yaw: ArrayLike) -> Array:
    """The rotation about z by each of these angles."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    rows = [cos, -sin, 0 * cos, sin, cos, 0 * cos, 0 * cos, 0 * cos, 0 * cos + 1]
    return np.stack(rows, axis=-1).reshape(*np.shape(yaw), 3, 3)
