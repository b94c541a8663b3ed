"""The four populations of the paper's Methods. Each sees only its own state and its spikes."""

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.backends.fixed_point import (
    FRACTION_BITS,
    GAIN_BITS,
    SCALE,
    UNIT,
    WAIT,
    Int8s,
    Ramp,
)
from clp_snn_ros.learning.backend import Ints
from clp_snn_ros.learning.jit import njit

SILENCE: Ints = np.zeros(0, np.int64)
ALLOCATE = 2**23 - 1  # The supervisor's request for a new prototype; no id is this large.

_ACCUMULATOR_LIMIT = SCALE << FRACTION_BITS


def relay(sample: Int8s) -> tuple[Ints, Int8s]:
    """Input neurons have no state: those that receive anything fire it on as a graded spike."""
    senders = sample.nonzero()[0]
    return senders, sample[senders]


class Prototypes:
    """Non-leaky integrate-and-fire neurons with their plastic synapses. Neuron k has id k + 1."""

    def __init__(self, weights: Int8s, goodness: Ints, ramp: Ramp, magnified: int = 1) -> None:
        self.ramp, self.magnified = ramp, magnified
        self.gains: Ints | None = None  # Of the feedforward dendrites. The paper has none.
        self.count, dim = weights.shape
        self.synapses = np.ascontiguousarray(weights.T)  # One row for each input's fan-out.
        self.goodness = goodness.copy()
        self.pre_trace = np.zeros(dim, np.int8)
        self.post_trace = np.zeros(self.count, np.int32)
        self._reward_trace: dict[int, int] = {}
        self._ramping = False
        self._potential, self._bias = self.post_trace.copy(), self.post_trace.copy()

    def vacate(self, neuron: int) -> None:
        """Leave a neuron, or one past the last, with no weights and no goodness."""
        if neuron == self.count:
            self.count += 1
            self.post_trace = np.append(self.post_trace, np.int32(0))
        if neuron == len(self.goodness):
            self.synapses = np.pad(self.synapses, ((0, 0), (0, neuron + 1)))
            self.goodness = np.pad(self.goodness, (0, neuron + 1))
        self.synapses[:, neuron] = self.goodness[neuron] = self.post_trace[neuron] = 0

    def excite(self, senders: Ints, payloads: Int8s) -> None:
        """The feedforward dendrite. It overwrites both traces and starts the ramp."""
        _deliver(senders, payloads, self.synapses, self.pre_trace, self.post_trace)
        self._potential = self.drives().astype(np.int32)
        self._bias = (self.post_trace != 0) * np.int32(self.ramp.bias)
        self._ramping = True

    def drives(self) -> NDArray[np.signedinteger]:
        """What the feedforward dendrites pass on to the potentials."""
        if self.gains is None:
            return self.post_trace
        return np.asarray(self.post_trace * self.gains // 2**GAIN_BITS)

    def modulate(self, payload: int) -> Ints:
        """The modulatory dendrite: +id rewards and -id punishes. Returns any forced spike."""
        neuron, reward = abs(payload) - 1, 1 if payload > 0 else -1
        self._reward_trace[neuron] = reward
        self.goodness[neuron] = max(1, self.goodness[neuron] + reward)
        return np.array([neuron]) if self.goodness[neuron] * reward == 1 else SILENCE

    def inhibit(self) -> None:
        """The inhibitory dendrite, which resets every potential and bias."""
        self._ramping = False

    def tick(self) -> Ints:
        """The neurons that cross the threshold on this tick."""
        if not self._ramping:
            return SILENCE
        fired: Ints = _integrate(self._potential, self._bias, self.ramp.firing_threshold)
        return fired

    def learn(self, draw: int) -> int:
        """One sweep of dw = alpha r (x - y w), from traces alone. Returns the neurons changed."""
        changed = len(self._reward_trace)
        while self._reward_trace:
            neuron, reward = self._reward_trace.popitem()
            gain = reward * _nearest(UNIT, self.goodness.item(neuron))
            decay = _nearest(gain * (self.post_trace.item(neuron) // self.magnified**2), UNIT)
            _adapt(self.synapses[:, neuron], self.pre_trace, gain, decay, draw % SCALE)
        return changed


class NoveltyDetector:
    """Fires when no prototype answers an input before its countdown ends."""

    def __init__(self) -> None:
        self._countdown = 0

    def tick(self, input_fired: bool, prototype_fired: bool) -> bool:
        if prototype_fired:
            self._countdown = 0
        elif input_fired:
            self._countdown = WAIT
        elif self._countdown:
            self._countdown -= 1
            return not self._countdown
        return False


class Modulator:
    """Passes on the supervisor's signed id, or answers novelty with the next free id."""

    def __init__(self, allocated: int) -> None:
        self._last_id = allocated

    def tick(self, novelty: bool, supervisor: int) -> int:
        if supervisor == ALLOCATE or (novelty and not supervisor):
            self._last_id += 1
            return self._last_id
        return supervisor


def _nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


@njit(cache=True)
def _deliver(
    senders: Ints, payloads: Int8s, synapses: Int8s, pre_trace: Int8s, dendrites: NDArray[np.int32]
) -> None:
    pre_trace[:] = 0
    dendrites[:] = 0
    for spike, sender in enumerate(senders):
        payload = pre_trace[sender] = payloads[spike]
        for neuron in range(len(dendrites)):
            dendrites[neuron] += payload * synapses[sender, neuron]


@njit(cache=True)
def _integrate(potential: NDArray[np.int32], bias: NDArray[np.int32], threshold: int) -> Ints:
    potential += bias
    fired = np.flatnonzero(potential >= threshold)
    for neuron in fired:
        potential[neuron] = bias[neuron] = 0
    return fired


@njit(cache=True)
def _adapt(weights: Int8s, pre_trace: Int8s, gain: int, decay: int, draw: int) -> None:
    for j, weight in enumerate(weights):
        accumulator = weight * SCALE + (gain * pre_trace[j] - decay * weight + SCALE // 2) // SCALE
        accumulator = min(max(accumulator, -_ACCUMULATOR_LIMIT), _ACCUMULATOR_LIMIT - 1)
        whole, fraction = divmod(accumulator, SCALE)
        weights[j] = min(whole + (fraction >= SCALE - draw), SCALE - 1)
