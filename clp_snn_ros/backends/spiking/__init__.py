"""The integer network tick by tick. It shares no arithmetic with `sim_int8`, and equals it."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from clp_snn_ros.backends.fixed_point import (
    SCALE,
    UNIT,
    Ramp,
    integer_gains,
    magnification,
    quantise,
    to_unit_scale,
)
from clp_snn_ros.backends.spiking.network import Network
from clp_snn_ros.backends.spiking.populations import Prototypes
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.settings import LearnerSettings


class SpikingBackend:
    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        self._hub = settings.inhibition == "hub"
        ramp = Ramp.for_threshold(settings.threshold)
        self._magnified = magnification(dim, settings)
        empty = Prototypes(
            np.zeros((0, dim), np.int8), np.zeros(0, np.int64), ramp, self._magnified
        )
        self.network = Network(empty, hub=self._hub)

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        fired = self.network.present(quantise(x * self._magnified))
        activations = self.network.prototypes.drives()
        if not len(activations):
            return [], -1, 0.0
        nearest = int(activations.argmax())
        return fired.tolist(), nearest, activations.item(nearest) / UNIT

    def similarities(self) -> Floats:
        return to_unit_scale(self.network.prototypes.drives(), UNIT)

    def imprint(self, slot: int) -> None:
        self.network.allocate(slot)

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        self.network.feed_back(reward * (slot + 1), draw)

    def read(self, slots: Ints | None = None) -> tuple[Floats, Ints]:
        prototypes = self.network.prototypes
        slots = np.arange(prototypes.count) if slots is None else slots
        weights = prototypes.synapses[:, slots].T.copy()
        return to_unit_scale(weights, SCALE * self._magnified), prototypes.goodness[slots]

    def write(self, weights: Floats, goodness: Ints) -> None:
        old = self.network
        integers = quantise(weights * self._magnified)
        prototypes = Prototypes(integers, goodness, old.prototypes.ramp, self._magnified)
        self.network = Network(prototypes, hub=self._hub)
        self.network.operations = old.operations

    def set_gains(self, gains: Floats) -> None:
        self.network.prototypes.gains = integer_gains(gains, self._magnified)

    def set_threshold(self, threshold: float) -> None:
        self.network.prototypes.ramp = Ramp.for_threshold(threshold)

    def health(self) -> dict[str, int]:
        return asdict(self.network.operations)

    def close(self) -> None:
        pass
