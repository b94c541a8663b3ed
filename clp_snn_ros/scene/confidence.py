"""How sure a name is: the chance that it is right, times the chance that its box fits."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.scene.detector import GIVEN
from clp_snn_ros.scene.model_files import model_file

Doubles = NDArray[np.float64]

_PLAIN_LEAD = 0.3  # A box with this lead trails no other, so a second copy keeps its name.
_OBJECTNESS_WEIGHT = 0.18  # Against the lead, in deciding which box is a name's best.


class Evidence(NamedTuple):
    """A row for each of a picture's boxes."""

    lead: Doubles  # The network's: above 0 if a prototype fired, well ahead of other names'.
    behind: Doubles  # How far the box trails the picture's best box for the same name.
    objectness: Doubles

    @classmethod
    def of(cls, names: list[object], leads: list[float], objectness: list[float]) -> "Evidence":
        merits = np.minimum(leads, _PLAIN_LEAD) + _OBJECTNESS_WEIGHT * np.array(objectness)
        namesakes = np.array([[name == other for other in names] for name in names])
        best = np.where(namesakes, merits, -np.inf).max(axis=1)
        return cls(np.array(leads), best - merits, np.array(objectness))


class Calibration(NamedTuple):
    """Two logistic curves. `experiments.pretraining.confidence` fits them."""

    name_lead: float
    name_behind: float
    box_lead: float
    box_objectness: float
    box_bias: float

    def __call__(self, evidence: Evidence) -> Doubles:
        lead, behind, objectness = evidence
        name = _logistic(self.name_lead * lead - self.name_behind * behind)
        box = _logistic(self.box_lead * lead + self.box_objectness * objectness + self.box_bias)
        return np.asarray(name * np.where(objectness == GIVEN, 1, box))


@cache
def shipped() -> Calibration:
    return Calibration(**json.loads(model_file("confidence.json").read_bytes()))


def _logistic(log_odds: Doubles) -> Doubles:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)
