"""Everything that a learner knows, as plain arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.settings import LearnerSettings


@dataclass(frozen=True)
class LearnerState:
    """A learner restored from this goes on exactly as the one it was taken from."""

    settings: LearnerSettings
    backbone: str  # Identity of what made the features; empty if nobody said.
    steps: int  # Samples learned from. With the seed, it decides the next random draw.
    next_id: int
    names: tuple[str, ...]
    # One row for each slot:
    weights: Floats
    goodness: Ints
    ids: Ints  # In order of allocation, and never used twice.
    owners: Ints  # Index into `names`, or -1.
    last_used: Ints
    readout: dict[str, NDArray[np.float64]]  # Empty if there is no learned readout.
    integer_names: tuple[str, ...] = ()  # Those of `names` that were taught as integers.

    @property
    def dim(self) -> int:
        return int(self.weights.shape[1])
