"""The network as Lava processes in a worker: simulated, or on a Loihi 2 chip."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from clp_snn_ros.backends.fixed_point import (
    GAIN_BITS,
    SCALE,
    WAIT,
    Ramp,
    integer_gains,
    magnification,
    quantise,
    to_unit_scale,
)
from clp_snn_ros.backends.lava.cores import CORES, cores_needed, most_prototypes
from clp_snn_ros.backends.lava.environment import worker_python
from clp_snn_ros.backends.lava.link import Link, WorkerLostError
from clp_snn_ros.learning.backend import BackendError, Floats, Ints
from clp_snn_ros.learning.settings import LearnerSettings

_WEIGHT_SCALE = 2 * SCALE  # Loihi's signed weights are the even numbers from -256 to 254.
_FEWEST_SLOTS = 128
_MOST_SLOTS_ALL_TO_ALL = 4096  # Lava stores that wiring as a matrix. A hub gives the same winners.


class LavaBackend:
    """Spikes and learning are Lava's. The host keeps a copy of each row that Lava learns.

    The copy gives similarities, which spikes do not carry, and it is what a worker starts from:
    after a fault, and when the network outgrows its neurons, since Lava cannot resize a process.
    """

    _target = "simulation"

    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        self._settings = settings
        self._ramp = _doubled_ramp(settings.threshold)
        self._weights = np.zeros((0, dim), np.int16)
        self._goodness = np.zeros(0, np.int64)
        self._magnified = magnification(dim, settings)
        self._gains: list[int] = []  # Without any, each is 1.
        self._sample: list[int] = []
        self._similarities = np.zeros(0, np.float32)
        self._fired: list[int] | None = None  # The answer to `_sample`, while it still holds.
        self._slots = 0  # Of the worker's network; 0 until it is built.
        self._restarts = 0
        self._python = worker_python()
        self._link: Link | None = Link(self._python, self._target)  # It imports Lava meanwhile.

    def compete(self, x: Floats) -> tuple[Sequence[int], int, float]:
        sample = quantise(x * self._magnified)
        if self._fired is None or sample.tolist() != self._sample:
            self._sample, self._fired = sample.tolist(), None
            self._fired = self._call("compete", self._sample)
        activations = np.einsum("kj,j", self._weights, sample, dtype=np.int32)
        if self._gains:
            activations = (activations * np.array(self._gains)) >> GAIN_BITS
        self._similarities = to_unit_scale(activations, _WEIGHT_SCALE * SCALE)
        if not len(activations):
            return [], -1, 0.0
        nearest = int(activations.argmax())
        return list(self._fired), nearest, float(self._similarities[nearest])

    def similarities(self) -> Floats:
        return self._similarities.copy()

    def imprint(self, slot: int) -> None:
        if slot < len(self._weights):
            self._weights[slot], self._goodness[slot] = self._learn("recycle", slot), 1
            return
        if slot == self._slots:
            self._discard_network()
        row = np.array([self._learn("allocate", slot)], np.int16)
        self._weights = np.concatenate([self._weights, row])
        self._goodness = np.append(self._goodness, 1)

    def reinforce(self, slot: int, reward: int, draw: int) -> None:
        self._weights[slot] = self._learn("reward" if reward > 0 else "punish", slot, draw)
        self._goodness[slot] = max(1, self._goodness[slot] + reward)

    def read(self, slots: Ints | None = None) -> tuple[Floats, Ints]:
        slots = np.arange(len(self._weights)) if slots is None else slots
        return to_unit_scale(self._weights[slots], _WEIGHT_SCALE * self._magnified), self._goodness[
            slots
        ]

    def write(self, weights: Floats, goodness: Ints) -> None:
        self._discard_network()
        self._weights, self._goodness = (
            self._to_integers(weights * self._magnified),
            goodness.astype(np.int64),
        )
        self._gains = []

    def set_gains(self, gains: Floats) -> None:
        self._gains, self._fired = integer_gains(gains, self._magnified).tolist(), None
        if self._slots:
            self._call("set_gains", self._gains)

    def set_threshold(self, threshold: float) -> None:
        ramp = _doubled_ramp(threshold)
        if ramp != self._ramp and self._slots:
            self._call("set_ramp", ramp)
        self._ramp, self._fired = ramp, None

    def health(self) -> dict[str, int]:
        return {"restarts": self._restarts, "worker": self._link.process.pid if self._link else 0}

    def close(self) -> None:
        link, self._link, self._slots, self._fired = self._link, None, 0, None
        if link:
            link.kill()

    def _to_integers(self, weights: Floats) -> Any:
        if self._settings.rule == "imprint":  # Only the simulated engine has odd weights.
            return 2 * quantise(weights).astype(np.int16)
        scaled = np.rint(weights * _WEIGHT_SCALE)
        return scaled.clip(-_WEIGHT_SCALE, _WEIGHT_SCALE - 1).astype(np.int16)

    def _slots_wanted(self) -> int:
        return min(max(2 * len(self._weights), _FEWEST_SLOTS), self._settings.capacity)

    def _learn(self, command: str, slot: int, draw: int = 0) -> Any:
        self._fired = None
        return self._call("learn", self._sample, command, slot, draw)

    def _call(self, name: str, *arguments: Any) -> Any:
        """Ask the worker. If it is lost, ask a new one, once."""
        try:
            return self._attempt(name, arguments)
        except WorkerLostError:
            self._restarts += 1
            return self._attempt(name, arguments)

    def _attempt(self, name: str, arguments: Sequence[Any]) -> Any:
        try:
            is_new = not self._slots
            link = self._built_link()
            if is_new and name == "learn":  # Learning needs the traces that competing leaves.
                link.call("compete", self._sample)
            return link.call(name, *arguments)
        except BaseException:  # After Ctrl-C too, nobody knows how far the worker got.
            self.close()
            raise

    def _built_link(self) -> Link:
        link = self._link = self._link or Link(self._python, self._target)
        if not self._slots:
            slots = self._slots_wanted()
            link.build(
                dim=self._weights.shape[1],
                slots=slots,
                weights=self._weights.tolist(),
                goodness=self._goodness.tolist(),
                ramp=self._ramp,
                wait=WAIT,
                adapts=self._settings.rule != "imprint",
                hub=_uses_hub(self._settings, slots),
                gains=self._gains,
                magnified=self._magnified,
            )
            self._slots = slots
        return link

    def _discard_network(self) -> None:
        if self._slots:
            self.close()


class Loihi2Backend(LavaBackend):
    """The same processes under Lava's hardware configuration. It has not run on a chip."""

    _target = "chip"

    def __init__(self, dim: int, settings: LearnerSettings) -> None:
        if settings.rule != "imprint":
            raise BackendError(
                f"Backend 'loihi2' imprints a prototype once, as in the paper, and lacks rule "
                f"{settings.rule!r}. Choose rule 'imprint', or backend 'lava'."
            )
        hub = _uses_hub(settings, settings.capacity)
        self._cores = cores_needed(dim, settings.capacity, hub=hub)
        if self._cores > CORES:
            warnings.warn(
                f"{settings.capacity} prototypes of {dim} features may need {self._cores} "
                f"neurocores, and a Loihi 2 has {CORES}. If Lava's partitioner refuses them, try "
                f"a capacity of {most_prototypes(dim, hub=hub)}, or fewer features.",
                RuntimeWarning,
                stacklevel=2,
            )
        super().__init__(dim, settings)
        self._built_link()  # A missing chip is reported now, not at the first frame.

    def health(self) -> dict[str, int]:
        return super().health() | {"cores": self._cores}

    def close(self) -> None:
        if self._link:
            self._link.close()  # In order, so that Lava hands the board back.
        super().close()

    def _slots_wanted(self) -> int:
        return self._settings.capacity


def _uses_hub(settings: LearnerSettings, slots: int) -> bool:
    return settings.inhibition == "hub" or slots > _MOST_SLOTS_ALL_TO_ALL


def _doubled_ramp(threshold: float) -> list[int]:
    return [2 * value for value in Ramp.for_threshold(threshold)]
