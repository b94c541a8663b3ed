"""One camera's video: each view paired with the prediction for that very frame."""

import json
import math
from collections import deque
from itertools import pairwise
from typing import Any

PATIENCE = 1.0  # Seconds that views wait for predictions before they are shown without.
LOST_AFTER = 3.0  # Seconds without a view, or longer for a camera that has been slow.
MAX_LOST_AFTER = 25.0


class VideoFeed:
    """Views and predictions come on separate topics, so either may be first, or never come."""

    def __init__(self) -> None:
        self.frame = b""  # The newest frame for the page: a line of JSON, then the JPEG.
        self._views: deque[Any] = deque(maxlen=16)
        self._predictions: deque[Any] = deque(maxlen=64)
        self._unanswered_since = math.inf
        self._arrivals: deque[float] = deque(maxlen=4)

    def add_view(self, view: Any, now: float) -> None:
        self._arrivals.append(now)
        self._views.append(view)
        self._unanswered_since = min(self._unanswered_since, now)
        if prediction := _find(self._predictions, view.sample_id):
            self._pair(view, prediction)
        elif now - self._unanswered_since > PATIENCE:
            self.frame = _encode(view, None)

    def add_prediction(self, prediction: Any) -> None:
        self._predictions.append(prediction)
        if view := _find(self._views, prediction.sample_id):
            self._pair(view, prediction)

    def is_lost(self, now: float) -> bool:
        if not self._arrivals:
            return True
        pace = min((b - a for a, b in pairwise(self._arrivals)), default=0.0)
        return now - self._arrivals[-1] > min(max(LOST_AFTER, 2.5 * pace), MAX_LOST_AFTER)

    def _pair(self, view: Any, prediction: Any) -> None:
        while self._views.popleft() is not view:
            pass
        self._unanswered_since = math.inf
        self.frame = _encode(view, prediction)


def _find(messages: deque[Any], sample_id: int) -> Any:
    return next((m for m in reversed(messages) if m.sample_id == sample_id), None)


def _encode(view: Any, prediction: Any) -> bytes:
    caption = {
        "camera": view.camera,
        "sample": str(view.sample_id),  # A JavaScript number holds only 53 bits.
        "region": [_share(value) for value in view.region],
        "answer": prediction
        and {
            "label": prediction.label,
            "guess": prediction.best_label,
            "confidence": _share(prediction.confidence),
            "ignored": prediction.ignored,
        },
    }
    return b"\n".join([json.dumps(caption).encode(), bytes(view.jpeg)])


def _share(value: float) -> float:
    return round(float(value), 4) if math.isfinite(value) else 0.0
