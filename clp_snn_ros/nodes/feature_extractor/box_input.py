"""Boxes from a detector that the robot already runs. While it is there, nothing is searched."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header

from clp_snn_ros.nodes.feature_extractor.extraction import Job
from clp_snn_ros.nodes.feature_extractor.history import PATIENCE, Frame, RecentFrames
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.vision_msgs import Detection2DArray, boxes_of

TOPIC = "detector_boxes"


class BoxInput:
    def __init__(
        self, node: ManagedNode[Any], frames: RecentFrames, look: Callable[[Job], None]
    ) -> None:
        self.is_there = False
        self._node, self._frames, self._look = node, frames, look
        self._topic = node.resolve_topic_name(TOPIC)
        self._heard = 0.0
        if Detection2DArray:
            node.listen(Detection2DArray, TOPIC, self._on_boxes, qos_profile_sensor_data)

    def refresh(self, last_frame: float) -> None:
        offered = bool(self._node.count_publishers(self._topic))
        if not self.is_there:
            self._heard = time.monotonic()
        self.is_there = offered and bool(Detection2DArray)
        if offered and not Detection2DArray:
            self._node.health.complain(
                f"The boxes on {self._topic} are not read: vision_msgs cannot be imported. "
                "Install ros-$ROS_DISTRO-vision-msgs."
            )
        elif offered and last_frame - self._heard > PATIENCE:
            self._node.health.complain(f"Waiting for boxes on {self._topic}, which is silent.")

    def _on_boxes(self, array: Any) -> None:
        def on_frame(frame: Frame | None) -> None:
            if frame:
                self._look(Job(frame, boxes_of(array)))
            else:
                self._node.health.complain(
                    f"Boxes on {self._topic} fit no single recent image. Give them its stamp."
                )

        self.is_there, self._heard = True, time.monotonic()
        self._frames.pair(Header(stamp=array.header.stamp), self._heard, on_frame)
