"""The learning rule in the terms of Loihi's sum-of-products engine.

A signed weight is an even number from -256 to 254, so weights are at twice the scale of inputs.
Traces are 7 bits without a sign. A sample therefore reaches the engine in two ticks: its
magnitudes overwrite the trace x1, and then only its negative inputs fire again, which sets x0.
"""

import numpy as np
from lava.magma.core.learning.learning_rule import Loihi3FLearningRule
from numpy.typing import NDArray

UNIT = 256 * 128  # An activation of 1.0.
ZERO = 64  # Of a post-synaptic trace that stands for a signed number.

_NO_DECAY = 2**48

# dw = x - w: whatever the neuron held is replaced.
_IMPRINT = "-1*y0*w - 2*y0*(x0-1)*x1 - 2*y0*x0*x1"

# dw = a (x - w) + b w, with a = alpha r and b = a (1 - y), which is alpha r (x - y w).
# y1 holds a to the nearest quarter, in 32nds; y2 the rest of a, and y3 holds b, in 256ths.
# The engine drops low bits of a wide product before it scales it. The factor 4 saves two of them.
_ADAPT = (
    "-4*2^-2*y0*(y1-64)*w - 4*2^-2*y0*(y1-64)*(x0-1)*x1 - 4*2^-2*y0*(y1-64)*x0*x1"
    " - 4*2^-5*y0*(y2-64)*w - 4*2^-5*y0*(y2-64)*(x0-1)*x1 - 4*2^-5*y0*(y2-64)*x0*x1"
    " + 4*2^-5*y0*(y3-64)*w"
)


def learning_rule(*, adapts: bool) -> Loihi3FLearningRule:
    # Runs of unequal length keep no fixed epoch. docs/loihi2.md says what that costs on a chip.
    rule = Loihi3FLearningRule(dw=_ADAPT if adapts else _IMPRINT, t_epoch=1, rng_seed=0)
    rule.x1_tau = rule.y1_tau = rule.y2_tau = rule.y3_tau = _NO_DECAY
    return rule


def pre_trace_spikes(sample: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    """The two ticks of input. A trace takes half the payload, so a payload of 1 writes a zero."""
    magnitudes = np.clip(2 * np.abs(sample), 1, 254)
    return [magnitudes, np.where(sample < 0, magnitudes, 0)]


def post_traces(reward: int, goodness: int, activation: int) -> tuple[int, int, int]:
    """y1, y2 and y3 for a neuron whose goodness already counts this reward."""
    if reward * goodness == 1:  # Just allocated: dw = x - w.
        return ZERO + 32, ZERO, ZERO
    gain = reward * max(1, round(256 / goodness))
    quarters = round(gain / 64)
    # b is often below one step. The activation's low bits dither it, so it is right on average.
    dither = activation % 256 * (UNIT // 256)
    growth = (gain * (UNIT - activation) + dither) // UNIT
    return ZERO + 8 * quarters, ZERO + gain - 64 * quarters, min(max(ZERO + growth, 0), 127)
