"""What is kept of one object from frame to frame, and how its looks add up to a name."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from clp_snn_ros.scene.boxes import Boxes
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.scene import SOLID, Finding
from clp_snn_ros.scene.vectors import unit

_FADING = 0.7  # The weight of a look, against that of the next.
_CUT_OFF = 0.25  # The weight of a look at an object that the frame's edge cuts off.
_SUREST = 0.99  # No look counts for more, so that a few later ones can outweigh it.
_HOLD = 0.5  # A name that is shown stays down to this share of the cut-off.
_SURE, _LOOKS_IF_SURE = 0.8, 2
_UNLIKELY, _LOOKS_IF_UNLIKELY = 0.1, 5  # More, as a question needs several views.


class Look(NamedTuple):
    """One crop, with the network's answer to it alone."""

    finding: Finding
    answer: Detection
    is_whole: bool  # The frame's edge does not cut it.


class Tracklet:
    def __init__(self, track_id: int, look: Look, box: Boxes, smoothing: int) -> None:
        self.id = track_id
        self.looks = deque([look], maxlen=smoothing)
        self.answer = look.answer  # What they add up to.
        self.appearance = look.finding.candidate.values  # The running mean of their samples.
        self.resting = box  # Where it is if only the camera has moved since it was last found.
        self.seen, self.hits, self.misses = 0.0, 0, 0

    @property
    def finding(self) -> Finding:
        return self.looks[-1].finding

    @property
    def is_doubtful(self) -> bool:
        return _UNLIKELY <= self.answer.confidence < _SURE

    @property
    def is_settled(self) -> bool:
        """Whether more looks would change nothing."""
        if self.is_doubtful:
            return False
        if self.answer.label:
            return len(self.looks) >= _LOOKS_IF_SURE
        is_faint = self.finding.candidate.objectness < SOLID
        return is_faint or len(self.looks) >= min(_LOOKS_IF_UNLIKELY, self.looks.maxlen or 1)

    @property
    def best_look(self) -> Look:
        """The one that speaks most for its best name."""
        name = self.answer.best_label
        return max(self.looks, key=lambda x: (x.answer.best_label == name, x.answer.confidence))

    def add(self, look: Look, cut_off: float) -> None:
        if look.finding.id == self.finding.id:  # The same crop is no new evidence.
            self.looks.pop()
        else:
            self.appearance = unit(0.7 * self.appearance + 0.3 * look.finding.candidate.values)
        if look.finding.candidate.objectness < SOLID:  # A faint box must earn its own name.
            self.looks.clear()
        self.looks.append(look)
        _, answers, whole = zip(*self.looks, strict=True)
        self.answer = add_up(answers, whole, self.answer.label, cut_off)

    def start_afresh(self, answer: Detection) -> None:
        """Keep only the latest look, which now has this answer."""
        self.looks = deque([self.looks[-1]._replace(answer=answer)], self.looks.maxlen)
        self.answer = answer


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
