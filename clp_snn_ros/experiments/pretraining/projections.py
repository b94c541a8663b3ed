"""The linear maps of a scene: crop to sample, patches to sample, and what is rare in a sample."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors.numpy import save_file

from clp_snn_ros.experiments.pretraining.collage import Array
from clp_snn_ros.scene.crops import HUES
from clp_snn_ros.scene.vectors import unit

FEATURES = 384

# Of the parts that `crops.pool` joins: class token, layers 3, 6, 9 and 12, and colours.
_WEIGHTS = np.repeat([0.7, 2.5, 2.0, 0.7, 0.3, 1.3], [FEATURES] * 5 + [HUES**2])
_FRAME_PARTS = slice(FEATURES, 4 * FEATURES)
_SHRINKAGE = 10.0
_PENALTY = 5.0
_PRIOR_SHARE = 0.6


class Linear(NamedTuple):
    centre: Array
    matrix: Array

    def __call__(self, rows: Array) -> Array:
        return unit((rows - self.centre) @ self.matrix)


def fit_sample(pooled: Array, objects: Sequence[object]) -> Linear:
    """Damp the directions in which sightings of one object differ, and keep the widest others."""
    centre = pooled.mean(axis=0)
    rows = (pooled - centre) * _WEIGHTS
    numbers = np.unique(np.array(objects), return_inverse=True)[1]
    means = np.stack([rows[numbers == n].mean(axis=0) for n in range(numbers.max() + 1)])
    values, vectors = np.linalg.eigh(np.cov((rows - means[numbers]).T))
    damping = vectors / np.sqrt(values + _SHRINKAGE * values.mean())
    widest = np.linalg.eigh(np.cov((rows @ damping).T))[1][:, -FEATURES:]
    # A rotation changes no angle, and evens out the features for the backends that round them.
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(FEATURES, FEATURES)))[0]
    return Linear(centre, _WEIGHTS[:, None] * (damping @ widest @ rotation))


def fit_look(tokens: Array, pooled: Array, sample: Linear) -> Linear:
    """Ridge regression from a box's mean tokens in its frame to the sample of its crop."""
    centre, scale = tokens.mean(axis=0), np.sqrt(3 / (tokens**2).sum(axis=1).mean())
    rows, prior = (tokens - centre) * scale, sample.matrix[_FRAME_PARTS]
    prior = prior * _PRIOR_SHARE / np.sqrt(((rows @ prior) ** 2).sum(axis=1).mean())
    gram = rows.T @ rows + _PENALTY * np.eye(len(centre))
    correction = np.linalg.solve(gram, rows.T @ (sample(pooled) - rows @ prior))
    return Linear(centre, (prior + correction) * scale)


def fit_rarity(samples: Array) -> Linear:
    """Damp the directions that crops of any kind share, such as being red or being a bottle."""
    values, vectors = np.linalg.eigh(samples.T @ samples / len(samples))
    return Linear(np.zeros(FEATURES), vectors / np.sqrt(values + values.mean()))


def save(file: Path, **maps: Linear) -> None:
    """In int8 with a scale for each row, as `crops.Projection` reads them."""
    arrays = {}
    for name, (centre, matrix) in maps.items():
        scale = np.abs(matrix).max(axis=1, keepdims=True) / 127
        arrays[f"{name}.matrix"] = np.ascontiguousarray(np.rint(matrix / scale), np.int8)
        arrays[f"{name}.scale"] = scale.astype(np.float32)
        arrays[f"{name}.centre"] = centre.astype(np.float32)
    save_file(arrays, file)
