"""An object's crop as one unit vector, and the altered copies that a lesson adds to it."""

import math

import cv2
import numpy as np
from safetensors.numpy import load_file

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.proposals import MODELS
from clp_snn_ros.scene.vectors import product, unit
from clp_snn_ros.vision.pictures import Pixels, resize

CROP_PATCHES = 64
HUES = 9  # Bins along each of the two axes of colour.

_LIKENESS_SCALE = 0.15
_SPREAD = 0.5  # Of the preference for the crop's middle, as a share of its sides.
_HUE_WIDTH = 0.14
_LONGEST_SIDE = 400  # A lesson scales its object down to this before it makes copies.


class Projection:
    """A fixed linear map, from `models/projections.safetensors`."""

    def __init__(self, name: str) -> None:
        arrays = load_file(MODELS / "projections.safetensors")
        self.matrix: Floats = arrays[f"{name}.matrix"] * arrays[f"{name}.scale"]
        self.centre: Floats = arrays[f"{name}.centre"]
        self.dim = self.matrix.shape[1]

    def __call__(self, pooled: Floats) -> Floats:
        return product(pooled - self.centre, self.matrix)


def cut(rgb: Pixels, box: Box) -> Pixels:
    left, top, right, bottom = box
    return rgb[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]


def pool(crop: Pixels, summary: Floats, patches: Floats) -> Floats:
    """The last class token, each layer's mean patch and the colours, each of unit length.

    Patches count by their likeness to the class token, which leaves out most of the backdrop.
    The class token says what kind of thing it is, and the early layers tell look-alikes apart.
    """
    rows, columns, _, features = patches.shape
    down, across = ((np.arange(count) + 0.5) / count - 0.5 for count in (rows, columns))
    logits = np.einsum("rcf,f->rc", patches[:, :, -1], summary[-1]) / features / _LIKENESS_SCALE
    logits -= (down[:, None] ** 2 + across**2) / (2 * _SPREAD**2)
    weights = np.exp(logits - logits.max())
    means = unit(np.einsum("rc,rclf->lf", weights, patches))
    return np.concatenate([unit(summary[-1]), means.ravel(), _colours(crop, weights)])


def altered(rgb: Pixels, box: Box) -> list[Pixels]:
    """The crop, and the same as if from afar, tilted, lying, boxed otherwise or in other light."""
    rgb, box = _surroundings(rgb, box)
    crop = cut(rgb, box)
    return [
        crop,
        _from_afar(crop, 32),
        _from_afar(_turned(rgb, box, 25), 64),
        _from_afar(_turned(rgb, box, -25), 64),
        _turned(rgb, box, 0, growth=0.85),
        _from_afar(_turned(rgb, box, 0, growth=1.15, squash=0.7), 48),
        _turned(rgb, box, 90),
        _turned(rgb, box, -90),
        _lit(crop, (1.25, 1.15, 1.0), 0.8)[:, ::-1],
        _lit(_from_afar(crop, 48), (0.75, 0.85, 0.95), 1.1),
    ]


def _colours(crop: Pixels, weights: Floats) -> Floats:
    """A soft histogram over red against green and yellow against blue, whatever the brightness."""
    shares = np.kron(weights, np.ones((4, 4)))
    small = resize(crop, *shares.shape[::-1]).reshape(-1, 3)
    red, green, blue = np.log(small + 8.0).T
    opponents = np.stack([red - green, (red + green) / 2 - blue])
    vividness = np.hypot(*opponents) + 1e-6
    opponents *= np.tanh(vividness / 0.8) / vividness
    first, second = np.exp(
        -(((opponents[..., None] - np.linspace(-1, 1, HUES)) / _HUE_WIDTH) ** 2) / 2
    )
    return unit(np.sqrt(np.einsum("pi,pj->ij", first * shares.reshape(-1, 1), second)).ravel())


def _surroundings(rgb: Pixels, box: Box) -> tuple[Pixels, Box]:
    """A large object is scaled down first, so that a lesson's time does not grow with it."""
    scale = _LONGEST_SIDE / max(box[2] - box[0], box[3] - box[1])
    if scale >= 1:
        return rgb, box
    height, width = (math.ceil(side * scale) for side in rgb.shape[:2])
    left, top, right, bottom = (edge * scale for edge in box)
    return resize(rgb, width, height), (left, top, right, bottom)


def _turned(rgb: Pixels, box: Box, degrees: float, growth: float = 1, squash: float = 1) -> Pixels:
    left, top, right, bottom = box
    middle, sides = ((left + right) / 2, (top + bottom) / 2), np.array([right - left, bottom - top])
    turn = cv2.getRotationMatrix2D(middle, degrees, 1)
    extent = growth * np.linalg.norm(turn[:, :2] * sides, axis=1)  # Of the box's ellipse.
    turn[:, 2] += extent / 2 - middle
    turn[1] *= squash
    size = np.maximum(extent * (1, squash), 1).astype(int).tolist()
    return np.asarray(cv2.warpAffine(rgb, turn, size, borderMode=cv2.BORDER_REPLICATE), np.uint8)


def _from_afar(crop: Pixels, side: int) -> Pixels:
    height, width = crop.shape[:2]
    scale = min(side / math.sqrt(height * width), 1)
    return resize(crop, math.ceil(width * scale), math.ceil(height * scale))


def _lit(crop: Pixels, gains: tuple[float, float, float], gamma: float) -> Pixels:
    return np.asarray(255 * ((crop / 255) ** gamma * gains).clip(0, 1), np.uint8)
