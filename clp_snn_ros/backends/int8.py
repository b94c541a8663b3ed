"""The paper's integer network in one pass: spike times are worked out, not simulated."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.backends.bank import Bank, collect, first_largest
from clp_snn_ros.backends.fixed_point import (
    FRACTION_BITS,
    GAIN_BITS,
    SCALE,
    UNIT,
    WAIT,
    Int8s,
    Ramp,
    integer_gains,
    magnification,
    quantise,
    to_unit_scale,
)
from clp_snn_ros.backends.simd import project
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.jit import njit
from clp_snn_ros.learning.settings import LearnerSettings


class Int8Backend:
    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        self._bank = Bank(dim, np.int8, np.int32)
        self._backwards = False
        self._magnified = magnification(dim, settings)
        self._gains: Ints | None = None
        self.set_threshold(settings.threshold)

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        bank, (top, bias) = self._bank, self.ramp
        self._backwards = backwards = not self._backwards
        if self._gains is not None:
            x = x * np.float32(self._magnified)
        spikes, nearest, similarity = _compete(
            x, bank.weights, bank.count, bank.x, bank.y, bank.fired, top, bias, backwards
        )
        if self._gains is not None and bank.count:
            spikes, nearest, similarity = _race(self._drives(), bank.count, bank.fired, top, bias)
        return bank.winners(spikes, nearest), nearest, similarity

    def similarities(self) -> Floats:
        return to_unit_scale(self._drives(), UNIT)

    def imprint(self, slot: int) -> None:
        self._bank.imprint(slot)

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        bank = self._bank
        trace = bank.y.item(slot) // self._magnified**2
        _update(bank.weights, slot, bank.x, trace, reward, bank.reward(slot, reward), draw)

    def read(self, slots: Ints | None = None) -> tuple[Floats, Ints]:
        weights, goodness = self._bank.read(slots)
        return to_unit_scale(weights, SCALE * self._magnified), goodness

    def write(self, weights: Floats, goodness: Ints) -> None:
        self._bank.write(quantise(weights * np.float32(self._magnified)), goodness)

    def set_gains(self, gains: Floats) -> None:
        self._gains = integer_gains(gains, self._magnified)

    def set_threshold(self, threshold: float) -> None:
        self.ramp = Ramp.for_threshold(threshold)

    def health(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        pass

    def _drives(self) -> NDArray[np.signedinteger]:
        """What each potential starts from."""
        y = self._bank.y[: self._bank.count]
        return y if self._gains is None else (y * self._gains) >> GAIN_BITS


@njit(cache=True)
def _compete(
    sample: Floats,
    weights: Int8s,
    count: int,
    x: Int8s,
    y: NDArray[np.int32],
    fired: NDArray[np.int32],
    firing_threshold: int,
    bias: int,
    backwards: bool,
) -> tuple[int, int, float]:
    for j in range(len(sample)):
        level = np.int32(np.rint(sample[j] * np.float32(SCALE)))
        x[j] = max(min(level, np.int32(SCALE - 1)), np.int32(-SCALE))
    if not count:
        return 0, -1, 0.0
    project(weights, count, x, y, backwards)
    outcome: tuple[int, int, float] = _race(y, count, fired, firing_threshold, bias)
    return outcome


@njit(inline="always", cache=True)
def _race(
    y: NDArray[np.signedinteger],
    count: int,
    fired: NDArray[np.int32],
    firing_threshold: int,
    bias: int,
) -> tuple[int, int, float]:
    nearest = first_largest(y, count)
    tick = min(max(-((y[nearest] - firing_threshold) // bias), 1), WAIT)  # ceil((v_th - y) / beta)
    return collect(y, count, firing_threshold - tick * bias, fired), nearest, y[nearest] / UNIT


@njit(cache=True)
def _update(
    weights: Int8s,
    slot: int,
    x: Int8s,
    trace: int,
    reward: int,
    goodness: int,
    draw: int,
) -> None:
    """dw = alpha r (x - y w), in a saturating accumulator, rounded with one draw for all."""
    w = weights[slot]
    gain = np.int32(reward * ((UNIT + goodness // 2) // goodness))  # alpha r
    decay = np.int32((gain * trace + UNIT // 2) // UNIT)
    noise, shift = np.int32(draw % SCALE), np.int32(FRACTION_BITS)
    for j in range(len(w)):  # Numba's operators widen to 64 bits, and its ufuncs do not.
        pull, push = np.multiply(gain, np.int32(x[j])), np.multiply(decay, np.int32(w[j]))
        change = np.right_shift(np.int32(pull - push + SCALE // 2), shift)
        rounded = w[j] + np.right_shift(np.add(change, noise), shift)
        w[j] = min(max(np.int32(rounded), np.int32(-SCALE)), np.int32(SCALE - 1))
