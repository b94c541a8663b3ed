"""The extractor's pictures for people. Nothing is drawn or encoded unless someone subscribes."""

import time
from array import array
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import Image

from clp_snn_ros.msg import Feature, Prediction, View
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.vision.pictures import to_jpeg

VIEW_SIDE = 640

Pixels = NDArray[np.uint8]


class Display:
    def __init__(self, node: ManagedNode[Any]) -> None:
        self._node = node
        self._views = node.output(View, "view", qos.DISPLAY)
        self._annotated = node.output(Image, "annotated_image", qos.DISPLAY)
        self._predictions: Any = None
        self._awaiting: deque[tuple[int, Pixels, Sequence[float]]] = deque(maxlen=8)
        self._next_view = 0.0
        node.while_active.callback(self._stop_annotating)

    def refresh(self) -> None:
        """Listen to predictions only while annotated images have a subscriber."""
        if not self._annotated.get_subscription_count():
            self._stop_annotating()
        elif not self._predictions:
            self._predictions = self._node.create_subscription(
                Prediction, "prediction", self._annotate, qos.STREAM
            )

    def keep(self, feature: Feature, rgb: Pixels, region: Sequence[float]) -> None:
        if self._predictions:
            self._awaiting.append((feature.sample_id, rgb, region))

    def show(self, feature: Feature, rgb: Pixels, region: Sequence[float], rate: float) -> None:
        now = time.monotonic()
        if now < self._next_view or not self._views.get_subscription_count():
            return
        self._next_view = max(self._next_view + 1 / rate, now + 0.5 / rate)
        view = View(header=feature.header, sample_id=feature.sample_id, camera=feature.camera)
        view.jpeg, view.region = array("B", to_jpeg(rgb, VIEW_SIDE)), list(region)
        self._views.publish(view)

    def _annotate(self, prediction: Prediction) -> None:
        from clp_snn_ros.vision.annotation import annotate  # Fonts load only if they are needed.

        for sample_id, rgb, region in list(self._awaiting):
            if sample_id == prediction.sample_id:
                drawn = annotate(rgb, _caption(prediction), region, bool(prediction.label))
                height, width, _ = drawn.shape
                image = Image(header=prediction.header, height=height, width=width, encoding="rgb8")
                image.step, image.data = 3 * width, array("B", drawn.tobytes())
                self._annotated.publish(image)

    def _stop_annotating(self) -> None:
        if self._predictions:
            self._node.destroy_subscription(self._predictions)
        self._predictions = None
        self._awaiting.clear()


def _caption(prediction: Prediction) -> str:
    if prediction.label:
        return f"{prediction.label} {prediction.confidence:.0%}"
    return "ignored" if prediction.ignored else "unknown"
