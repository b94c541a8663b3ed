"""Composed scenes: things cut out of scikit-image's photographs, on a table under a moving camera.

Every frame comes with its true boxes and depth. The photographs are free of copyright.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.demo.sample_photos import photograph
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.position import Intrinsics
from clp_snn_ros.vision.pictures import Pixels

ORIGIN = (
    "The objects are cut out of photographs from scikit-image and laid on a drawn table. The "
    "camera's motion, light and noise are simulated, which is easier than a real room."
)
NAMES = ("cup", "shuttle", "badge", "cat photo", "coin")
WIDTH, HEIGHT = 640, 480
INTRINSICS = Intrinsics(525.0, 525.0, 319.5, 239.5, WIDTH, HEIGHT)
LOOP = 80  # Frames after which the camera is back where it began.

_TABLE = (960, 720)
_DISTANCE = 1000  # Millimetres from the camera to the table,
_THICKNESS = 40  # and from there to the top of an object.
_PLACES = [(x, y) for y in (255, 465) for x in (295, 480, 665)]


def _ellipse(x: int, y: int, across: int, down: int) -> NDArray[Any]:
    return np.asarray(cv2.ellipse2Poly((x, y), (across, down), 0, 0, 360, 5))


def _polygon(*coordinates: int) -> NDArray[Any]:
    return np.array(coordinates, np.int32).reshape(-1, 2)


class _Cut(NamedTuple):
    file: str
    outlines: tuple[NDArray[Any], ...]
    side: int  # The longer one, on the table.


_SHUTTLE = _polygon(
    *(414, 0, 428, 10, 437, 46, 444, 41, 453, 62, 455, 240, 420, 246, 372, 240, 355, 226),
    *(357, 208, 378, 180, 381, 62, 389, 43, 396, 46, 401, 12),
)
_CUTS = {
    "cup": _Cut("coffee.png", (_ellipse(277, 223, 198, 163), _ellipse(290, 112, 116, 93)), 140),
    "shuttle": _Cut("astronaut.png", (_SHUTTLE,), 165),
    "badge": _Cut("astronaut.png", (_ellipse(171, 384, 40, 40),), 100),
    "cat photo": _Cut("chelsea.png", (_polygon(40, 0, 400, 0, 400, 299, 40, 299),), 125),
    "coin": _Cut("coins.png", (_ellipse(334, 44, 28, 28),), 85),
}


class View(NamedTuple):
    rgb: Pixels
    boxes: dict[str, Box]  # Of the objects that are at least half in view.
    depth: NDArray[np.uint16]  # Millimetres.


def picture(names: Sequence[str] = NAMES, *, seed: int = 0, backdrop: str = "wood") -> View:
    return next(film(1, names, seed=seed, backdrop=backdrop))


def film(
    frames: int = 40,
    names: Sequence[str] = NAMES,
    *,
    seed: int = 0,
    sway: float = 1.0,
    backdrop: str = "wood",
) -> Iterator[View]:
    """A hand-held look at up to six objects, which `seed` arranges. With no `sway` the camera
    stands still, and with more than 1.5 objects leave the view and come back."""
    random = np.random.default_rng(seed)
    table, raised, outlines = _lay(names, backdrop, random)
    phases = random.uniform(0, math.tau, 5)
    noise = 2 * random.standard_normal((2 * HEIGHT, WIDTH, 1), np.float32).repeat(3, axis=2)
    for frame in range(frames):
        pan, tilt, roll, zoom, light = sway * np.sin(phases + math.tau * frame / LOOP)
        scale = 1.0 + 0.05 * zoom
        view = cv2.getRotationMatrix2D((_TABLE[0] / 2, _TABLE[1] / 2), 3 * roll, scale)
        view[:, 2] += (WIDTH - _TABLE[0]) / 2 + 45 * pan, (HEIGHT - _TABLE[1]) / 2 + 25 * tilt
        seen = cv2.warpAffine(table, view, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
        grain = noise[random.integers(HEIGHT) :][:HEIGHT]
        rgb = cv2.addWeighted(seen, 1 + 0.06 * light, grain, 1, 0, dtype=cv2.CV_8U)
        tops = cv2.warpAffine(raised, view, (WIDTH, HEIGHT), flags=cv2.INTER_NEAREST)
        depth = round(_DISTANCE / scale) - _THICKNESS * tops.astype(np.uint16)
        boxes = {name: _box(cv2.transform(outline, view)) for name, outline in outlines.items()}
        in_view = {name: box for name, box in boxes.items() if box}
        yield View(np.asarray(rgb, np.uint8), in_view, np.asarray(depth, np.uint16))


def _box(outline: NDArray[Any]) -> Box | None:
    corners = np.array([outline.min(axis=(0, 1)), outline.max(axis=(0, 1))], float)
    seen = np.clip(corners, 0, (WIDTH, HEIGHT))
    if np.prod(seen[1] - seen[0]) < np.prod(corners[1] - corners[0]) / 2:
        return None
    return as_box(seen.round().ravel())


def _lay(
    names: Sequence[str], backdrop: str, random: np.random.Generator
) -> tuple[Pixels, Pixels, dict[str, NDArray[Any]]]:
    """The table with the objects on it, where they cover it, and their outlines."""
    table = backdrop_of(backdrop).astype(np.float32)
    raised = np.zeros(table.shape[:2], np.uint8)
    outlines = {}
    for name, place in zip(names, random.permutation(_PLACES)[: len(names)], strict=True):
        sprite, outline = _sprite(name)
        centre = np.array(sprite.shape[1::-1]) / 2
        turn, scale = random.uniform(-20, 20), random.uniform(0.9, 1.1)
        pose = cv2.getRotationMatrix2D(centre.tolist(), turn, scale)
        pose[:, 2] += place + random.uniform(-12, 12, 2) - centre
        laid = cv2.warpAffine(sprite, pose, _TABLE)
        cover = laid[..., 3:] / np.float32(255)
        shadow = cv2.blur(np.roll(cover, (5, 4), (0, 1)), (11, 11))[..., np.newaxis]
        table = table * (1 - 0.4 * shadow) * (1 - cover) + laid[..., :3] * cover
        raised |= cover[..., 0] > 0.5
        outlines[name] = cv2.transform(outline, pose)
    return table.astype(np.uint8), raised, outlines


@cache
def _sprite(name: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """An object as RGBA at its size on the table, and the points of its outline."""
    file, outlines, side = _CUTS[name]
    rgb = photograph(file)
    mask = np.zeros(rgb.shape[:2], np.uint8)
    for outline in outlines:
        cv2.fillPoly(mask, [outline], (255,))
    points = np.concatenate(outlines)
    left, top, width, height = cv2.boundingRect(points)
    scale = side / max(width, height)
    cut = np.dstack([rgb, mask])[top : top + height, left : left + width]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    sprite = cv2.resize(cut, None, fx=scale, fy=scale, interpolation=method)
    return sprite, ((points - (left, top)) * scale)[np.newaxis]


@cache
def backdrop_of(name: str) -> Pixels:
    colour, grain, contrast = {
        "wood": ((196, 160, 115), (6, 240), 9),
        "cloth": ((120, 150, 140), (320, 240), 7),
        "gravel": ((150, 148, 142), None, 18),
    }[name]
    if grain:
        pattern = np.random.default_rng(0).standard_normal(grain[::-1], np.float32)
    else:
        pattern = photograph("gravel.png")[..., 0].astype(np.float32)
    texture = cv2.resize(pattern, _TABLE, interpolation=cv2.INTER_CUBIC)
    shade = contrast * (texture - texture.mean()) / texture.std()
    return np.asarray(np.clip(shade[..., np.newaxis] + colour, 0, 255), np.uint8)
