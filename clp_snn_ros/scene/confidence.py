"""How sure a detection is, from what the network and the search say about its box."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.scene.detector import GIVEN
from clp_snn_ros.scene.model_files import model_file

Doubles = NDArray[np.float64]

_PLAIN_EXCESS = 0.35  # A box with this much trails no other, so a second copy keeps its name.
_OBJECTNESS_WEIGHT = 0.16  # Against the excess, in deciding which box is a name's best.
_MARGIN_STEEPNESS = 40.0  # A tie between two names is an even chance, and a small margin ends that.


class Evidence(NamedTuple):
    """A row for each of a picture's boxes. All but the last are in units of activation."""

    lead: Doubles  # The learner's: above 0 if the name is to be given.
    margin: Doubles  # Of the winner over the runner-up.
    behind: Doubles  # How far the box trails the picture's best box for the same name.
    objectness: Doubles


def trailing(names: list[object], excess: Doubles, objectness: Doubles) -> Doubles:
    merits = np.minimum(excess, _PLAIN_EXCESS) + _OBJECTNESS_WEIGHT * objectness
    namesakes = np.array([[name == other for other in names] for name in names])
    return np.asarray(np.where(namesakes, merits, -np.inf).max(axis=1) - merits)


class Calibration(NamedTuple):
    """Two logistic curves. `experiments.pretraining.confidence` fits them."""

    name_lead: float
    name_behind: float
    box_lead: float
    box_behind: float
    box_objectness: float
    box_bias: float

    def __call__(self, evidence: Evidence) -> Doubles:
        """A detection is as sure as the weakest of its parts. A given box is not in doubt."""
        box = np.where(evidence.objectness == GIVEN, np.inf, self.for_box(evidence))
        log_odds = np.min([self.for_name(evidence), box, _MARGIN_STEEPNESS * evidence.margin], 0)
        return np.asarray((1 + np.tanh(log_odds / 2)) / 2)

    def for_name(self, evidence: Evidence) -> Doubles:
        """The log-odds that an object has this name, and is no untaught one."""
        return self.name_lead * evidence.lead - self.name_behind * evidence.behind

    def for_box(self, evidence: Evidence) -> Doubles:
        """The log-odds that a box of the search fits the object, and not a part or a stranger."""
        # A sign on a wall stands out little. That it looks just as it was taught makes up for that.
        objectness = np.maximum(evidence.objectness, evidence.lead)
        own = self.box_lead * evidence.lead + self.box_objectness * objectness
        return own - self.box_behind * evidence.behind + self.box_bias


@cache
def shipped() -> Calibration:
    return Calibration(**json.loads(model_file("confidence.json").read_bytes()))
