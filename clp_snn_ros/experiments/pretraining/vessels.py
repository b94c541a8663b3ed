"""Made-up bottles, cans, tubs, cups and cartons. Those of a family differ only in their print."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.experiments.pretraining.scans import Surface

_POINTS = 90_000
_PRINT = 128  # Pixels along a side of a label.


def family(count: int, print_: Callable[[], Array], rng: np.random.Generator) -> Iterator[Surface]:
    """So many vessels of one shape. `print_` gives a picture for a label."""
    is_bottle = rng.random() < 0.5
    heights, radii = _bottle(rng) if is_bottle else _tub(rng)
    lengths = np.hypot(np.diff(heights), np.diff(radii)) * (radii[1:] + radii[:-1])
    piece = rng.choice(len(lengths), _POINTS, p=lengths / lengths.sum())
    along, around = piece + rng.random(_POINTS), rng.random(_POINTS)
    up, radius = (np.interp(along, np.arange(len(radii)), each) for each in (heights, radii))
    ring = np.column_stack([np.cos(2 * np.pi * around), np.sin(2 * np.pi * around)])
    squareness = rng.choice([2, 2, 2, 4, 12])
    outward = np.sign(ring) * np.abs(ring) ** (squareness - 1)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    ring *= [1, rng.uniform(0.4, 1) if squareness > 2 else 1] / np.linalg.norm(
        ring, squareness, axis=1, keepdims=True
    )
    points = np.column_stack([ring * radius[:, None], up])
    normals = np.column_stack([outward * np.diff(heights)[piece, None], -np.diff(radii)[piece]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)

    is_lid = piece >= len(lengths) - 2
    low = rng.uniform(0, 0.35)
    high = rng.uniform(low + 0.2, 0.7 if is_bottle else 1)
    low, high = (0, 1) if rng.random() < 0.3 else (low, high)
    is_label = (up > low) & (up < high) & ~is_lid
    is_clear = rng.random() < (0.6 if is_bottle else 0.15)
    rows = ((high - up[is_label]) / (high - low) * _PRINT).astype(int).clip(0, _PRINT - 1)
    columns = (around[is_label] * rng.integers(1, 4) % 1 * _PRINT).astype(int)
    body, lid = _paint(rng), _paint(rng)
    for _ in range(count):
        body, lid = (_paint(rng) if rng.random() < 0.6 else old for old in (body, lid))
        colours, opacities = np.where(is_lid[:, None], lid, body), np.ones(_POINTS)
        label = cv2.resize(print_(), (_PRINT, _PRINT), interpolation=cv2.INTER_AREA)
        colours[is_label] = label[rows, columns]
        if is_clear:
            is_water = rng.random() < 0.6
            colours[~(is_label | is_lid)] = rng.uniform(150, 240) if is_water else body
            ribs = 0.1 * np.sin(up * rng.uniform(30, 120))[~(is_label | is_lid)]
            opacities[~(is_label | is_lid)] = (0.25 if is_water else 0.65) + ribs
        yield Surface(points, normals, colours, opacities)


def _bottle(rng: np.random.Generator) -> tuple[Array, Array]:
    """Heights and radii along the profile, from the foot to the middle of the cap."""
    body, neck = rng.uniform(0.11, 0.24), rng.uniform(0.04, 0.08)
    shoulder, cap = rng.uniform(0.5, 0.78), rng.uniform(0.86, 0.93)
    collar, waist = rng.uniform(shoulder + 0.06, cap - 0.01), body * rng.uniform(0.85, 1.02)
    heights = [0, 0.04, 0.35, shoulder, (shoulder + collar) / 2, collar, cap, 1, 1]
    radii = [0.8 * body, body, waist, body, 0.7 * body + 0.3 * neck, neck, 1.15 * neck]
    return np.array(heights), np.array([*radii, 1.15 * neck, 0])


def _tub(rng: np.random.Generator) -> tuple[Array, Array]:
    """A can, a jar or a cup. Its top is a lid, or is sunk as if it were open."""
    top, rim = np.exp(rng.uniform(-1.6, 0)), rng.uniform(0.8, 0.98)
    foot, sunk = top * rng.choice([1, rng.uniform(0.65, 1)]), rng.choice([1, 1, 0.9])
    return np.array([0, rim, 1, sunk]), np.array([foot, top, top * rng.uniform(0.9, 1.08), 0])


def _paint(rng: np.random.Generator) -> Array:
    hue = rng.random(3) ** 2 if rng.random() < 0.65 else np.ones(3)
    return np.asarray(hue / hue.max() * rng.uniform(30, 245))
