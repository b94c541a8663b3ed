"""The camera of the demo and the benchmark. It hears what the robot makes of each frame."""

import time
from array import array
from collections import deque
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.msg import Detections, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import from_nanoseconds, to_nanoseconds
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE
from clp_snn_ros.vision.pictures import Pixels

RETRY = 2.0  # Seconds until a frame that got no answer is sent again.
SEARCH_RETRY = 10.0
PATIENCE = 120.0


class FrameSender:
    """While it waits, it calls `check`, which may raise."""

    def __init__(self, check: Callable[[], None]) -> None:
        self.latencies: deque[float] = deque(maxlen=10_000)  # Seconds from stamp to prediction.
        self._check = check
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node("camera", namespace=DEFAULT_NAMESPACE, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._heard: deque[Prediction] = deque(maxlen=10)
        self._scenes: deque[Detections] | None = None
        self._images = self.node.create_publisher(Image, "image", qos.DISPLAY)
        self.node.create_subscription(Prediction, "prediction", self._hear, qos.STREAM)

    def wait_for(self, nodes: set[str]) -> None:
        """Until these nodes are up, and one of them listens to this camera."""

        def ready() -> bool:
            present = nodes <= set(self.node.get_node_names())
            return present and self._images.get_subscription_count() > 0

        self.wait_until(ready)

    def wait_until(self, condition: Callable[[], bool]) -> None:
        if not self._wait(condition, PATIENCE):
            raise RobotError("The nodes do not answer. `clp-snn doctor` may tell why.")

    def send(self, rgb: Pixels, stamp_ns: int = 0) -> Header:
        """Publish a frame, by default stamped with the time of publishing."""
        height, width, _ = rgb.shape
        image = Image(height=height, width=width, step=3 * width, encoding="rgb8")
        image.data = array("B", rgb.tobytes())
        image.header = Header(frame_id="camera", stamp=from_nanoseconds(stamp_ns or time.time_ns()))
        self._images.publish(image)
        return image.header

    def listen(self, seconds: float) -> None:
        self._wait(lambda: False, seconds)

    def show(self, rgb: Pixels) -> Prediction:
        """The prediction for this frame."""
        return self._answer(rgb, 0, self._heard, RETRY)

    def show_scene(self, rgb: Pixels, stamp_ns: int = 0) -> Detections:
        """The detections in this frame."""
        if self._scenes is None:
            heard: deque[Detections] = deque(maxlen=10)
            self._scenes = heard
            self.node.create_subscription(
                Detections, "detections", lambda frame: heard.append(frame), qos.STREAM
            )
        return self._answer(rgb, stamp_ns, self._scenes, SEARCH_RETRY if self._scenes else RETRY)

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _answer(self, rgb: Pixels, stamp_ns: int, heard: deque[Any], retry: float) -> Any:
        sent: list[Header] = []
        for _ in range(round(PATIENCE / retry)):
            sent.append(self.send(rgb, stamp_ns))
            if self._wait(lambda: any(answer.header in sent for answer in heard), retry):
                return heard[-1]
        raise RobotError("A frame got no prediction. `clp-snn doctor` may tell why.")

    def _hear(self, prediction: Prediction) -> None:
        self.latencies.append((time.time_ns() - to_nanoseconds(prediction.header.stamp)) / 1e9)
        self._heard.append(prediction)

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not (met := condition()) and (left := deadline - time.monotonic()) > 0:
            self._check()
            self._executor.spin_once(timeout_sec=min(left, 0.1))
        return met
