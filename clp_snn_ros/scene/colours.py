"""Colours, whatever the brightness. The backbone mixes up things that differ only in these."""

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.vectors import unit
from clp_snn_ros.vision.pictures import Pixels, resize

HUES = 9  # Bins along each of the two axes of colour.

_BINS = np.linspace(-1, 1, HUES, dtype=np.float32)
_WIDTH = 0.14


def patch_histograms(rgb: Pixels, rows: int, columns: int, side: int = 4) -> Floats:
    """Each patch's soft counts of side² pixels, over red against green and yellow against blue."""
    small = resize(rgb, side * columns, side * rows).reshape(rows, side, columns, side, 3)
    planes = small.transpose(4, 0, 2, 1, 3).reshape(3, rows * columns, -1)
    red, green, blue = np.log(planes + np.float32(8))
    opponents = np.stack([red - green, (red + green) / 2 - blue])
    vividness = np.hypot(*opponents) + np.float32(1e-6)
    opponents *= np.tanh(vividness / 0.8) / vividness
    first, second = np.exp(-(((opponents[..., None] - _BINS) / _WIDTH) ** 2) / 2)
    return np.asarray(first.transpose(0, 2, 1) @ second).reshape(rows * columns, -1)


def as_features(counts: Floats) -> Floats:
    return unit(np.sqrt(counts))
