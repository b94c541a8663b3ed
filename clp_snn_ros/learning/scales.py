"""Tables of measurements, where an angle sees only the columns of the largest scale.

The readout's sums hold each name's mean and the scatter about those means. Distances measured in
units of that scatter (Mahalanobis') do not depend on the columns' scales.
"""

import numpy as np

from clp_snn_ros.learning.backend import Backend, Floats
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.slots import UNNAMED, Slots
from clp_snn_ros.learning.whitening import Doubles

_MOST_COLUMNS = 32  # With more, the readout's own whitening does as well.
_UNEVEN = 50.0  # The largest column against the smallest.
_FEWEST_REPEATS = 10
_SHRINKAGE = 0.05
_ROUNDING = 1e-12  # What the inverse of the readout's precision may be off by.


def nearest_in_scale(
    x: Floats, readout: LearnedReadout, prototypes: tuple[Backend, Slots] | None
) -> int | None:
    """The name of the nearest mean or prototype. None if the columns' scales are alike."""
    if not 2 < len(x) <= _MOST_COLUMNS:  # The direction of two columns is one number.
        return None
    arrays = readout.arrays()
    sums, masses = arrays["sums"], arrays["masses"]
    count, names = masses.sum(), np.flatnonzero(masses >= 0.5)
    if count - len(masses) < max(len(x), _FEWEST_REPEATS) or not _is_uneven(abs(sums).max(axis=0)):
        return None
    gram = readout.whitening.gram()
    if not _is_uneven(np.sqrt(np.diag(gram) * (np.diag(gram) > _ROUNDING))):
        return None
    centres = sums[names] / masses[names, None]
    spread = np.maximum(np.diag(gram) - sums.sum(axis=0) ** 2 / count, 0)
    floor = _SHRINKAGE * len(x) / count * spread + _ROUNDING
    scatter = gram - sums[names].T @ centres + np.diag(floor)
    if prototypes:
        backend, slots = prototypes
        weights, owners = backend.read()[0].astype(np.float64), slots.owners[: slots.count]
        lengths = np.linalg.norm(weights, axis=1)
        named = (owners != UNNAMED) & (lengths > 0)
        centres = np.vstack([centres, weights[named] / lengths[named, None]])
        names = np.concatenate([names, owners[named]])
    values, vectors = np.linalg.eigh(scatter)
    distances = ((centres - x) @ vectors) ** 2 @ (1 / np.maximum(values, _ROUNDING))
    return int(names[distances.argmin()])


def _is_uneven(sizes: Doubles) -> bool:
    return bool(sizes.max() > _UNEVEN * sizes[sizes > 0].min(initial=np.inf))
