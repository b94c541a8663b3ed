"""An object's own points, and the upright box that it fills, from its outline and a depth image.

All is in the optical frame, in metres. A camera sees one side of a thing, so the rest is inferred:
it reaches down to what it stands on, and is about as deep as it is wide unless its top shows more.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.outlines import Mask, outline
from clp_snn_ros.scene.poses import Array, check_pose, level_axes
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.vision.pictures import Pixels, check_rgb

_LEVEL = np.array([0.0, -1.0, 0.0])  # Up, for a camera that is not tilted.
_FEWEST_POINTS = 12
_FITTED_POINTS = 1500
_TRIED_PLANES = 96
_LEVEL_ENOUGH = 0.97  # Cosine between a table's normal and the map's up,
_MAY_BE_LEVEL = 0.35  # or the picture's up, when the camera's tilt is not known.
_REACH = 0.35  # Metres round a small object in which its table is looked for.
_TOP_SHOWS = 0.1  # Slope of the line of sight from which an object's top gives its depth.
_TURNS = level_axes(np.radians(np.arange(0, 90, 3)))[:, :2, :2]


@dataclass(frozen=True, eq=False)
class Shape:
    """Attributes:
    mask: The outline, of the colour image's height and width.
    points: N x 3, on the side that the camera sees, without the table or the wall.
    centre: Of the whole object, so it lies behind the points.
    size: Length, width and height.
    axes: 3x3. Its columns are the directions of the length, the width and up.
    quality: From 0 to 1. It is low if the object is cut off, or depth shows little of it.
    """

    mask: Mask = field(repr=False)
    points: Array = field(repr=False)
    centre: Array
    size: Array
    axes: Array = field(repr=False)
    quality: float


class _Plane(NamedTuple):
    normal: Array  # Toward the camera.
    offset: float

    def height(self, points: Array) -> Array:
        return np.asarray(points @ self.normal + self.offset)


def shapes(
    detector: Detector,
    rgb: Pixels,
    boxes: Iterable[Any],
    depth: ArrayLike,
    camera_matrix: ArrayLike,
    pose: ArrayLike | None = None,
) -> list[Shape | None]:
    """For each box its object's shape, or None where the depth image has holes."""
    height, width, _ = check_rgb(rgb).shape
    checked = Depth.from_matrix(depth, camera_matrix, (width, height))
    up = None if pose is None else check_pose(pose)[2, :3]
    return [measure(mask, checked, up) for mask in outline(detector, rgb, boxes)]


def noise_at(distance: Any) -> Any:
    """How far a depth camera's readings stray: a few millimetres, and more with distance."""
    return 0.004 + 0.0025 * distance**2


def measure(mask: Mask, depth: Depth, up: Array | None = None) -> Shape | None:
    """Without `up`, that is the normal of the surface which the object stands on."""
    inside = cv2.resize(np.uint8(255) * mask, depth.image.shape[::-1]) > 127
    points = _points(depth, *np.nonzero(inside))
    if len(points) < max(_FEWEST_POINTS, 0.1 * np.count_nonzero(inside)):
        return None
    noise = noise_at(float(np.median(points[:, 2])))
    around = _surroundings(depth, inside)
    support = _support(around, points, noise, up)
    if support:
        around = around[np.abs(support.height(around)) > noise]
    if up is None:
        up = support.normal if support else _up_of_view(depth)
    for plane in (support, _largest_plane(around, noise)):
        points = _without(plane, points, noise, most=0.75 if plane is support else 0.35)
    points = _main_body(points)
    centre, size, axes, quality = _upright_box(_thinned(points), up, support)
    # Where depth is poorly aligned, an outline falls on the table, and looks like a flat thing.
    standing = np.sum(support.height(points) > 1.5 * noise) if support else len(points)
    quality *= max(float(standing / np.count_nonzero(inside)), 0.1) ** 2
    is_cut_off = mask[[1, -2]].any() or mask[:, [1, -2]].any()
    return Shape(mask, points, centre, size, axes, quality * (0.1 if is_cut_off else 1))


def _points(depth: Depth, rows: Array, columns: Array) -> Array:
    points = depth.points(rows, columns).reshape(-1, 3)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _thinned(points: Array) -> Array:
    chosen = np.linspace(0, len(points) - 1, min(len(points), _FITTED_POINTS))
    return np.take(points, chosen.astype(int), axis=0)


def _surroundings(depth: Depth, inside: Mask) -> Array:
    left, top, width, height = cv2.boundingRect(inside.view(np.uint8))
    reach = max(width, height) // 2 + 4
    spans = (top - reach, top + height + reach), (left - reach, left + width + reach)
    rows, columns = np.meshgrid(
        *(
            np.unique(np.linspace(max(start, 0), min(stop, count - 1), 36).astype(int))
            for (start, stop), count in zip(spans, inside.shape, strict=True)
        )
    )
    outside = ~inside[rows, columns]
    return _points(depth, rows[outside], columns[outside])


def _largest_plane(
    points: Array, noise: float, toward: Array = _LEVEL, least_cosine: float = -1.0
) -> _Plane | None:
    """By RANSAC, among the planes whose normal is near enough to a direction."""
    if len(points) < 2 * _FEWEST_POINTS:
        return None
    a, b, c = points[np.random.default_rng(0).integers(len(points), size=(3, _TRIED_PLANES))]
    normals = np.cross(b - a, c - a)
    normals *= -np.sign((normals * a).sum(axis=1, keepdims=True))
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals /= np.maximum(lengths, 1e-12)
    on_it = np.abs(normals @ points.T - (normals * a).sum(axis=1, keepdims=True)) < noise
    counts = on_it.sum(axis=1) * (normals @ toward >= least_cosine) * (lengths[:, 0] > 1e-9)
    if counts.max() < max(_FEWEST_POINTS, 0.12 * len(points)):
        return None
    members = points[on_it[counts.argmax()]].astype(np.float64)
    normal = np.linalg.eigh(np.cov(members.T))[1][:, 0]
    normal *= np.copysign(1, normal @ normals[counts.argmax()])
    return _Plane(normal, float(-members.mean(axis=0) @ normal))


def _support(around: Array, points: Array, noise: float, up: Array | None) -> _Plane | None:
    """The table or floor right under the object."""
    middle = np.median(points, axis=0)
    radius = np.quantile(np.linalg.norm(points - middle, axis=1), 0.75)
    near = around[np.linalg.norm(around - middle, axis=1) < max(3 * radius, _REACH)]
    direction = (_LEVEL, _MAY_BE_LEVEL) if up is None else (up, _LEVEL_ENOUGH)
    if not (plane := _largest_plane(near, noise, *direction)):
        return None
    lowest, median = np.quantile(plane.height(points), [0.02, 0.5])
    # The more steeply a thing is seen from above, the more of its foot it hides.
    sine = float(plane.normal @ middle / np.linalg.norm(middle))
    hidden = radius * (0.2 + sine**2 / max(1 - sine**2, 0.01))
    return plane if median > -noise and lowest < hidden + 2 * noise else None


def _up_of_view(depth: Depth) -> Array:
    """The normal of the largest surface in view that may be level."""
    rows, columns = np.meshgrid(*(np.arange(0, n, n // 32 + 1) for n in depth.image.shape))
    plane = _largest_plane(_points(depth, rows, columns), 0.015, _LEVEL, _MAY_BE_LEVEL)
    return plane.normal if plane else _LEVEL


def _without(plane: _Plane | None, points: Array, noise: float, most: float) -> Array:
    """The points in front of a plane, unless the object is itself flat on it, or crosses it."""
    if plane is None:
        return points
    heights = plane.height(points)
    is_before = heights > 1.5 * noise
    is_crossed = np.mean(np.abs(heights + 5 * noise) < 3.5 * noise) > 0.1
    if is_crossed or is_before.sum() < max(_FEWEST_POINTS, (1 - most) * len(points)):
        return points
    return np.asarray(points[is_before])


def _main_body(points: Array) -> Array:
    """Leave out what an outline's rim catches of the things behind and in front."""
    distances = np.sort(points[:, 2])
    middle = len(distances) // 2
    spread = np.quantile(points[:, :2] / points[:, 2:], [0.02, 0.98], axis=0)
    span = float(np.linalg.norm(spread[1] - spread[0]) * distances[middle])
    # Stray readings between an edge and its backdrop do not bridge a gap.
    stray = max(len(distances) // 100, 1)
    wide = 0.2 * span + 2 * noise_at(distances[middle])
    gaps = np.flatnonzero(distances[stray:] - distances[:-stray] > wide)
    first = gaps[gaps + stray <= middle].max(initial=-stray) + stray
    last = gaps[gaps >= middle].min(initial=len(distances) - 1)
    nearest = max(distances[first], distances[middle] - span)
    farthest = min(distances[last], distances[middle] + 1.5 * span)
    return np.asarray(points[(points[:, 2] >= nearest) & (points[:, 2] <= farthest)])


def _upright_box(
    points: Array, up: Array, support: _Plane | None
) -> tuple[Array, Array, Array, float]:
    """Centre, size, axes and quality."""
    middle = np.median(points, axis=0)
    across = np.cross(up, middle)
    if np.linalg.norm(across) < 1e-3:  # Seen from straight above.
        across = np.cross(up, (1.0, 0.0, 0.0))
    across /= np.linalg.norm(across)
    axes = np.column_stack([np.cross(across, up), across, up])  # Away, left and up.
    axes[:, :2] = axes[:, :2] @ _best_turn(points @ axes[:, :2])
    low, high = np.quantile(points @ axes, [0.005, 0.995], axis=0)
    quality = 1.0 if support else 0.5
    if support:
        low[2] = min(middle @ up - support.height(middle), high[2])
    sight = middle @ axes
    ahead = int(np.abs(sight[:2]).argmax())
    shows_top = -high[2] > _TOP_SHOWS * np.hypot(*sight[:2])
    shows_side = np.abs(sight[:2]).min() > 0.3 * np.abs(sight[:2]).max()
    if not shows_top:
        quality *= 0.6 if shows_side else 0.3
    if not shows_top and not shows_side:
        seen, width, height = (high - low)[[ahead, 1 - ahead, 2]]
        # A round thing shows nearly its front half, and a flat front shows nothing of its depth.
        hidden = max(min(width, max(2.2 * seen, 0.6 * min(width, height))) - seen, 0)
        (high if sight[ahead] > 0 else low)[ahead] += np.copysign(hidden, sight[ahead])
    centre, size = axes @ (low + high) / 2, np.maximum(high - low, 1e-3)
    if size[1] > size[0]:
        size, axes = size[[1, 0, 2]], axes[:, [1, 0, 2]] * (1, -1, 1)
    return centre, size, axes, quality


def _best_turn(footprint: Array) -> Array:
    """The rotation to the rectangle whose edges the points hug most closely.

    The smallest rectangle would not do: for two sides of a carton, the diagonal one is as small.
    """
    turned = footprint[::3] @ _TURNS
    low, high = np.quantile(turned, [0.02, 0.98], axis=1, keepdims=True)
    to_edge = np.abs(np.minimum(turned - low, high - turned)).min(axis=2).mean(axis=1)
    sides = np.sqrt((high - low).prod(axis=2))[:, 0]
    return np.asarray(_TURNS[(to_edge + 0.1 * sides).argmin()])
