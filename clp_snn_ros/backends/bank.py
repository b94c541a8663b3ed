"""Storage for the one-pass backends, laid out for `simd.project`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from clp_snn_ros.backends.simd import LINE, ROWS
from clp_snn_ros.learning.backend import Ints
from clp_snn_ros.learning.jit import njit


class Bank:
    """Weights, goodness and traces. The arrays are padded with zeros and grow by doubling."""

    def __init__(self, dim: int, weight_type: DTypeLike, sum_type: DTypeLike) -> None:
        width = _round_up(dim, LINE // np.dtype(weight_type).itemsize)
        self.dim = dim
        self.count = 0
        self.weights = _aligned_zeros((0, width), weight_type)
        self.goodness = np.zeros(0, np.int64)
        self.x = _aligned_zeros((width,), weight_type)  # The pre-synaptic trace.
        self.y: NDArray[Any] = np.zeros(0, sum_type)  # The post-synaptic trace.
        self.fired = np.zeros(0, np.int32)

    def imprint(self, slot: int) -> None:
        if slot == len(self.weights):
            self._resize(2 * slot + 1)
        self.weights[slot], self.goodness[slot] = self.x, 1
        self.count = max(self.count, slot + 1)

    def reward(self, slot: int, reward: int) -> int:
        """g <- max(1, g + r). Returns the new goodness, whose inverse is the plasticity."""
        goodness: int = self.goodness.item(slot) + reward or 1
        self.goodness[slot] = goodness
        return goodness

    def winners(self, spikes: int, nearest: int) -> Sequence[int]:
        """The slots that `collect` found. A lone winner is always the nearest."""
        return [nearest] if spikes == 1 else self.fired[:spikes].tolist()

    def read(self, slots: Ints | None = None) -> tuple[NDArray[Any], Ints]:
        slots = np.arange(self.count) if slots is None else slots
        return self.weights[slots, : self.dim], self.goodness[slots]

    def write(self, weights: NDArray[Any], goodness: Ints) -> None:
        self.count = 0
        self._resize(len(weights))
        self.count = len(weights)
        self.weights[: self.count, : self.dim], self.goodness[: self.count] = weights, goodness

    def _resize(self, slots: int) -> None:
        def resized(old: NDArray[Any]) -> NDArray[Any]:
            new = _aligned_zeros((_round_up(slots, ROWS), *old.shape[1:]), old.dtype)
            new[: self.count] = old[: self.count]
            return new

        arrays = self.weights, self.goodness, self.y, self.fired
        self.weights, self.goodness, self.y, self.fired = map(resized, arrays)


@njit(inline="always", cache=True)
def collect(y: NDArray[Any], count: int, floor: float, fired: NDArray[np.int32]) -> int:
    """Put the slots whose activation reaches `floor` into `fired`, and return their number."""
    spikes = 0
    for k in range(count):
        if y[k] >= floor:
            fired[spikes] = k
            spikes += 1
    return spikes


@njit(inline="always")
def first_largest(y: NDArray[Any], count: int) -> int:
    best, largest = 0, y[0]
    for k in range(count):
        if y[k] > largest:
            best, largest = k, y[k]
    return best


def _round_up(number: int, step: int) -> int:
    return -(-number // step) * step


def _aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + LINE, np.uint8)
    start = -memory.ctypes.data % LINE
    return memory[start : start + size].view(dtype).reshape(shape)
