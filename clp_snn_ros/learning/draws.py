"""Random bits that follow from the seed and the step, so that there is no generator to save."""

import numpy as np

from clp_snn_ros.learning.jit import njit


@njit(cache=True)
def tie_draw(seed: int, step: int) -> int:
    """32 bits to choose among simultaneous winners."""
    return int(_split_mix(seed, step) >> np.uint64(32))


@njit(cache=True)
def rounding_draw(seed: int, step: int) -> int:
    """32 other bits, for stochastic rounding."""
    return int(_split_mix(seed, step) & np.uint64(0xFFFFFFFF))


@njit(cache=True)
def _split_mix(seed: int, step: int) -> np.uint64:
    z = (np.uint64(seed) << np.uint64(32)) + np.uint64(step + 1)
    z *= np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)
