"""One camera's video: each view paired with the learner's answer for that very frame."""

import json
import math
from collections import deque
from itertools import pairwise
from typing import Any

from clp_snn_ros.console.plan import describe_camera

PATIENCE = 1.0  # Seconds that views wait for answers before they are shown without.
LOST_AFTER = 3.0  # Seconds without a view, or longer for a camera that has been slow.
MAX_LOST_AFTER = 25.0
MODE_MEMORY = 16  # Predictions without detections after which a camera is in frame mode again.


class VideoFeed:
    """Views and answers come on separate topics, so either may be first, or never come.

    An answer is a prediction or, once the camera has turned out to be in scene mode, detections.
    """

    def __init__(self) -> None:
        self.frame = b""  # The newest frame for the page: a line of JSON, then the JPEG.
        self.pose: list[float] | None = None  # On the plan, if the robot has one.
        self._outlines: dict[int, list[float]] = {}  # By track, from the latest search.
        self._views: deque[Any] = deque(maxlen=16)
        self._answers: deque[tuple[int, Any]] = deque(maxlen=64)
        self._unanswered_since = math.inf
        self._arrivals: deque[float] = deque(maxlen=4)
        self._since_detections = MODE_MEMORY

    def add_view(self, view: Any, now: float) -> None:
        self._arrivals.append(now)
        self._views.append(view)
        self._unanswered_since = min(self._unanswered_since, now)
        if answer := next((a for n, a in reversed(self._answers) if n == view.sample_id), None):
            self._pair(view, answer)
        elif now - self._unanswered_since > PATIENCE:
            self._show(view, None)

    def add_prediction(self, prediction: Any) -> None:
        self._since_detections += 1
        if not self._is_scene:
            self._add_answer(prediction.sample_id, prediction)

    def add_detections(self, detections: Any) -> None:
        self._since_detections = 0
        self._add_answer(detections.frame, detections)

    def add_shapes(self, shapes: Any) -> None:
        self._outlines = {s.track_id: list(map(_number, s.outline)) for s in shapes.shapes}
        self.pose = describe_camera(shapes.camera_pose) if shapes.map_frame else None

    def is_lost(self, now: float) -> bool:
        if not self._arrivals:
            return True
        pace = min((b - a for a, b in pairwise(self._arrivals)), default=0.0)
        return now - self._arrivals[-1] > min(max(LOST_AFTER, 2.5 * pace), MAX_LOST_AFTER)

    @property
    def _is_scene(self) -> bool:
        return self._since_detections < MODE_MEMORY

    def _add_answer(self, frame: int, answer: Any) -> None:
        self._answers.append((frame, answer))
        if view := next((v for v in reversed(self._views) if v.sample_id == frame), None):
            self._pair(view, answer)

    def _pair(self, view: Any, answer: Any) -> None:
        while self._views.popleft() is not view:
            pass
        self._unanswered_since = math.inf
        self._show(view, answer)

    def _show(self, view: Any, answer: Any) -> None:
        is_scene = hasattr(answer, "detections") if answer else self._is_scene
        caption = {
            "camera": view.camera,
            "sample": str(view.sample_id),  # A JavaScript number holds only 53 bits.
            "region": [_number(value) for value in view.region],
            "isScene": is_scene,
            "answer": answer
            and (_scene(answer, self._outlines) if is_scene else _prediction(answer)),
        }
        self.frame = b"\n".join([json.dumps(caption).encode(), bytes(view.jpeg)])


def _prediction(prediction: Any) -> dict[str, Any]:
    return _names(prediction) | {"ignored": prediction.ignored}


def _scene(message: Any, outlines: dict[int, list[float]]) -> dict[str, Any]:
    objects = [
        _names(detection)
        | {
            "track": str(detection.track_id),
            "sample": str(detection.sample_id),
            "box": [max(_number(edge), 0.0) for edge in detection.box],
            "outline": outlines.get(detection.track_id, []),
        }
        for detection in message.detections
    ]
    return {"size": [message.width, message.height], "objects": objects}


def _names(answer: Any) -> dict[str, Any]:
    confidence = _number(answer.confidence)
    return {"label": answer.label, "guess": answer.best_label, "confidence": confidence}


def _number(value: float) -> float:
    return round(float(value), 4) if math.isfinite(value) else 0.0
