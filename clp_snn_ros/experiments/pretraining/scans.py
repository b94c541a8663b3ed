"""Views of scanned objects from all sides, drawn from their textured meshes."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from clp_snn_ros.experiments.pretraining.cutouts import Array, read_rgb, trimmed

_POINTS = 120_000
_SIDE = 150


class Surface(NamedTuple):
    points: Array  # With z up.
    normals: Array
    colours: Array
    opacities: Array  # From 0 to 1.


def read_scan(folder: Path, rng: np.random.Generator) -> Surface:
    """Points spread evenly over `textured.obj`, with their colours from `texture_map.png`."""
    rows = [line.split() for line in (folder / "textured.obj").read_text().splitlines() if line]
    vertices = np.array([row[1:4] for row in rows if row[0] == "v"], np.float32)
    places = np.array([row[1:3] for row in rows if row[0] == "vt"], np.float32)
    faces = [[corner.split("/")[:2] for corner in row[1:4]] for row in rows if row[0] == "f"]
    indices = np.array(faces, int) - 1
    corners = vertices[indices[..., 0]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1).astype(float)
    chosen = rng.choice(len(areas), _POINTS, p=areas / areas.sum())
    shares = rng.dirichlet(np.ones(3), _POINTS).astype(np.float32)[..., None]
    texture = read_rgb(folder / "texture_map.png")
    across, up = (places[indices[chosen, :, 1]] * shares).sum(axis=1).clip(0, 1).T
    height, width = np.array(texture.shape[:2]) - 1
    colours = texture[((1 - up) * height).astype(int), (across * width).astype(int)]
    points = (corners[chosen] * shares).sum(axis=1)
    normals = normals[chosen] / areas[chosen, None]
    return Surface(points, normals, colours.astype(np.float32), np.ones(_POINTS))


def remade(surface: Surface, rng: np.random.Generator) -> Surface:
    """Another object: stretched, and either plainly painted or with its colours swapped."""
    stretch = np.exp(rng.normal(0, 0.3, 3))
    normals = surface.normals / stretch
    colours = surface.colours[:, rng.permutation(3)]
    if rng.random() < 0.6:
        paint = rng.uniform(0, 1, 3) ** 1.5 if rng.random() < 0.6 else np.ones(3)
        colours = 0.1 * colours + paint / paint.max() * rng.uniform(25, 225)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Surface(surface.points * stretch, normals, colours, surface.opacities)


def view(surface: Surface, rng: np.random.Generator) -> Array:
    """From any side and somewhat above, under a lamp. The fourth plane is the opacity."""
    around, above = rng.uniform(0, 2 * np.pi), rng.uniform(0.05, 1.25)
    toward = np.append(np.cos(above) * np.array([np.cos(around), np.sin(around)]), np.sin(above))
    right = np.array([-np.sin(around), np.cos(around), 0])
    turn = np.stack([right, np.cross(right, toward), toward], axis=1)
    facing = np.flatnonzero(surface.normals @ toward > -0.1)
    points = surface.points[facing] @ turn
    order = np.argsort(points[:, 2])  # Nearer points are drawn last.
    flat = points[order, :2] - points[:, :2].min(axis=0)
    columns, rows = (flat * (_SIDE - 1) / flat.max()).astype(int).T
    shown = np.full((_SIDE, _SIDE), -1)
    shown[rows, columns] = facing[order]
    # A pixel that no point fell on takes a neighbour's.
    closed = cv2.morphologyEx(np.uint8(1) * (shown >= 0), cv2.MORPH_CLOSE, np.ones((3, 3)))
    shown = np.where(shown >= 0, shown, cv2.dilate(shown.astype(np.float32), np.ones((3, 3))))
    lamp = rng.normal([0, -0.6, 0.7], 0.4)
    normals = surface.normals[shown.astype(int)] @ turn
    lit = (normals @ lamp / np.linalg.norm(lamp)).clip(0)
    ambient = rng.uniform(0.3, 0.8)
    rgb = surface.colours[shown.astype(int)] * (ambient + (1.2 - ambient) * lit)[..., None]
    rgb += rng.uniform(0, 120) * lit[..., None] ** 30
    # Clear plastic shows where it shines, and where it is seen edge on.
    opacity = surface.opacities[shown.astype(int)] + (lit**30 + (1 - normals[..., 2]) ** 3) / 2
    rgba = np.dstack([rgb, 255 * closed * opacity]).clip(0, 255).astype(np.uint8)
    return trimmed(cv2.medianBlur(rgba, 3))
