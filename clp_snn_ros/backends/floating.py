"""The prototype network in float32, with time so fine that the most similar prototype wins."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.backends.bank import Bank, collect, first_largest
from clp_snn_ros.backends.simd import project
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.jit import njit
from clp_snn_ros.learning.settings import LearnerSettings

RUNAWAY_NORM = 1e3


class FloatBackend:
    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        self._bank = Bank(dim, np.float32, np.float32)
        self._threshold = settings.threshold
        self._backwards = False
        self._runaways = 0
        self._gains: Floats | None = None

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        bank = self._bank
        self._backwards = backwards = not self._backwards
        spikes, nearest, similarity = _compete(
            x, bank.weights, bank.count, bank.x, bank.y, bank.fired, self._threshold, backwards
        )
        if self._gains is not None and bank.count:
            gained = self.similarities()
            nearest, similarity = int(gained.argmax()), float(gained.max())
            spikes = collect(gained, bank.count, max(similarity, self._threshold), bank.fired)
        return bank.winners(spikes, nearest), nearest, similarity

    def similarities(self) -> Floats:
        y = self._bank.y[: self._bank.count]
        return y.copy() if self._gains is None else y * self._gains

    def imprint(self, slot: int) -> None:
        self._bank.imprint(slot)

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        bank = self._bank
        if _update(bank.weights, slot, bank.x, bank.y, reward / bank.reward(slot, reward)):
            return
        self._runaways += 1
        if self._runaways == 1:
            warnings.warn(
                f"A prototype's weights diverged past a norm of {RUNAWAY_NORM:g}, as they can when "
                "rule 'paper' punishes. Such prototypes are scaled back to unit length. "
                "Rule 'adaptive' is stable.",
                RuntimeWarning,
                stacklevel=2,
            )

    def read(self, slots: Ints | None = None) -> tuple[Floats, Ints]:
        return self._bank.read(slots)

    def write(self, weights: Floats, goodness: Ints) -> None:
        self._bank.write(weights, goodness)

    def set_gains(self, gains: Floats) -> None:
        self._gains = gains

    def set_threshold(self, threshold: float) -> None:
        self._threshold = threshold

    def health(self) -> dict[str, int]:
        return {"runaways": self._runaways}

    def close(self) -> None:
        pass


@njit(cache=True)
def _compete(
    sample: Floats,
    weights: Floats,
    count: int,
    x: Floats,
    y: Floats,
    fired: NDArray[np.int32],
    threshold: float,
    backwards: bool,
) -> tuple[int, int, float]:
    for j in range(len(sample)):
        x[j] = sample[j]
    if not count:
        return 0, -1, 0.0
    project(weights, count, x, y, backwards)
    nearest = first_largest(y, count)
    return collect(y, count, max(y[nearest], threshold), fired), nearest, y[nearest]


@njit(cache=True, fastmath={"reassoc"})
def _update(weights: Floats, slot: int, x: Floats, y: Floats, signed_plasticity: float) -> bool:
    """dw = alpha r (x - y w). Returns whether the weights stayed within bounds."""
    w, activation, rate = weights[slot], y[slot], np.float32(signed_plasticity)
    squares = np.float32(0)
    for j in range(len(w)):
        w[j] += rate * (x[j] - activation * w[j])
        squares += w[j] * w[j]
    if squares <= RUNAWAY_NORM**2:
        return True
    norm = math.sqrt(squares)
    for j in range(len(w)):
        w[j] /= norm
    return False
