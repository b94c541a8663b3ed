"""A steady name for one track."""

from collections import defaultdict, deque
from typing import NamedTuple

from clp_snn_ros.scene.naming import Detection

_FADING = 0.6  # The weight of a search, against that of the next.
_HOLD = 0.5  # A name that is shown stays down to this share of the cut-off.


class Verdict(NamedTuple):
    label: str | None
    best_label: str | None
    confidence: float


class Votes:
    """Averages each name's confidence over the last `searches`. With 1 it changes nothing."""

    def __init__(self, searches: int) -> None:
        self._recent: deque[Detection] = deque(maxlen=searches)
        self.verdict = Verdict(None, None, 0.0)

    def add(self, detection: Detection, cut_off: float) -> None:
        self._recent.append(detection)
        if len(self._recent) == 1:
            self.verdict = Verdict(detection.label, detection.best_label, detection.confidence)
            return
        shares: dict[str | None, float] = defaultdict(float)
        weights = [_FADING**age for age in range(len(self._recent))]
        for vote, weight in zip(reversed(self._recent), weights, strict=True):
            shares[vote.best_label] += vote.confidence * weight / sum(weights)
        best = max(shares, key=shares.__getitem__)
        needed = cut_off * (_HOLD if best == self.verdict.label else 1)
        named = shares[best] >= needed and any(vote.label == best for vote in self._recent)
        self.verdict = Verdict(best if named else None, best, shares[best])

    def clear(self) -> None:
        self._recent.clear()
        self.verdict = Verdict(None, None, 0.0)
