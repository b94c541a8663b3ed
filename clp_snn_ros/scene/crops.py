"""One pass over a box: where in it the object is, and what that object looks like."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene import colours
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.graphs import CROP_LAYERS
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.vectors import product, unit
from clp_snn_ros.scene.windows import Window
from clp_snn_ros.vision.pictures import Pixels
from clp_snn_ros.vision.runtime import Session

_LAYERS = len(CROP_LAYERS)
_LEAST_WEIGHT = 0.02  # Of a patch in the box, so that a box with no object in it has a look too.


class Crop(NamedTuple):
    pooled: Floats
    box: Floats  # The object's, on the scale of `Window.places`.
    fit: float  # How well that is expected to fit one whole object, from 0 to 1.


class CropReader:
    """Runs the backbone, and then the head that `experiments.pretraining` makes for crops."""

    def __init__(self, tokens: TokenReader, head: Path) -> None:
        self.tokens, self._head = tokens, Session(head, threads=1)

    def read(self, window: Window, patch_count: int) -> Crop:
        summary, patches = self.tokens.read(window.rgb, patch_count)
        rows, columns = patches.shape[:2]
        tokens = np.vstack([summary.ravel(), patches.reshape(rows * columns, -1)])
        counts = colours.patch_histograms(window.rgb, rows, columns)
        return self.pool(tokens, window.places(rows, columns), counts)

    def pool(self, tokens: Floats, places: Floats, counts: Floats) -> Crop:
        """The last two class tokens, each layer's mean patch and the colours, each of length 1.

        Only the object's own patches count, which leaves out the backdrop and whatever hides it.
        """
        mask, box, fit = self._head.run({"tokens": tokens, "places": places})
        weights = self.weigh(mask, np.abs(places).max(axis=1) < 1)
        summary, patches = tokens[0].reshape(_LAYERS, -1), product(weights, tokens[1:])
        layers = np.vstack([summary[-2:], patches.reshape(_LAYERS, -1)])
        pooled = np.hstack([unit(layers).ravel(), colours.as_features(weights @ counts)])
        return Crop(pooled, box, float(fit[0]))

    def weigh(self, mask: Floats, inside: Floats) -> Floats:
        return np.asarray(mask**2 + _LEAST_WEIGHT * inside, np.float32)


def cut(rgb: Pixels, box: Box) -> Pixels:
    left, top, right, bottom = box
    return rgb[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]
