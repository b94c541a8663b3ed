"""The depth image that goes with a frame, and the camera's calibration."""

import threading
import time
from collections import deque
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from clp_snn_ros.nodes.feature_extractor.history import Frame
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.image_input import ImageInput
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.scene.position import Depth, DepthError, Intrinsics, depth_image

MAX_SKEW = 0.1  # Seconds between the stamps of a frame and of its depth image.

_SAME_MOMENT = 0.02
_HELD = 32
# Seconds that a frame waits for its depth image, which may be a little behind it.
_WAIT, _LOCKSTEP_WAIT = 0.02, 1.0


class DepthInput:
    def __init__(self, node: ManagedNode[ExtractorSettings]) -> None:
        self._node = node
        self._arrival = threading.Condition()
        self._recent: deque[tuple[int, Frame]] = deque(maxlen=_HELD)
        self._info: Any = None
        self._info_topic = node.resolve_topic_name("camera_info")
        self._info_qos: QoSProfile | None = None
        self._images = ImageInput(node, self._on_image, "depth")
        node.while_active.callback(self._images.close)

    def refresh(self) -> str:
        """Follow the publishers as they are now. Returns the topic in use."""
        self._images.refresh()
        if not self._images.source:
            return ""
        offers = self._node.get_publishers_info_by_topic(self._info_topic)
        if offers and not self._info_qos:
            # Some drivers send the calibration with each frame, and others latch it.
            offer = offers[0].qos_profile
            self._info_qos = QoSProfile(
                depth=1, reliability=offer.reliability, durability=offer.durability
            )
            self._node.listen(CameraInfo, "camera_info", self._on_info, self._info_qos)
        return self._images.source.topic

    def nearest(self, header: Header) -> Depth | None:
        """The depth at the moment of this frame. What is wrong with it goes to the diagnostics."""
        source = self._images.source
        if not source or not self._node.count_publishers(source.topic):
            return None
        try:
            return self._depth_at(to_nanoseconds(header.stamp))
        except (DepthError, RuntimeError) as error:
            self._node.health.complain(f"Detections have no position. {error}")
            return None

    def _depth_at(self, stamp: int) -> Depth:
        def has_come() -> bool:
            recent = self._recent
            return bool(self._info and recent and recent[-1][0] >= stamp - _SAME_MOMENT * 1e9)

        with self._arrival:
            wait = _LOCKSTEP_WAIT if self._node.settings.lockstep else _WAIT
            self._arrival.wait_for(has_come, wait)
            info, recent = self._info, list(reversed(self._recent))
        if not recent:
            raise DepthError(f"Nothing has come on {self._images.topic}.")
        nearest, frame = min(recent, key=lambda pair: abs(pair[0] - stamp))
        if abs(nearest - stamp) > MAX_SKEW * 1e9:
            raise DepthError(f"No depth image is stamped within {MAX_SKEW:g} s of its frame.")
        if info is None:
            raise DepthError(f"Nothing has come on {self._info_topic}.")
        if frame.kind is not Image:
            raise DepthError("The depth images are compressed. Give the raw topic.")
        intrinsics = Intrinsics.from_matrix(info.k, info.width, info.height)
        return Depth(depth_image(deserialize_message(frame.data, Image)), intrinsics)

    def _on_image(self, data: bytes, kind: type) -> None:
        frame = Frame(data, kind, time.monotonic())
        with self._arrival:
            self._recent.append((to_nanoseconds(frame.header.stamp), frame))
            self._arrival.notify()

    def _on_info(self, info: Any) -> None:
        with self._arrival:
            self._info = info
            self._arrival.notify()
