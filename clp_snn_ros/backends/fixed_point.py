"""The number formats and timing of the paper's integer network."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import BackendError, Floats, Ints
from clp_snn_ros.learning.settings import LearnerSettings

SCALE = 128  # A weight or a graded spike of 1.0.
UNIT = SCALE * SCALE  # An activation of 1.0.
FRACTION_BITS = 7  # The 15-bit accumulator of the learning engine is a weight and these bits.
GAIN_BITS = 12  # A neuron's gain is a whole number with so many bits after the point.
WAIT = 11  # Ticks that the novelty detector waits for a prototype's spike.
EPOCH = 20  # Ticks for one sample.

Int8s = NDArray[np.int8]


class Ramp(NamedTuple):
    """A prototype's potential is y + t * bias, and it fires on reaching `firing_threshold`."""

    firing_threshold: int
    bias: int

    @classmethod
    def for_threshold(cls, threshold: float) -> "Ramp":
        """The ramp that divides the similarities from `threshold` to 1 among the WAIT ticks."""
        least = math.ceil(threshold * UNIT)
        bias = (UNIT - least) // WAIT
        if least < 1:
            raise BackendError(
                f"The integer ramp cannot express a threshold of {threshold:g}: a prototype with "
                "no activation never starts to ramp. Choose one above 0, or backend 'sim'."
            )
        if bias < 1:
            raise BackendError(
                f"The integer ramp cannot express a threshold of {threshold:g}: it needs {WAIT} "
                f"steps between the threshold and 1. Choose at most {1 - WAIT / UNIT:.4f}, "
                "or backend 'sim'."
            )
        return cls(least + WAIT * bias, bias)  # y_min = v_th - t_wait * beta


def magnification(dim: int, settings: LearnerSettings) -> int:
    """How many times finer than the paper's the grid of weights and inputs is.

    A unit vector of many features uses little of the int8 range, and whitening magnifies the error.
    """
    return 1 if settings.readout != "whitened" or dim < 96 else 2 if dim < 384 else 4


def integer_gains(gains: Floats, magnified: int) -> Ints:
    """They also undo the magnification of both weights and inputs."""
    return np.asarray(np.rint(gains * (2**GAIN_BITS / magnified**2)).clip(0, 2**16 - 1), np.int64)


def quantise(values: Floats) -> Int8s:
    """round(128 x), saturating."""
    return np.asarray(np.rint(values * SCALE).clip(-SCALE, SCALE - 1), np.int8)


def to_unit_scale(integers: NDArray[np.signedinteger], scale: int) -> Floats:
    return np.asarray(integers * np.float32(1 / scale), np.float32)
