"""The decorrelating layer in front of the prototypes. It knows no names, and stays on the host."""

import math

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.readout import ReadoutError
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.learning.whitening import PENALTY, Doubles, Whitening

_RIDGE = 4.0  # So many samples along a direction halve what it counts for.
_AMPLE = 100  # Past this many samples of one name, further ones count for less and less.
_DISCOUNT = 0.25  # Many samples lower a prototype's energy, without making it more selective.
_NAMES = 2, 8  # Within these numbers of names, each further one lowers the others' activations.
_RANGE = 0.5  # Puts most activations between 0 and 1, where the ramp can tell them apart.
_HEADROOM = 1.2  # Keeps the output within the range of the integer backends.


class InputLayer:
    """Damps the directions that taught samples share: z = P x, P = (I + sum x x' / ridge)^-1."""

    def __init__(self, dim: int) -> None:
        self.whitening = Whitening.empty(dim)
        self.counts = np.zeros(0)  # Of each name's samples.
        self.rejected: set[int] = set()  # The learned readout has these, and this layer none.
        self._scale = 1.0

    def hear(self, samples: Floats, name: int, sign: int = 1) -> None:
        """Count a name's next unit vectors in. With a sign of -1, take its latest ones out."""
        self.counts = np.pad(self.counts, (0, max(name + 1 - len(self.counts), 0)))
        for x in samples[::sign].astype(np.float64):
            number = self.counts[name] + (sign > 0)
            product, leverage = self.whitening.apply(x)
            weight = sign * PENALTY / _RIDGE * min(_AMPLE / number, 1.0) ** 2
            self.whitening.add(product, leverage, weight)
            self.counts[name] += sign

    def merge(self, source: int, target: int) -> None:
        """Two names become one."""
        self.counts[target] += self.counts[source]

    def apply(self, x: Floats) -> Floats:
        product, leverage = self.whitening.apply(x.astype(np.float64))
        return (product * math.sqrt(PENALTY / leverage) / self._scale).astype(np.float32)

    def gains(self, weights: Floats, samples: Floats) -> Floats:
        """For prototypes that stand for so many samples. `apply` goes with the latest gains.

        Dividing by the energy w'Pw gives back what the layer takes from a prototype's own
        direction, so one among look-alikes responds as strongly as one that stands alone.
        """
        precision = PENALTY * self.whitening.matrix()
        self._scale = _HEADROOM * math.sqrt(np.trace(precision) / len(precision))
        lengths = np.linalg.norm(weights, axis=1)
        energies = np.einsum("kj,kj->k", weights @ precision, weights)
        names = np.clip(len(self.counts), *_NAMES)
        discounts = (samples.clip(_AMPLE / 5, 2 * _AMPLE) / _AMPLE / names) ** _DISCOUNT
        gains = _RANGE * self._scale * lengths / np.maximum(energies * discounts, 1e-6)
        return np.asarray(gains, np.float32)

    def arrays(self) -> dict[str, Doubles]:
        """The `state` without copies: the next sample changes it."""
        return {"precision": self.whitening.live_triangle(), "counts": self.counts}

    def state(self) -> dict[str, Doubles]:
        return {key: array.copy() for key, array in self.arrays().items()}

    @staticmethod
    def is_in(state: LearnerState) -> bool:
        return "counts" in state.readout

    @classmethod
    def from_state(cls, state: LearnerState) -> "InputLayer":
        """The stored layer, or else one that has heard the named prototypes."""
        layer = cls(state.dim)
        layer.counts = np.zeros(len(state.names))
        if not cls.is_in(state):
            for row, owner in zip(state.weights, state.owners.tolist(), strict=True):
                if owner >= 0 and row.any():
                    layer.hear(row[None] / np.linalg.norm(row), owner)
            return layer
        for key, blank in layer.arrays().items():
            array = state.readout.get(key)
            if array is None or array.shape != blank.shape or not np.isfinite(array).all():
                raise ReadoutError(f"The readout's array {key!r} is damaged. Restore a backup.")
        layer.whitening = Whitening(state.readout["precision"], 0.0)
        layer.counts = state.readout["counts"].copy()
        return layer
