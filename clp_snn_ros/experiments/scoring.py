"""Testing after each step, and the paper's metrics. Offline runs and replays both score here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.learning.backend import Ints

Shares = NDArray[np.float64]


class Retention:
    """Accuracy on each class after each step. Classes are numbered in order of first teaching."""

    def __init__(self, truth: Ints, classes: int) -> None:
        """`truth` has each test frame's class; from `classes` on, those are never taught."""
        self._truth = truth
        self._frames = np.bincount(truth, minlength=classes)[:classes]
        self._rows: list[Shares] = []
        self.seen: list[int] = []  # The number of classes taught, after each step.

    def test(self, seen: int, predict: Callable[[Ints], ArrayLike]) -> None:
        """Test the first `seen` classes. `predict` gives the class of test frames, by index."""
        chosen = np.flatnonzero(self._truth < seen)
        truth = self._truth[chosen]
        right = truth[truth == predict(chosen)] if chosen.size else truth
        row = _share(np.bincount(right, minlength=len(self._frames)), self._frames)
        row[seen:] = np.nan
        self._rows.append(row)
        self.seen.append(seen)

    @property
    def matrix(self) -> Shares:
        """R[step, class]; NaN for a class that is not yet taught, or has no test frame."""
        return np.array(self._rows)

    @property
    def accuracy(self) -> Shares:
        """After each step, the share of the seen classes' test frames that were named right."""
        return mean(self.matrix, axis=1, weights=self._frames)

    @property
    def drops(self) -> Shares:
        """How far each class is below its peak so far, after each step (Chaudhry et al. 2018)."""
        return np.asarray(np.fmax.accumulate(self.matrix) - self.matrix)

    @property
    def forgetting(self) -> Shares:
        """After each step, the forgetting metric: the mean drop of the classes seen."""
        return mean(self.drops, axis=1)

    def summary(self) -> dict[str, Any]:
        return {
            "average_accuracy": mean(self.accuracy),
            "forgetting": self.forgetting[-1],
            "accuracy_by_step": self.accuracy,
            "retention": self.matrix,
        }


def mean(values: ArrayLike, axis: int = 0, weights: ArrayLike = 1) -> Shares:
    """The mean of the values that are not NaN, or else NaN."""
    shares = np.asarray(values, np.float64)
    counts = ~np.isnan(shares) * np.asarray(weights)
    return _share(np.nansum(shares * counts, axis=axis), counts.sum(axis=axis))


def deviation(values: ArrayLike) -> Shares:
    """The standard deviation over runs (the first axis), divided by n as in the authors' code."""
    return np.sqrt(mean(np.square(np.asarray(values, np.float64) - mean(values))))


def auroc(familiar: ArrayLike, unfamiliar: ArrayLike) -> float:
    """The chance that a familiar frame scores above an unfamiliar one. A tie counts half."""
    scores, rivals = np.asarray(familiar), np.sort(unfamiliar)
    beaten = rivals.searchsorted(scores, "left") + rivals.searchsorted(scores, "right")
    return float(_share(beaten.sum(), 2 * len(scores) * len(rivals)))


def _share(part: ArrayLike, whole: ArrayLike) -> Shares:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.true_divide(part, whole))
