"""The wiring and the clock. A spike arrives on the tick after the one on which it was fired."""

from dataclasses import dataclass
from typing import NamedTuple

from clp_snn_ros.backends.fixed_point import EPOCH, WAIT, Int8s
from clp_snn_ros.backends.spiking.populations import (
    ALLOCATE,
    SILENCE,
    Modulator,
    NoveltyDetector,
    Prototypes,
    relay,
)
from clp_snn_ros.learning.backend import Ints

FEEDBACK_TICK = WAIT + 2  # The first on which the modulator can know that a sample is novel.


class Spikes(NamedTuple):
    """What fired on one tick."""

    inputs: Ints = SILENCE
    prototypes: Ints = SILENCE
    hub: bool = False
    novelty: bool = False
    modulator: int = 0  # A signed id.


@dataclass
class Operations:
    ticks: int = 0
    spikes: int = 0
    synaptic_ops: int = 0  # Spikes delivered, once for each synapse crossed.
    learning_ops: int = 0  # Plastic synapses that the learning engine swept, gated or not.
    weight_updates: int = 0  # Those among them whose neuron had a reward.


class Network:
    def __init__(self, prototypes: Prototypes, *, hub: bool) -> None:
        self.prototypes = prototypes
        self.operations = Operations()
        self.learning_interval = EPOCH  # Ticks between sweeps; a divisor of EPOCH.
        self.raster: list[Spikes] = []  # Of the latest sample, tick by tick.
        self._has_hub = hub
        self._detector = NoveltyDetector()
        self._modulator = Modulator(prototypes.count)

    def present(self, sample: Int8s) -> Ints:
        """Run a sample up to the tick of feedback. Returns the prototypes that fired first."""
        senders, payloads = relay(sample)
        self._detector = NoveltyDetector()
        self.raster = [Spikes(inputs=senders)]
        self._count(self.raster[0])
        self.prototypes.excite(senders, payloads)
        while len(self.raster) < FEEDBACK_TICK:
            self._tick()
        return next(
            (spikes.prototypes for spikes in self.raster if len(spikes.prototypes)), SILENCE
        )

    def allocate(self, neuron: int) -> None:
        """Imprint the sample. Only a miss, or recycling, needs a word from the supervisor."""
        recycled = neuron < self.prototypes.count
        novel = self.raster[FEEDBACK_TICK - 1].novelty
        self.prototypes.vacate(neuron)
        self.feed_back(neuron + 1 if recycled else 0 if novel else ALLOCATE, draw=0)

    def feed_back(self, supervisor: int, draw: int) -> None:
        """Run the rest of the sample's ticks, with learning."""
        del self.raster[FEEDBACK_TICK:]
        for tick in range(FEEDBACK_TICK, EPOCH):
            self._tick(supervisor if tick == FEEDBACK_TICK else 0)
            if self._sweep_is_due():
                changed = self.prototypes.learn(draw)
                self.operations.weight_updates += changed * len(self.prototypes.pre_trace)

    def _tick(self, supervisor: int = 0) -> None:
        arriving, prototypes = self.raster[-1], self.prototypes
        answered = len(arriving.prototypes) > 0
        window_closed = len(self.raster) > WAIT
        if window_closed or (arriving.hub if self._has_hub else answered):
            prototypes.inhibit()
        spikes = Spikes(
            SILENCE,
            prototypes.modulate(arriving.modulator) if arriving.modulator else prototypes.tick(),
            self._has_hub and answered,
            self._detector.tick(len(arriving.inputs) > 0, answered),
            self._modulator.tick(arriving.novelty, supervisor),
        )
        self.raster.append(spikes)
        self._count(spikes)

    def _sweep_is_due(self) -> bool:
        return len(self.raster) % self.learning_interval == 0

    def _count(self, spikes: Spikes) -> None:
        neurons, counts = self.prototypes.count, self.operations
        inputs, fired = len(spikes.inputs), len(spikes.prototypes)
        broadcasts = spikes.hub + bool(spikes.modulator)
        counts.ticks += 1
        counts.spikes += inputs + fired + broadcasts + spikes.novelty
        # Inputs and prototypes each reach the novelty detector too, and it the modulator.
        counts.synaptic_ops += (
            inputs * (neurons + 1)
            + fired * ((1 if self._has_hub else neurons) + 1)
            + broadcasts * neurons
            + spikes.novelty
        )
        if self._sweep_is_due():
            counts.learning_ops += neurons * len(self.prototypes.pre_trace)
