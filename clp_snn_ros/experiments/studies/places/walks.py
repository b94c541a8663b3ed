"""A film with depth and poses, set upright, and the spots in it where a thing could stand."""

import math
from pathlib import Path

import cv2
import numpy as np

from clp_snn_ros.experiments.data.solids import PosedFrame
from clp_snn_ros.scene.poses import Array, to_camera, to_map
from clp_snn_ros.sets import SetError
from clp_snn_ros.vision.decoding import read_image

NEAR = 2.5  # Metres, within which the camera counts as looking at a spot.

_STEP = 18  # Pixels between the three points that give a surface's normal.
_APART = 0.35
_FOOTPRINT = 0.1 * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])


def read_walk(folder: Path) -> list[PosedFrame]:
    """From `intrinsics.txt`, `video/N.jpg`, `depth/N.png` and `depth/N.pose.txt`.

    The poses are turned so that z is up, which is taken from the level surfaces in view.
    """
    files = sorted(folder.glob("depth/*.png"))
    if not files or not (folder / "intrinsics.txt").is_file():
        raise SetError(
            f"{folder} is no walk. That has intrinsics.txt, video/N.jpg, depth/N.png in "
            "millimetres, and the camera's 4x4 pose in depth/N.pose.txt."
        )
    matrix = np.loadtxt(folder / "intrinsics.txt")
    shots = [
        PosedFrame(
            read_image(folder / "video" / f"{file.stem}.jpg"),
            np.asarray(cv2.imread(str(file), cv2.IMREAD_UNCHANGED)),
            matrix,
            np.loadtxt(file.with_suffix(".pose.txt")),
        )
        for file in files
    ]
    normals = np.concatenate([_surfaces(shot)[1] for shot in shots])
    up = -np.mean([shot.pose[:3, 1] for shot in shots], axis=0)
    for degrees in (45, 30, 20, 10, 5, 5):
        is_level = normals @ up > math.cos(math.radians(degrees)) * np.linalg.norm(up)
        up = normals[is_level].mean(axis=0)
    up /= np.linalg.norm(up)
    level = np.linalg.svd(up[None])[2][1]
    upright = np.eye(4)
    upright[:3, :3] = level, np.cross(up, level), up
    return [shot._replace(pose=upright @ shot.pose) for shot in shots]


def spots(shots: list[PosedFrame], count: int, random: np.random.Generator) -> list[Array]:
    """Bare, level spots that lie apart, from those that the camera looks at most."""
    points, normals = map(np.concatenate, zip(*map(_surfaces, shots), strict=True))
    points = random.permutation(points[normals[:, 2] > 0.99])[:1500]
    looks = np.sum([_is_bare(shot, points) for shot in shots], axis=0)
    chosen: list[Array] = []
    for point in points[np.argsort(-looks * random.uniform(0.6, 1, len(looks)))]:
        if all(math.dist(point, other) > _APART for other in chosen):
            chosen.append(point)
            if len(chosen) == count:
                return chosen
    raise SetError(f"The walk shows fewer than {count} bare, level spots.")


def _surfaces(shot: PosedFrame) -> tuple[Array, Array]:
    """Points near the camera, and their normals, in the map."""
    rows, columns = shot.depth.shape
    seen = shot.checked_depth().points(*np.mgrid[:rows:_STEP, :columns:_STEP])
    points = to_map(shot.pose, seen)
    corner = points[:-1, :-1]
    normals = np.cross(points[1:, :-1] - corner, points[:-1, 1:] - corner)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    usable = np.isfinite(normals).all(axis=2) & (seen[:-1, :-1, 2] < NEAR)
    return corner[usable], normals[usable]


def _is_bare(shot: PosedFrame, points: Array) -> Array:
    depth, seen = shot.checked_depth(), to_camera(shot.pose, points[:, None] + _FOOTPRINT)
    readings = depth.at(depth.project(seen)).reshape(len(points), -1)
    headroom = depth.at(depth.project(to_camera(shot.pose, np.add(points, (0, 0, 0.2)))))
    is_there = (np.abs(readings - seen[..., 2]) < 0.04).all(axis=1)
    return np.asarray(is_there & (seen[:, 0, 2] < NEAR) & (headroom > seen[:, 0, 2] - 0.1))
