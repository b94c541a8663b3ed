"""Checking and normalising feature vectors."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.jit import njit

MAX_DIM = 8192

_FLOAT32 = np.dtype(np.float32)


class SampleError(ClpSnnError, ValueError):
    """A feature vector is zero, not finite or of the wrong length."""


def normalise(x: ArrayLike, out: Floats) -> None:
    """Write the unit vector in the direction of `x` into `out`."""
    if not (type(x) is np.ndarray and x.dtype is _FLOAT32):
        x = _as_floats(x)
    if x.shape != out.shape:
        if x.shape != (1, len(out)):
            hint = " For several, use learn_many or predict_many." * (x.shape[1:] == out.shape)
            raise SampleError(
                f"Expected a vector of {len(out)} features, not of shape {x.shape}.{hint}"
            )
        x = x[0]
    if not _scale(x, out):
        fault = "is zero, so it has no direction" if np.isfinite(x).all() else "is not finite"
        raise SampleError(f"The feature vector {fault}.")


def checked_rows(samples: ArrayLike, dim: int) -> NDArray[Any]:
    """The samples as a matrix, if `normalise` would take every row."""
    try:
        rows = np.asarray(samples)
    except (TypeError, ValueError, RuntimeError) as error:
        raise SampleError(f"The samples must be the rows of one matrix: {error}") from None
    if rows.shape[1:] != (dim,) and rows.shape != (0,):
        raise SampleError(f"Expected rows of {dim} features, not the shape {rows.shape}.")
    scratch = np.empty(dim, np.float32)
    for number, row in enumerate(rows):
        try:
            normalise(row, scratch)
        except SampleError as error:
            raise SampleError(f"Row {number}: {error}") from None
    return rows


def _as_floats(x: ArrayLike) -> Floats:
    try:
        values = np.asarray(x).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError, RuntimeError) as error:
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
