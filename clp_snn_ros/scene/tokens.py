"""DINOv2's tokens for a picture of any size."""

from functools import cache
from typing import Any

import cv2
import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.vision.backbone import Graph, open_graph
from clp_snn_ros.vision.pictures import Pixels, resize

PATCH = 14
_TRAINED_GRID = 37


class TokenReader:
    """Runs the network up to the last of these layers."""

    def __init__(self, graph: Graph, backbone: str, **options: Any) -> None:
        trial = _inputs(np.zeros((PATCH, PATCH, 3), np.uint8))
        self.session = open_graph(graph, backbone, trial=trial, **options)

    def read(self, rgb: Pixels, patches: int) -> tuple[Floats, Floats]:
        """The picture, in its own proportions, scaled to about this many patches.

        Returns the class token as layers x features, and rows x columns x layers x features.
        """
        rows, columns = grid_for(len(rgb), rgb.shape[1], patches)
        [tokens] = self.session.run(_inputs(resize(rgb, PATCH * columns, PATCH * rows)))
        return tokens[0], tokens[1:].reshape(rows, columns, *tokens.shape[1:])


def grid_for(height: int, width: int, patches: int) -> tuple[int, int]:
    columns = min(max(round((patches * width / height) ** 0.5), 3), patches // 3)
    return round(patches / columns), columns


def _inputs(rgb: Pixels) -> dict[str, Any]:
    rows, columns = len(rgb) // PATCH, rgb.shape[1] // PATCH
    patches = rgb.reshape(rows, PATCH, columns, PATCH * 3).transpose(0, 2, 1, 3)
    return {
        "patches": patches.reshape(1, rows * columns, -1),
        "rows": _resampler(rows),
        "columns": _resampler(columns),
    }


@cache
def _resampler(count: int) -> Floats:
    """The matrix that resamples one axis of the position embeddings, as torch's bicubic does."""
    identity = np.eye(_TRAINED_GRID, dtype=np.float32)
    matrix = cv2.resize(identity, (_TRAINED_GRID, count), interpolation=cv2.INTER_CUBIC)
    return np.asarray(matrix, np.float32)
