"""Checking and normalising feature vectors."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats

MAX_DIM = 8192

_FLOAT32 = np.dtype(np.float32)


class SampleError(ClpSnnError, ValueError):
    """A feature vector is zero, not finite or of the wrong length."""


def normalise(x: ArrayLike, out: Floats) -> None:
    """Write the unit vector in the direction of `x` into `out`."""
    if not (type(x) is np.ndarray and x.dtype is _FLOAT32):
        x = _as_floats(x)
    if x.shape != out.shape:
        raise SampleError(f"Expected a vector of {len(out)} features, not of shape {x.shape}.")
    if not _scale(x, out):
        fault = "is zero, so it has no direction" if np.isfinite(x).all() else "is not finite"
        raise SampleError(f"The feature vector {fault}.")


def _as_floats(x: ArrayLike) -> Floats:
    try:
        values = np.asarray(x).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise SampleError(f"A feature vector must hold real numbers: {error}") from None
    # Scaling by a power of two is exact, and brings any finite vector into float32's range.
    _, exponent = math.frexp(np.abs(values).max(initial=0.0))
    with np.errstate(over="ignore"):
        return np.asarray(np.ldexp(values, -exponent), np.float32)


@njit(cache=True, fastmath={"reassoc"})
def _scale(x: Floats, out: Floats) -> bool:
    total = 0.0
    for j in range(len(x)):
        total += np.float64(x[j]) * np.float64(x[j])
    if not 0.0 < total < np.inf:
        return False
    factor = 1.0 / math.sqrt(total)
    for j in range(len(x)):
        out[j] = x[j] * factor
    return True
