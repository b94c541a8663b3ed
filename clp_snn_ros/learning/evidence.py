"""Evidence for a name, and how the prototypes bound it.

Evidence is the cotangent of an angle: 0 for unrelated vectors, and without bound for equal ones.
"""

import math

import numpy as np

from clp_snn_ros.learning.backend import Backend, Floats
from clp_snn_ros.learning.slots import UNNAMED, Slots

TINY = 1e-12
SAME_VIEW = 0.99  # A cosine that only one view and its copies reach, in a backbone's features.
SAME_VECTOR = 1 - 1e-6  # One that only a vector and itself reach, in float32.

# The readout's evidence is held between these multiples of the nearest prototype's.
_FLOOR, _CEILING = 0.2, 1.4
_STEEPNESS = 5.0
_INT8_STEP, _FLOAT_STEP = 1 / 128, 2e-7  # Between two weights.


def cotangent(cosine: float) -> float:
    return max(cosine, 0.0) / math.sqrt(max(1 - cosine * cosine, TINY))


def score_of(evidence: float) -> float:
    """The evidence as a cosine similarity, on the scale of the threshold."""
    return evidence / math.hypot(1.0, evidence)


def confidence_of(evidence: float, threshold: float) -> float:
    """One half where the score equals the threshold."""
    odds = math.pow(evidence / max(cotangent(threshold), TINY), _STEEPNESS)
    return odds / (1 + odds)


def matches_of(similarities: Floats) -> Floats:
    """Weights can grow past unit length, and too large a product is no match either."""
    return 1 - np.abs(1 - similarities)


def taught_as(x: Floats, similarities: Floats, backend: Backend, slots: Slots, coarse: bool) -> int:
    """The name that this very vector was last imprinted under, or UNNAMED."""
    step = _INT8_STEP if coarse else _FLOAT_STEP
    alike = matches_of(similarities) >= 1 - 5 * step
    copies = np.flatnonzero(alike & (slots.owners[: slots.count] != UNNAMED))
    if copies.size:
        errors = backend.read(copies)[0] - x
        copies = copies[np.linalg.norm(errors, axis=1) <= step * math.sqrt(len(x) / 2 + 1)]
    return slots.owners.item(copies[slots.last_used[copies].argmax()]) if copies.size else UNNAMED


def check_with_prototypes(
    name: int,
    evidence: float,
    mean_similarity: float,
    similarities: Floats,
    slots: Slots,
    same: float = SAME_VIEW,
) -> tuple[int, float]:
    """Distrust a name with no prototype near, and trust a prototype that matches all but exactly.

    `mean_similarity`, to the name's samples, stands in for prototypes that are gone.
    """
    owners = slots.owners[: slots.count]
    matches = np.where(owners == UNNAMED, 0.0, matches_of(similarities))
    own = max(float(matches[owners == name].max(initial=0.0)), mean_similarity)
    evidence = min(max(evidence, _FLOOR * cotangent(own)), _CEILING * cotangent(own))
    closest = float(matches.max(initial=0.0))
    equal = closest - (1 - same) / 2
    if min(own, closest) >= max(same, equal):
        # Where one view was taught under several names, the latest word holds.
        equals = np.flatnonzero(matches >= equal)
        return owners.item(equals[slots.last_used[equals].argmax()]), evidence
    if _FLOOR * cotangent(closest) > evidence:
        return owners.item(matches.argmax()), _FLOOR * cotangent(closest)
    return name, evidence
