"""The features `scene1`, which a memory of version 0.2 keeps until it is rebuilt."""

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene import colours
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.vectors import unit
from clp_snn_ros.vision.pictures import Pixels

_PATCHES = 64
_LIKENESS_SCALE = 0.15
_SPREAD = 0.5  # Of the preference for the crop's middle, as a share of its sides.


def pool(crop: Pixels, tokens: TokenReader) -> Floats:
    """The last class token, each layer's mean patch and the colours, each of unit length.

    There is no mask. Patches count by their likeness to the class token.
    """
    summary, patches = tokens.read(crop, _PATCHES)
    rows, columns, _, features = patches.shape
    down, across = ((np.arange(count) + 0.5) / count - 0.5 for count in (rows, columns))
    logits = np.einsum("rcf,f->rc", patches[:, :, -1], summary[-1]) / features / _LIKENESS_SCALE
    logits -= (down[:, None] ** 2 + across**2) / (2 * _SPREAD**2)
    weights = np.exp(logits - logits.max())
    means = unit(np.einsum("rc,rclf->lf", weights, patches))
    counts = weights.ravel() @ colours.patch_histograms(crop, rows, columns)
    return np.concatenate([unit(summary[-1]), means.ravel(), colours.as_features(counts)])
