"""Printed cartons and tins, drawn into a frame's colour and depth images."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import resources
from typing import NamedTuple

import cv2
import numpy as np

from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.poses import Array, level_axes, to_camera
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import Pixels, resize

_LIGHT = np.array([0.35, -0.45, 0.82])
_FACETS = 20  # Of a round solid's side.


class Face(NamedTuple):
    corner: Array  # Top left, as seen from outside.
    across: Array
    down: Array
    texture: Pixels  # With a fourth plane, it has holes where that is 0.


class Solid(NamedTuple):
    name: str
    size: tuple[float, float, float]  # Length, width and height.
    side: Array  # What is printed on each side, or twice round a round one.
    top: Array
    is_round: bool = False
    handle: Array | None = None
    foot: tuple[float, float, float] = (0.0, 0.0, 0.0)  # The middle of its base, in the map.
    yaw: float = 0.0

    @property
    def centre(self) -> Array:
        return np.add(self.foot, (0, 0, self.size[2] / 2))

    def at(self, foot: Sequence[float] | Array, yaw: float = 0.0) -> "Solid":
        return self._replace(foot=(foot[0], foot[1], foot[2]), yaw=yaw)

    def faces(self) -> Iterator[Face]:
        half = level_axes(self.yaw) * np.divide(self.size, 2)
        x, y, z = half.T
        lid = self.centre + z
        if self.is_round:
            angles = np.linspace(0, math.tau, _FACETS + 1)[:, None]
            rim = lid + np.cos(angles) * x + np.sin(angles) * y
            prints = np.array_split(self.side, _FACETS // 2, axis=1) * 2
        else:
            rim, prints = lid + np.array([x + y, y - x, -x - y, x - y, x + y]), [self.side] * 4
        for start, end, texture in zip(rim, rim[1:], prints, strict=False):
            yield Face(start, end - start, -2 * z, texture)
        yield Face(lid - x + y, 2 * x, -2 * y, _disc(self.top) if self.is_round else self.top)
        if self.handle is not None:
            yield Face(lid + x - 0.3 * z, 0.75 * x, -1.4 * z, self.handle)
            yield Face(lid + 1.75 * x - 0.3 * z, -0.75 * x, -1.4 * z, self.handle[:, ::-1])


class PosedFrame(NamedTuple):
    """One frame of a walk."""

    rgb: Pixels
    depth: Array  # Millimetres.
    camera_matrix: Array
    pose: Array
    owners: Array = np.full((1, 1), -1)  # For each pixel, the index of the solid there, or -1.

    def checked_depth(self) -> Depth:
        return Depth.from_matrix(self.depth, self.camera_matrix, (self.rgb.shape[1], len(self.rgb)))

    def box_of(self, index: int) -> Box | None:
        left, top, width, height = cv2.boundingRect(np.uint8(1) * (self.owners == index))
        return as_box([left, top, left + width, top + height]) if min(width, height) > 3 else None


@cache
def print_of(file: str, colour: tuple[int, int, int], word: str = "") -> Pixels:
    """A label: a photograph from scikit-image, and a word, on a coloured ground."""
    label = np.full((128, 96, 3), colour, np.uint8)
    photograph = decode_file((resources.files("skimage") / "data" / file).read_bytes())
    label[42:116, 10:86] = resize(photograph, 76, 74)
    ink = (0, 0, 0) if sum(colour) > 450 else (255, 255, 255)
    cv2.putText(label, word, (9, 31), cv2.FONT_HERSHEY_DUPLEX, 0.9, ink, 2, cv2.LINE_AA)
    return np.asarray(cv2.GaussianBlur(label, (0, 0), 0.8), np.uint8)


def plain(colour: tuple[int, int, int]) -> Pixels:
    return np.full((64, 64, 3), colour, np.uint8)


def draw(shot: PosedFrame, solids: Sequence[Solid], *, noise: float = 1.0) -> PosedFrame:
    """The frame with the solids in it. What is nearer hides them, and their depth has noise."""
    rgb, owners = shot.rgb.copy(), np.full(shot.depth.shape, -1, np.int8)
    metres = np.where(
        (shot.depth > 0) & (shot.depth < 0xFFFF), shot.depth / np.float32(1000), np.inf
    )
    for index, solid in enumerate(solids):
        for face in solid.faces():
            if drawn := _project(face, shot):
                window, colours, distances = drawn
                is_nearer = distances < metres[window]
                rgb[window][is_nearer] = colours[is_nearer]
                metres[window][is_nearer], owners[window][is_nearer] = distances[is_nearer], index
    is_solid, depth = owners >= 0, shot.depth.copy()
    exact = metres[is_solid]
    # About what a Kinect has: 2 mm at one metre, and growing with the square of the distance.
    errors = np.random.default_rng(len(exact)).standard_normal(len(exact), np.float32)
    depth[is_solid] = 1000 * exact + noise * errors * (0.5 + 1.5 * exact**2)
    return shot._replace(rgb=rgb, depth=depth, owners=owners)


def _project(face: Face, shot: PosedFrame) -> tuple[tuple[slice, slice], Pixels, Array] | None:
    """The part of the image that a face may cover, with its colours and distances there."""
    normal = np.cross(face.down, face.across)
    if normal @ (shot.pose[:3, 3] - face.corner) <= 1e-9:
        return None
    edges = [face.across @ shot.pose[:3, :3], face.down @ shot.pose[:3, :3]]
    homography = shot.camera_matrix @ np.column_stack([*edges, to_camera(shot.pose, face.corner)])
    corners = homography @ np.array([[0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1]])
    size = np.array(shot.depth.shape[::-1])
    start, stop = np.zeros(2, int), size
    if (corners[2] > 0.01).all():
        pixels = corners[:2] / corners[2]
        start = pixels.min(axis=1).clip(0, size).astype(int)
        stop = (pixels.max(axis=1) + 2).clip(0, size).astype(int)
    if (corners[2] <= 0).all() or (start >= stop).any():
        return None
    x, y = (np.arange(*span, dtype=np.float32) for span in zip(start, stop, strict=True))
    u, v, w = (a * x + b * y[:, None] + c for a, b, c in np.linalg.inv(homography).astype("f4"))
    is_on = (np.minimum(u, v) >= 0) & (np.maximum(u, v) <= w) & (w > 0)
    distances = 1 / np.where(is_on, w, np.float32(1))
    height, width, planes = face.texture.shape
    places = u * distances * width - 0.5, v * distances * height - 0.5
    shade = 0.75 + 0.25 * normal @ _LIGHT / np.linalg.norm(normal)
    texture = cv2.convertScaleAbs(face.texture, alpha=shade)
    colours = cv2.remap(texture, *places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    if planes == 4:
        is_on &= colours[..., 3] > 64
    window = slice(start[1], stop[1]), slice(start[0], stop[0])
    return window, np.asarray(colours[..., :3], np.uint8), np.where(is_on, distances, np.inf)


def _disc(texture: Pixels) -> Pixels:
    y, x = np.meshgrid(*(np.linspace(-1, 1, count) for count in texture.shape[:2]), indexing="ij")
    return np.dstack([texture, np.uint8(255) * (x**2 + y**2 <= 1)])
