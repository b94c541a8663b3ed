"""Boxes from a detector that the robot already runs. While it is there, nothing is searched."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Header

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.nodes.feature_extractor.extraction import Job
from clp_snn_ros.nodes.feature_extractor.recent_frames import PATIENCE, RecentFrames
from clp_snn_ros.ros.detectors import STAMP_TOLERANCE, BoxReader, DetectorError, DetectorTopic
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.ros.managed_node import ManagedNode


class BoxInput:
    def __init__(
        self, node: ManagedNode[Any], frames: RecentFrames, look: Callable[[Job], None]
    ) -> None:
        self.is_there = False
        self._node, self._frames, self._look = node, frames, look
        self._detector, self._reader = (
            DetectorTopic(node, "detector_boxes", self._pair),
            BoxReader(),
        )
        self._heard = 0.0
        node.while_active.callback(self._detector.close)

    def refresh(self, last_frame: float) -> None:
        if not self.is_there:
            self._heard, self._reader = time.monotonic(), BoxReader()
        try:
            self.is_there = self._detector.refresh()
        except DetectorError as error:
            self.is_there = False
            self._node.health.complain(f"Searching without the detector. {error}")
        if self.is_there and last_frame - self._heard > PATIENCE:
            topic = self._detector.topic
            self._node.health.complain(f"Waiting for boxes on {topic}, which is silent.")

    def _pair(self, array: Any) -> None:
        self.is_there, self._heard = True, time.monotonic()
        stamped = Header(stamp=array.header.stamp)  # Isaac ROS leaves the frame_id empty.
        self._frames.pair(stamped, self._heard, partial(self._hand_on, array), STAMP_TOLERANCE)

    def _hand_on(self, array: Any, frame: SerializedFrame | None) -> None:
        doubt = f"Boxes on {self._detector.topic} fit no single recent image. Give them its stamp."
        try:
            if frame:
                boxes, doubt = self._reader.read(array, frame.size(), self._node.settings)
                self._look(Job(frame, boxes))
        except (ClpSnnError, RuntimeError) as error:
            doubt = f"Skipping a detector's frame: {error}"
        if doubt:
            self._node.health.complain(doubt)
