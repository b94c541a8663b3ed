"""Baselines that keep a running mean of each class."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, cholesky, solve_triangular

from clp_snn_ros.experiments.methods.method import Answers, Task, best
from clp_snn_ros.learning.backend import Floats

SHRINKAGE = 1e-4


class Ncm:
    """Nearest class mean."""

    def __init__(self, task: Task) -> None:
        self._means = np.zeros((len(task.classes), task.dim), np.float32)
        self._counts = [0] * len(task.classes)
        self.prototypes = 0

    def learn(self, x: Floats, label: int) -> None:
        self._counts[label] += 1
        self._means[label] += (x - self._means[label]) / self._counts[label]
        self.prototypes = max(self.prototypes, label + 1)

    def predict(self, samples: Floats) -> Answers:
        return _nearest(samples, self._means[: self.prototypes])

    @property
    def nbytes(self) -> int:
        return self._means.nbytes


class Slda(Ncm):
    """Streaming linear discriminant analysis (Hayes and Kanan 2020).

    It is the nearest mean after whitening by the shared covariance. That is inverted, as a
    Cholesky factor, when an answer is asked for and `period` samples have come since last time.
    """

    def __init__(self, task: Task, period: int = 1) -> None:
        super().__init__(task)
        self._period = period
        self._samples = 0
        self._next_inversion = 0
        self._scatter = np.zeros((task.dim, task.dim), order="F")  # Only its lower triangle.
        self._factor = np.eye(task.dim)
        self._white_means = np.zeros(self._means.shape)
        self._moved: set[int] = set()

    def learn(self, x: Floats, label: int) -> None:
        weight = self._samples / (self._samples + 1)
        blas.dsyr(weight, x - self._means[label], a=self._scatter, lower=True, overwrite_a=True)
        super().learn(x, label)
        self._samples += 1
        self._moved.add(label)

    def predict(self, samples: Floats) -> Answers:
        if self._samples >= self._next_inversion:
            self._invert()
        if moved := list(self._moved):
            self._white_means[moved] = self._whiten(self._means[moved])
            self._moved.clear()
        return _nearest(self._whiten(samples), self._white_means[: self.prototypes])

    def _invert(self) -> None:
        covariance = self._scatter * ((1 - SHRINKAGE) / self._samples)
        covariance[np.diag_indices_from(covariance)] += SHRINKAGE
        self._factor = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        self._moved = set(range(self.prototypes))
        self._next_inversion = self._samples + self._period

    def _whiten(self, rows: Floats) -> NDArray[np.float64]:
        return np.asarray(solve_triangular(self._factor, rows.T, lower=True, check_finite=False).T)

    @property
    def nbytes(self) -> int:
        triangles = (self._scatter.nbytes + self._factor.nbytes) // 2
        return self._means.nbytes + self._white_means.nbytes + triangles


class FrozenSlda(Ncm):
    """SLDA whose covariance stays as the authors' code starts it: all ones, with the shrinkage.

    Whitening by that shortens one direction, that of the features' sum, and no other.
    """

    def predict(self, samples: Floats) -> Answers:
        dim = samples.shape[1]
        kept = np.sqrt(SHRINKAGE / (SHRINKAGE + (1 - SHRINKAGE) * dim))

        def whiten(rows: Floats) -> NDArray[np.float64]:
            mean = rows.mean(axis=1, keepdims=True, dtype=np.float64)
            return np.asarray((rows - (1 - kept) * mean) / np.sqrt(SHRINKAGE))

        return _nearest(whiten(samples), whiten(self._means[: self.prototypes]))


def _nearest(samples: NDArray[np.floating], means: NDArray[np.floating]) -> Answers:
    """The score is minus the squared distance."""
    labels, scores = best(2 * samples @ means.T - np.einsum("ij,ij->i", means, means))
    return labels, scores - np.einsum("ij,ij->i", samples, samples)
