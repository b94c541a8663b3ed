"""What the learner asks of whatever runs the prototype network."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.settings import BACKENDS, LearnerSettings

Floats = NDArray[np.float32]
Ints = NDArray[np.int64]


class BackendError(ClpSnnError):
    """A backend cannot run with these settings or on this machine, or has stopped working."""


class Backend(Protocol):
    """Prototypes in slots 0 to n - 1, each with its weights and goodness, and without names.

    As on the chip, learning reads the traces that the latest `compete` left behind.
    """

    def __init__(self, dim: int, settings: LearnerSettings) -> None: ...

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        """Present a unit vector. No prototype changes.

        Returns the slots that fired first, ascending (none if the sample is novel), the first
        most similar slot (-1 if there is no prototype), and its similarity (then 0).
        """

    def similarities(self) -> Floats:
        """Every prototype's similarity to the latest sample."""

    def imprint(self, slot: int) -> None:
        """Make the latest sample a prototype of goodness 1, in slot n or in a recycled one."""

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        """Apply a reward of +1 or -1. `draw` holds 32 random bits for stochastic rounding."""

    def read(self, slots: Ints | None = None) -> tuple[Floats, Ints]:
        """Copies of the weights (on the unit scale) and the goodness, of these slots or of all."""

    def write(self, weights: Floats, goodness: Ints) -> None:
        """Replace all prototypes. Writing what `read` gave changes nothing."""

    def set_gains(self, gains: Floats) -> None:
        """Give each slot a factor on its similarity. Learning goes by the similarity without it.

        Only the readout 'whitened' calls this, and does so again after `imprint` and `write`.
        """

    def set_threshold(self, threshold: float) -> None:
        """Move the novelty threshold, or refuse and keep the old one."""

    def health(self) -> dict[str, int]:
        """Counters for diagnostics, such as spikes or worker restarts."""

    def close(self) -> None:
        """Release processes and hardware."""


def open_backend(dim: int, settings: LearnerSettings) -> Backend:
    module, name = BACKENDS[settings.backend].split(":")
    backend: type[Backend] = getattr(import_module(module), name)
    return backend(dim, settings)
