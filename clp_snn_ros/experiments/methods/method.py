"""What the experiment asks of a method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import Floats, Ints

Answers = tuple[Ints, NDArray[np.floating]]


@dataclass(frozen=True)
class Task:
    dim: int
    classes: Sequence[str]  # In order of first teaching, which gives each its number.
    threshold: float  # For the methods that have prototypes.
    capacity: int
    seed: int = 0
    shots: int = 1


class Method(Protocol):
    """Learns from one sample at a time. Each new class has the next number."""

    def learn(self, x: Floats, label: int) -> None: ...

    def predict(self, samples: Floats) -> Answers:
        """For each row, the best class seen so far, and a score that is higher when familiar."""

    @property
    def prototypes(self) -> int | None:
        """How many it holds, or None if it is not that kind of method."""

    @property
    def nbytes(self) -> int:
        """The size of what it has learned. Of a symmetric matrix, one triangle counts."""


def best(scores: NDArray[np.floating]) -> Answers:
    """The column of each row's highest score, and that score."""
    return scores.argmax(axis=1), scores.max(axis=1)
