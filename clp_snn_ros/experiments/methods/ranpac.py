"""RanPAC's readout (McDonnell et al. 2023): ridge regression on random ReLU features."""

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular

from clp_snn_ros.experiments.methods.method import Answers, Task, best
from clp_snn_ros.learning.backend import Floats

WIDTH = 5000
PENALTY = 100.0

_BLOCK = 256  # Samples that wait to be absorbed together, unless an answer is asked for first.


class RanPac:
    """Solved recursively. That gives the batch solution, without inverting the Gram matrix."""

    prototypes = None

    def __init__(self, task: Task, width: int = WIDTH) -> None:
        random = np.random.default_rng(task.seed)
        self._projection = random.standard_normal((task.dim, width), np.float32)
        self._inverse = np.zeros((width, width), order="F")  # Only its upper triangle.
        np.fill_diagonal(self._inverse, 1 / PENALTY)
        self._weights = np.zeros((width, len(task.classes)))
        self._waiting: list[tuple[Floats, int]] = []
        self._seen = 0

    def learn(self, x: Floats, label: int) -> None:
        self._waiting.append((x, label))
        self._seen = max(self._seen, label + 1)
        if len(self._waiting) == _BLOCK:
            self._absorb()

    def predict(self, samples: Floats) -> Answers:
        if self._waiting:
            self._absorb()
        return best(self.expand(samples) @ self._weights[:, : self._seen])

    def expand(self, samples: Floats) -> Floats:
        return np.asarray(np.maximum(samples @ self._projection, 0))

    def _absorb(self) -> None:
        """The Woodbury identity, for all waiting samples at once."""
        samples, labels = zip(*self._waiting, strict=True)
        self._waiting.clear()
        hidden = self.expand(np.array(samples)).astype(np.float64)
        errors = -(hidden @ self._weights)
        errors[np.arange(len(labels)), labels] += 1
        if len(hidden) == 1:  # BLAS has a much faster routine for one vector.
            directions = blas.dsymv(1.0, self._inverse, hidden[0])[:, None]
        else:
            directions = blas.dsymm(1.0, self._inverse, hidden.T)
        factor = cholesky(np.eye(len(hidden)) + hidden @ directions, lower=True)
        gains = solve_triangular(factor, directions.T, lower=True).T
        self._weights += gains @ solve_triangular(factor, errors, lower=True)
        blas.dsyrk(-1.0, gains, beta=1.0, c=self._inverse, overwrite_c=True)

    @property
    def nbytes(self) -> int:
        return self._projection.nbytes + self._inverse.nbytes // 2 + self._weights.nbytes
