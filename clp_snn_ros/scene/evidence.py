"""How the looks along one track add up to a name."""

import math
from collections.abc import Iterable, Sequence

from clp_snn_ros.scene.naming import Detection

_FADING = 0.7  # The weight of a look, against that of the next.
_CUT_OFF = 0.25  # The weight of a look at an object that the frame's edge cuts off.
_SUREST = 0.99  # No look counts for more, so that a few later ones can outweigh it.
_HOLD = 0.5  # A name that is shown stays down to this share of the cut-off.


def add_up(
    looks: Sequence[Detection], whole: Iterable[bool], shown: str | None, cut_off: float
) -> Detection:
    """The answer of a track with these looks, oldest first, whose name has been `shown`.

    Each name's log-odds are summed. Looks at one object err alike, so n of them count as the
    square root of n. Only a name that some look has earned by itself is given.
    """
    if len(looks) == 1:
        return looks[0]
    weights = [
        _FADING ** (len(looks) - 1 - index) * (1 if is_whole else _CUT_OFF)
        for index, is_whole in enumerate(whole)
    ]

    def confidence(name: str) -> float:
        total = sum(w * _log_odds(look, name) for w, look in zip(weights, looks, strict=True))
        return 1 / (1 + math.exp(-total / math.sqrt(sum(weights) * max(weights))))

    confidences = {
        look.best_label: confidence(look.best_label) for look in looks if look.best_label
    }
    if not confidences:
        return looks[-1]
    best = max(confidences, key=confidences.__getitem__)
    needed = cut_off * (_HOLD if best == shown else 1)
    named = confidences[best] >= needed and any(look.label == best for look in looks)
    return Detection(best if named else None, best, confidences[best], looks[-1].box)


def _log_odds(look: Detection, name: str) -> float:
    """A name that is not the look's best has no more than the best, nor more than is left."""
    chance = look.confidence
    if look.best_label != name:
        chance = min(chance, 1 - chance) / 2
    chance = min(max(chance, 1 - _SUREST), _SUREST)
    return math.log(chance / (1 - chance))
