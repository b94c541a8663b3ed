"""The depth image that goes with a colour image, checked against it and against the calibration."""

import math
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.image_input import ImageInput, SerializedFrame, info_topic_of
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.scene.camera import Intrinsics, Lens, calibration_of, is_rectified
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.vision.depth_images import DepthError, decode_depth

MAX_SKEW = 0.1  # Seconds between the stamps of a frame and of its depth image.
MAX_LAG = 0.5  # Seconds by which depth may arrive behind colour.

_SAME_MOMENT = 0.02
_HELD = 32
_ALIGN = (
    "Give the aligned topic (RealSense: align_depth.enable), or make one with depth_image_proc's "
    "register node. If it is aligned all the same, set the extractor's check_alignment to false."
)


class InfoInput:
    """The latest `CameraInfo` on the first of some topics that has a publisher."""

    def __init__(self, node: Node, arrival: threading.Condition) -> None:
        self.topic = ""
        self.latest: Any = None
        self._node, self._arrival = node, arrival
        self._source: object = None
        self._subscription: Any = None

    def refresh(self, *topics: str) -> None:
        self.topic = self.topic or topics[0]
        for topic in topics:
            offers = self._node.get_publishers_info_by_topic(topic)
            if offers := [o for o in offers if o.topic_type == "sensor_msgs/msg/CameraInfo"]:
                self._follow(topic, offers[0].qos_profile)
                return

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None

    def _follow(self, topic: str, offer: QoSProfile) -> None:
        """Some drivers send the calibration with each frame, and others latch it."""
        if (source := (topic, offer.reliability, offer.durability)) != self._source:
            self.close()
            self._source, self.topic, self.latest = source, topic, None
            profile = QoSProfile(depth=1, reliability=source[1], durability=source[2])
            self._subscription = self._node.create_subscription(
                CameraInfo, topic, self._keep, profile
            )

    def _keep(self, info: Any) -> None:
        with self._arrival:
            self.latest = info
            self._arrival.notify_all()


class DepthCamera:
    """Call `refresh` now and then. Another thread must spin the node while `wait_for` waits."""

    def __init__(
        self, node: Node, image_topic: str, topic: str = "depth", info_topic: str = "camera_info"
    ) -> None:
        self._image_topic, self._info_topic = image_topic, node.resolve_topic_name(info_topic)
        self._arrival = threading.Condition()
        self._recent: deque[SerializedFrame] = deque(maxlen=_HELD)
        self.images = ImageInput(node, self._keep, topic, ("compressedDepth", "compressed"))
        self.info, self._own_info = InfoInput(node, self._arrival), InfoInput(node, self._arrival)

    def refresh(self) -> None:
        self.images.refresh()
        if self.images.source:
            self.refresh_info()

    def refresh_info(self) -> None:
        self.info.refresh(self._info_topic, info_topic_of(self._image_topic))
        if (own := info_topic_of(self.images.topic)) != self.info.topic:
            self._own_info.refresh(own)

    def close(self) -> None:
        for one in (self.images, self.info, self._own_info):
            one.close()

    def wait_for(self, header: Header, seconds: float) -> None:
        """Wait so long for the calibration, and for depth as recent as this frame. Depth that is
        too old to use but about to catch up, as compressed depth often is, gets longer."""

        def lag() -> float:
            newest = _stamp(self._recent[-1]) if self._recent else -math.inf
            return (to_nanoseconds(header.stamp) - newest) / 1e9

        with self._arrival:
            self._arrival.wait_for(lambda: self.info.latest and lag() <= _SAME_MOMENT, seconds)
            if lag() < MAX_LAG:
                self._arrival.wait_for(lambda: lag() <= MAX_SKEW, MAX_LAG - MAX_SKEW)

    def at(self, header: Header, size: tuple[int, int], settings: ExtractorSettings) -> Depth:
        """For the colour image with this header, width and height. The error names the remedy."""
        frame = self.nearest(header)
        if settings.check_alignment:
            self._check_alignment(header, frame.header)
        calibration = self.calibration(header, settings)
        depth = Depth(decode_depth(frame.message()), *calibration, settings.depth_unit)
        depth.check(size)
        return depth

    def nearest(self, header: Header) -> SerializedFrame:
        with self._arrival:
            recent = list(reversed(self._recent))
        if not recent:
            raise DepthError(f"Nothing has come on {self.images.topic}.")
        stamp = to_nanoseconds(header.stamp)
        frame = min(recent, key=lambda one: abs(_stamp(one) - stamp))
        if (skew := abs(_stamp(frame) - stamp) / 1e9) > MAX_SKEW:
            raise DepthError(
                f"No depth image is stamped within {MAX_SKEW:g} s of its frame: the nearest is "
                f"about {skew:.1g} s off. Both need one clock (RealSense: enable_sync), and depth "
                "must keep up."
            )
        return frame

    def calibration(self, header: Header, settings: ExtractorSettings) -> tuple[Intrinsics, Lens]:
        if (info := self.info.latest) is None:
            raise DepthError(f"Nothing has come on {self.info.topic}. Give camera_info_topic.")
        if settings.check_alignment and _differ(info.header, header):
            raise DepthError(
                f"{self.info.topic} describes the frame {info.header.frame_id}, and the image is "
                f"in {header.frame_id}. Give the colour camera's info. If this is it, set the "
                "extractor's check_alignment to false."
            )
        if settings.rectification == "auto":
            return calibration_of(info, rectified=is_rectified(self._image_topic, info))
        return calibration_of(info, rectified=settings.rectification == "rectified")

    def _check_alignment(self, colour: Header, depth: Header) -> None:
        if _differ(colour, depth):
            raise DepthError(
                f"The depth image is in the frame {depth.frame_id} and the colour image in "
                f"{colour.frame_id}, so they are not aligned. {_ALIGN}"
            )
        own, theirs = self._own_info.latest, self.info.latest
        if own and theirs and not _differ(own.header, depth):
            agree = [a.has_view_of(b) for a in _views(own) for b in _views(theirs)]
            if agree and not any(agree):
                raise DepthError(
                    f"By {self._own_info.topic} the depth image has another field of view than "
                    f"the colour image, so they are not aligned. {_ALIGN}"
                )

    def _keep(self, data: bytes, kind: type) -> None:
        with self._arrival:
            self._recent.append(SerializedFrame(data, kind, time.monotonic()))
            self._arrival.notify_all()


def _stamp(frame: SerializedFrame) -> int:
    return to_nanoseconds(frame.header.stamp)


def _differ(one: Header, other: Header) -> bool:
    """An empty frame says nothing, and tf2 drops a leading slash."""
    return len({header.frame_id.lstrip("/") for header in (one, other)} - {""}) > 1


def _views(info: Any) -> list[Intrinsics]:
    views = []
    for rectified in (False, True):
        with suppress(DepthError):
            views.append(calibration_of(info, rectified=rectified)[0])
    return views
