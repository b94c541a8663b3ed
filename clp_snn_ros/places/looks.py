"""A look: what one frame tells the map. It holds no pixels, so it can cross a network."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.camera import Intrinsics
from clp_snn_ros.scene.poses import Array, level_axes, to_camera, to_map
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.shapes import noise_at
from clp_snn_ros.vision.pictures import THUMBNAIL_SIDE, Pixels, to_jpeg

_CLEARANCE_SIDE = 160
_HOLE = 65.0  # Metres: farther than any reading, and within what uint16 holds.
_LEAST_CELLS = 3.0  # Of the clearance, across a thing that can be judged.
_RIM = 0.02  # Share of the picture at each edge in which nothing is judged.
_PROBES = np.stack(np.meshgrid(*[[-0.3, -0.1, 0.1, 0.3]] * 3), axis=-1).reshape(-1, 3)


class Extent(NamedTuple):
    """An upright box in the map."""

    centre: Array
    size: Array  # Length, width and height.
    yaw: float  # From the x axis to its length.

    @classmethod
    def seen(cls, pose: Array, centre: Array, size: Array, axes: Array) -> "Extent":
        """From a shape in the optical frame."""
        x, y, _ = pose[:3, :3] @ axes[:, 0]
        return cls(to_map(pose, centre), size, float(np.arctan2(y, x) % np.pi))

    def overlaps(self, other: "Extent") -> bool:
        """Whether two solid things could not both be there."""
        apart, sizes = np.abs(self.centre - other.centre), np.maximum(self.size, other.size)
        return bool(np.hypot(*apart[:2]) < 0.6 * sizes[1] and apart[2] < 0.5 * sizes[2] + 0.01)

    def is_like(self, other: "Extent") -> bool:
        """In size, unlike a tray and the cup on it."""
        return bool(0.6 < np.linalg.norm(self.size) / np.linalg.norm(other.size) < 1 / 0.6)


class MapSighting(NamedTuple):
    label: str
    confidence: float
    extent: Extent
    quality: float  # Of the extent, as in `Shape`.
    sample: Floats  # What the name was given for.
    picture: bytes


class MapLook(NamedTuple):
    time: float
    pose: Array
    clearance: Depth
    sightings: Sequence[MapSighting]

    def faces(self, points: ArrayLike) -> Array:
        """Whether each of these points of the map lies in the field of view."""
        shares = self.clearance.project(to_camera(self.pose, np.reshape(points, (-1, 3))))
        return np.asarray((np.abs(shares - 0.5) < 0.5).all(axis=1))


class Visibility(Enum):
    """What a depth image shows where a thing should be."""

    UNSEEN = auto()  # It is out of view or too small, or the image has holes there.
    HIDDEN = auto()  # Something nearer.
    FILLED = auto()  # A surface, about where its own was.
    FLAT = auto()  # The same, but it is so thin that the table alone would look no different.
    EMPTY = auto()  # What lies behind it.


def clearance_of(depth: Depth) -> Depth:
    """A coarse depth image without lens distortion. Each cell has its nearest reading."""
    fx, fy, cx, cy, width, height = depth.intrinsics
    scale = _CLEARANCE_SIDE / max(width, height)
    columns, rows = max(round(width * scale), 1), max(round(height * scale), 1)
    x, y = columns / width, rows / height
    coarse = Intrinsics(fx * x, fy * y, (cx + 0.5) * x - 0.5, (cy + 0.5) * y - 0.5, columns, rows)
    cell = np.ones([max(round(depth.image.shape[1] / columns), 1) | 1] * 2, np.uint8)
    nearest = cv2.erode(np.nan_to_num(depth.metres, nan=_HOLE), cell)
    rays = Depth(np.ones((rows, columns)), coarse).points(*np.mgrid[:rows, :columns])
    metres = Depth(nearest, depth.intrinsics).at(depth.project(rays))
    millimetres = np.where(metres < _HOLE, 1000 * metres, 0).round().astype(np.uint16)
    return Depth(millimetres.reshape(rows, columns), coarse)


def picture_of(rgb: Pixels, box: Box) -> bytes:
    """The object with a little of what it stands on."""
    margin = 0.15 * max(box[2] - box[0], box[3] - box[1])
    left, top, right, bottom = np.add(box, [-margin, -margin, margin + 1, margin + 1]).clip(0)
    return to_jpeg(rgb[int(top) : int(bottom), int(left) : int(right)], THUMBNAIL_SIDE)


def visibility(look: MapLook, extents: Sequence[Extent]) -> list[Visibility]:
    """Follow rays through each box, and compare where they end with where they would have."""
    if not extents:
        return []
    centres, sizes, yaws = (np.array(column) for column in zip(*extents, strict=True))
    axes, half = level_axes(yaws), sizes[:, None] / 2
    probes = _PROBES * sizes[:, None]
    seen = to_camera(look.pose, centres[:, None] + probes @ axes.transpose(0, 2, 1))
    shares = look.clearance.project(seen).reshape(len(extents), -1, 2)
    readings, ahead = look.clearance.at(shares).reshape(len(extents), -1), seen[..., 2]

    # The slab method, in each box's own axes, gives the depths at which a ray enters and leaves.
    camera = (look.pose[:3, 3] - centres)[:, None] @ axes
    with np.errstate(divide="ignore", invalid="ignore"):
        walls = np.stack([-half - camera, half - camera]) / (probes - camera)
    enters, leaves = walls.min(axis=0).max(axis=2) * ahead, walls.max(axis=0).min(axis=2) * ahead
    chord, slack = leaves - enters, 0.012 + 1.5 * noise_at(ahead)
    central = chord >= np.median(chord, axis=1, keepdims=True)

    def share(rays: Array) -> Array:
        return np.asarray((rays & central).sum(axis=1) / np.maximum(central.sum(axis=1), 1))

    is_large = np.sort(sizes)[:, 1] * look.clearance.intrinsics.fx >= _LEAST_CELLS * ahead[:, 0]
    in_view = (np.abs(shares - 0.5) < 0.5 - _RIM).all(axis=(1, 2)) & is_large
    read = share(np.isfinite(readings))
    tests = {
        Visibility.UNSEEN: ~in_view | (read < 0.5),
        Visibility.HIDDEN: share(readings < enters - 2 * slack) > 0.25 * read,
        Visibility.EMPTY: share(readings > enters + np.maximum(0.7 * chord, slack)) > 0.75 * read,
        Visibility.FLAT: share(chord < 1.5 * slack) > 0.5,
        Visibility.FILLED: np.ones(len(extents), bool),
    }
    return [list(tests)[first] for first in np.argmax(list(tests.values()), axis=0)]
