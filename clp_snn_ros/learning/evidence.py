"""Evidence for a name, and how the prototypes bound it.

Evidence is the cotangent of an angle: 0 for unrelated vectors, and without bound for equal ones.
"""

import math

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.slots import UNNAMED, Slots

TINY = 1e-12
SAME_VIEW = 0.99  # A cosine that only a view and its copies reach.

# The readout's evidence is held between these multiples of the nearest prototype's.
_FLOOR, _CEILING = 0.2, 1.4
_INT8_ERROR = 0.005  # Of a similarity.
_STEEPNESS = 5.0


def cotangent(cosine: float) -> float:
    return max(cosine, 0.0) / math.sqrt(max(1 - cosine * cosine, TINY))


def score_of(evidence: float) -> float:
    """The evidence as a cosine similarity, on the scale of the threshold."""
    return evidence / math.hypot(1.0, evidence)


def confidence_of(evidence: float, threshold: float) -> float:
    """One half where the score equals the threshold."""
    odds = math.pow(evidence / max(cotangent(threshold), TINY), _STEEPNESS)
    return odds / (1 + odds)


def check_with_prototypes(
    name: int, evidence: float, mean_similarity: float, similarities: Floats, slots: Slots
) -> tuple[int, float]:
    """Distrust a name with no prototype near, and trust a prototype that matches all but exactly.

    `mean_similarity`, to the name's samples, stands in for prototypes that are gone.
    """
    owners = slots.owners[: slots.count]
    # Weights can grow past unit length, and too large a product is no match either.
    matches = np.where(owners == UNNAMED, 0.0, 1 - np.abs(1 - similarities))
    own = max(float(matches[owners == name].max(initial=0.0)), mean_similarity)
    evidence = min(max(evidence, _FLOOR * cotangent(own)), _CEILING * cotangent(own))
    closest = float(matches.max(initial=0.0))
    if min(own, closest) >= max(SAME_VIEW, closest - _INT8_ERROR):
        # Where one view was taught under several names, the latest word holds.
        equals = np.flatnonzero(matches >= closest - _INT8_ERROR)
        return owners.item(equals[slots.last_used[equals].argmax()]), evidence
    if _FLOOR * cotangent(closest) > evidence:
        return owners.item(matches.argmax()), _FLOOR * cotangent(closest)
    return name, evidence
