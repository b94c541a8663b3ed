"""The extractor's pictures for people. Nothing is drawn or encoded unless someone subscribes."""

import time
from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from clp_snn_ros.msg import Detections, Prediction, View
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.vision.pictures import Pixels, to_jpeg

VIEW_SIDE = 640


class Display:
    """`annotated_image` draws the learner's answers, which are of this type and on this topic."""

    def __init__(
        self,
        node: ManagedNode[ExtractorSettings],
        kind: type = Prediction,
        topic: str = "prediction",
    ) -> None:
        self._node, self._kind, self._topic = node, kind, topic
        self.outlines: Mapping[int, ArrayLike] = {}  # By track id, in shares of its box.
        self._views = node.output(View, "view", qos.DISPLAY)
        self._annotated = node.output(Image, "annotated_image", qos.DISPLAY)
        self._answers: Any = None
        self._awaiting: deque[tuple[int, Pixels, Sequence[float]]] = deque(maxlen=8)
        self._next_view = 0.0
        node.while_active.callback(self._stop_annotating)

    @property
    def is_annotating(self) -> bool:
        return bool(self._answers)

    def refresh(self) -> None:
        """Listen to the answers only while annotated images have a subscriber."""
        if not self._annotated.get_subscription_count():
            self._stop_annotating()
        elif not self._answers:
            self._answers = self._node.create_subscription(
                self._kind, self._topic, self._annotate, qos.STREAM
            )

    def keep(self, frame_id: int, rgb: Pixels, region: Sequence[float]) -> None:
        if self._answers:
            self._awaiting.append((frame_id, rgb, region))

    def show(self, frame_id: int, header: Header, rgb: Pixels, region: Sequence[float]) -> None:
        now, rate = time.monotonic(), self._node.settings.view_rate
        if now < self._next_view or not self._views.get_subscription_count():
            return
        self._next_view = max(self._next_view + 1 / rate, now + 0.5 / rate)
        view = View(header=header, sample_id=frame_id, camera=self._node.get_fully_qualified_name())
        view.jpeg, view.region = array("B", to_jpeg(rgb, VIEW_SIDE)), list(region)
        self._views.publish(view)

    def _annotate(self, answer: Any) -> None:
        answered = answer.frame if isinstance(answer, Detections) else answer.sample_id
        for frame_id, rgb, region in list(self._awaiting):
            if frame_id == answered:
                drawn = _draw(answer, rgb, region, self.outlines)
                height, width, _ = drawn.shape
                image = Image(header=answer.header, height=height, width=width, encoding="rgb8")
                image.step, image.data = 3 * width, array("B", drawn.tobytes())
                self._annotated.publish(image)

    def _stop_annotating(self) -> None:
        if self._answers:
            self._node.destroy_subscription(self._answers)
        self._answers = None
        self._awaiting.clear()


def _draw(
    answer: Any, rgb: Pixels, region: Sequence[float], outlines: Mapping[int, ArrayLike]
) -> Pixels:
    from clp_snn_ros.vision import annotation  # Fonts load only if they are needed.

    if isinstance(answer, Detections):
        marks = [annotation.Mark(d.box, _caption(d), bool(d.label)) for d in answer.detections]
        return annotation.annotate_all(
            rgb, marks, [outlines.get(d.track_id) for d in answer.detections]
        )
    caption = "ignored" if answer.ignored else _caption(answer)
    return annotation.annotate(rgb, caption, region, bool(answer.label))


def _caption(answer: Any) -> str:
    return f"{answer.label} {answer.confidence:.0%}" if answer.label else "unknown"
