"""A scene's linear maps: from a crop to its sample, and from patches to a guess at that."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from safetensors.numpy import save_file
from scipy.linalg import eigh
from torch.nn import functional

from clp_snn_ros.experiments.pretraining.collage import NOBODY
from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.scene.colours import HUES
from clp_snn_ros.scene.vectors import unit

FEATURES = 384

# Of a crop's parts: the class token of layers 9 and 12, the patches of 3, 6, 9 and 12, and colours.
_WEIGHTS = np.repeat([1, 1.3, 1.5, 1.5, 1.5, 1, 1.1], [FEATURES] * 6 + [HUES**2])
_SHRINKAGE = 1.5
_DIRECTIONS = 2 * FEATURES
_EPOCHS, _THINGS = 8, 256  # The latter in one step.
_SHARPNESS, _MARGIN = 10.0, 0.1
_PENALTY = 1.0


class Linear(NamedTuple):
    matrix: Array
    offset: Array

    def __call__(self, rows: Array) -> Array:
        return unit(rows @ self.matrix + self.offset)


def fit_sample(pooled: Array, things: Sequence[int]) -> Linear:
    """The map under which two sightings of one thing are nearest to each other."""
    known = np.not_equal(things, NOBODY)
    centre, numbers = pooled[known].mean(axis=0), np.unique(np.array(things)[known], False, True)[1]
    rows = ((pooled - centre) * _WEIGHTS).astype(np.float32)
    steady = _steady_directions(rows, known, numbers)
    mixture = _contrasted(rows[known] @ steady, numbers)
    # A rotation changes no angle, and evens out the features for the backends that round them.
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(FEATURES, FEATURES)))[0]
    matrix = _WEIGHTS[:, None] * (steady @ mixture @ rotation)
    return Linear(matrix, -centre @ matrix)


def _steady_directions(rows: Array, known: Array, numbers: Array) -> Array:
    """Fisher's: those in which things differ most, against how a thing's sightings differ."""
    counts = np.bincount(numbers).astype(np.float32)
    sums = np.zeros((len(counts), rows.shape[1]), np.float32)
    np.add.at(sums, numbers, rows[known])
    changes = rows[known] - (sums / counts[:, None])[numbers]
    within, total = changes.T @ changes / len(changes), rows.T @ rows / len(rows)
    within += _SHRINKAGE * np.trace(within) / len(within) * np.eye(len(within), dtype=np.float32)
    widest = eigh(total, within, subset_by_index=(len(total) - _DIRECTIONS, len(total) - 1))[1]
    return np.asarray(widest[:, ::-1])


def _contrasted(rows: Array, numbers: Array) -> Array:
    """A map that starts as the first features. It is trained so that each sighting picks out
    the other one of its thing from those of many others (InfoNCE, with a margin)."""
    rng, samples = np.random.default_rng(0), torch.from_numpy(rows.astype(np.float32))
    sightings = [each for n in np.unique(numbers) if len(each := np.flatnonzero(numbers == n)) > 1]
    matrix = torch.eye(_DIRECTIONS, FEATURES, requires_grad=True)
    steps = max(_EPOCHS * len(rows) // (2 * _THINGS), 20)
    optimiser = torch.optim.Adam([matrix])
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1e-3, steps)
    for _ in range(steps):
        chosen = rng.permutation(len(sightings))[:_THINGS]
        pairs = np.array([rng.choice(sightings[n], 2, replace=False) for n in chosen])
        first, second = functional.normalize(samples[pairs.T] @ matrix, dim=2)
        logits = _SHARPNESS * (first @ second.T - _MARGIN * torch.eye(len(pairs)))
        loss = -(logits.log_softmax(0) + logits.log_softmax(1)).diagonal().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return matrix.detach().numpy()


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
