"""What the learner answers."""

from enum import Enum
from typing import NamedTuple

from clp_snn_ros.learning.names import Name


class Prediction(NamedTuple):
    label: Name | None  # None when the object is unknown.
    best_label: Name | None  # The best name with no threshold; None until something is named.
    score: float  # Higher is more familiar.
    confidence: float  # From 0 to 1.
    similarity: float  # Of the nearest prototype, named or not.
    prototype: int | None  # Id of the winner; None when the sample is novel to the network.


class Contest(NamedTuple):
    prediction: Prediction
    runner_up: Name | None  # None while there is no other name.
    runner_up_score: float
    lead: float  # Above 0 if the best name is to be given, and the more so the surer.


class Outcome(str, Enum):
    """What a sample did to the prototypes."""

    ALLOCATED = "allocated"  # It became a prototype in a free slot,
    RECYCLED = "recycled"  # or in the slot of another.
    REWARDED = "rewarded"
    PUNISHED = "punished"
    NAMED = "named"  # An unnamed winner took the label.
    KEPT = "kept"  # The winner stays as it is.
    FULL = "full"  # It needed a prototype, and none could make way.


class Update(NamedTuple):
    outcome: Outcome
    prototype: int | None  # Id of the prototype concerned.
    recycled_from: Name | None = None  # The name that gave up a prototype, if one did.
