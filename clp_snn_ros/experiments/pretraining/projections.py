"""A scene's linear maps: from a crop to its sample, and from patches to a guess at that."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors.numpy import save_file
from scipy.linalg import eigh

from clp_snn_ros.experiments.pretraining.collage import NOBODY
from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.scene.colours import HUES
from clp_snn_ros.scene.vectors import unit

FEATURES = 384

# Of a crop's parts: the class token of layers 9 and 12, the patches of 3, 6, 9 and 12, and colours.
_WEIGHTS = np.repeat([1, 1.3, 1.5, 1.5, 1.5, 1, 1.1], [FEATURES] * 6 + [HUES**2])
_SHRINKAGE = 2.0
_PENALTY = 1.0


class Linear(NamedTuple):
    matrix: Array
    offset: Array

    def __call__(self, rows: Array) -> Array:
        return unit(rows @ self.matrix + self.offset)


def fit_sample(pooled: Array, things: Sequence[int]) -> Linear:
    """Damp the directions in which sightings of one thing differ, and keep the widest others."""
    known = np.not_equal(things, NOBODY)
    centre = pooled[known].mean(axis=0)
    rows = ((pooled - centre) * _WEIGHTS).astype(np.float32)
    _, numbers, counts = np.unique(np.array(things)[known], return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), rows.shape[1]), np.float32)
    np.add.at(sums, numbers, rows[known])
    changes = rows[known] - (sums / counts[:, None].astype(np.float32))[numbers]
    within, total = changes.T @ changes / len(changes), rows.T @ rows / len(rows)
    within += _SHRINKAGE * np.trace(within) / len(within) * np.eye(len(within), dtype=np.float32)
    widest = eigh(total, within, subset_by_index=(len(total) - FEATURES, len(total) - 1))[1]
    # A rotation changes no angle, and evens out the features for the backends that round them.
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(FEATURES, FEATURES)))[0]
    matrix = _WEIGHTS[:, None] * (widest @ rotation)
    return Linear(matrix, -centre @ matrix)


def fit_look(patches: Array, samples: Array) -> Linear:
    """Ridge regression from a box's mean patch in its frame to the sample of its crop."""
    centre, mean = patches.mean(axis=0), samples.mean(axis=0)
    rows = patches - centre
    gram = rows.T @ rows + _PENALTY * np.eye(len(centre))
    matrix = np.linalg.solve(gram, rows.T @ (samples - mean))
    return Linear(matrix, mean - centre @ matrix)


def save(file: Path, **maps: Linear) -> None:
    """In int8 with a scale for each row, as `model_files.Projection` reads them."""
    arrays = {}
    for name, (matrix, offset) in maps.items():
        scale = np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-12) / 127
        arrays[f"{name}.matrix"] = np.ascontiguousarray(np.rint(matrix / scale), np.int8)
        arrays[f"{name}.scale"] = scale.astype(np.float32)
        arrays[f"{name}.offset"] = offset.astype(np.float32)
    save_file(arrays, file)
