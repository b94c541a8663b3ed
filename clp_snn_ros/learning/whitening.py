"""The inverse of the samples' Gram matrix, kept up to date in one pass per sample."""

import math

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.jit import njit

Doubles = NDArray[np.float64]

PENALTY = 0.03


class Whitening:
    """The precision P = (PENALTY I + G)^-1, where G sums weight * x x' over the samples.

    Only the lower triangle is held, so P cannot lose its symmetry. A rank-one update waits for
    the next product, which has to visit every entry anyway.
    """

    def __init__(self, triangle: Doubles, log_det: float) -> None:
        self.dim = math.isqrt(2 * len(triangle))
        self.log_det = log_det
        self._triangle = np.array(triangle, np.float64)
        self._direction = np.zeros(self.dim)
        self._gain = 0.0
        # While this is a list, `add` appends what `replay` takes, for a caller that stores changes.
        self.updates: list[tuple[Doubles, float]] | None = None

    @classmethod
    def empty(cls, dim: int) -> "Whitening":
        triangle = np.zeros(dim * (dim + 1) // 2)
        triangle[np.arange(1, dim + 1).cumsum() - 1] = 1 / PENALTY
        return cls(triangle, -dim * math.log(PENALTY))

    @classmethod
    def from_gram(cls, gram: Doubles) -> "Whitening":
        """Negative eigenvalues, which no set of samples has, count as zero."""
        values, vectors = np.linalg.eigh(gram)
        values = np.maximum(values, 0.0) + PENALTY
        precision = vectors / values @ vectors.T
        return cls(precision[np.tri(len(gram), dtype=bool)], -float(np.log(values).sum()))

    def apply(self, x: Doubles) -> tuple[Doubles, float]:
        """P x, and the leverage x' P x."""
        product = np.zeros(self.dim)
        leverage = _update_and_multiply(self._triangle, self._direction, self._gain, x, product)
        self._gain = 0.0
        return product, leverage

    def add(self, product: Doubles, leverage: float, weight: float) -> float:
        """Add the sample of the latest `apply` (Sherman-Morrison). A negative weight removes it.

        Returns the gain: P falls by gain * product product'.
        """
        self._direction, self._gain = product, weight / (1 + weight * leverage)
        self.log_det -= math.log1p(weight * leverage)
        if self.updates is not None:
            self.updates.append((product, self._gain))
        return self._gain

    def replay(self, product: Doubles, gain: float) -> None:
        """Repeat one of the `updates`, to the same bits. `log_det` stays as it is."""
        self.live_triangle()
        self._direction, self._gain = np.array(product, np.float64), gain

    def live_triangle(self) -> Doubles:
        """The `triangle` without a copy: the next sample changes it."""
        if self._gain:
            self.apply(np.zeros(self.dim))
        return self._triangle

    def triangle(self) -> Doubles:
        return self.live_triangle().copy()

    def matrix(self) -> Doubles:
        lower = np.zeros((self.dim, self.dim))
        lower[np.tri(self.dim, dtype=bool)] = self.triangle()
        return lower + np.tril(lower, -1).T

    def gram(self) -> Doubles:
        return np.asarray(np.linalg.inv(self.matrix()) - PENALTY * np.eye(self.dim), np.float64)


@njit(cache=True, fastmath={"reassoc", "contract"})
def _update_and_multiply(
    triangle: Doubles, direction: Doubles, gain: float, x: Doubles, product: Doubles
) -> float:
    start = 0
    for i in range(len(x)):
        row = triangle[start : start + i + 1]
        start += i + 1
        scale, x_i, total = gain * direction[i], x[i], 0.0
        for j in range(i):
            row[j] = entry = row[j] - scale * direction[j]
            total += entry * x[j]
            product[j] += entry * x_i
        row[i] -= scale * direction[i]
        product[i] = total + row[i] * x_i
    leverage = 0.0
    for i in range(len(x)):
        leverage += product[i] * x[i]
    return leverage
