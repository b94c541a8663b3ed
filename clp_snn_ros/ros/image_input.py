"""Subscribes to a camera in whatever form it publishes: raw or compressed, reliable or not."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.picture_files import read_header
from clp_snn_ros.vision.pictures import Pixels

KINDS = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}

_HEADER_BYTES = 1024


@dataclass(eq=False)
class SerializedFrame:
    """An image as it arrived, so that one which is never looked at costs next to nothing."""

    data: bytes
    kind: type
    arrived: float
    id: int = 0  # Given when it is looked at,
    number: int = 0  # as is its number in the `Follower`.

    @cached_property
    def header(self) -> Header:
        """An image begins with its header, which can be read without the pixels."""
        try:
            return deserialize_message(self.data[:_HEADER_BYTES], Header)
        except (RuntimeError, UnicodeError):
            return Header()

    def message(self) -> Any:
        image = deserialize_message(self.data, self.kind)
        self.header = image.header
        return image

    def size(self) -> tuple[int, int]:
        """The width and the height, without decoding."""
        image = self.message()
        shape = image if self.kind is Image else read_header(io.BytesIO(image.data))
        return shape.width, shape.height

    def decode(self) -> Pixels:
        return decode(self.message())


class Offer(NamedTuple):
    topic: str
    kind: type
    reliability: Any


class ImageInput:
    """Hands on each frame still serialised. A topic with no publisher gives way to the first of
    its `transports` that has one."""

    def __init__(
        self,
        node: Node,
        on_frame: Callable[[bytes, type], None],
        topic: str = "image",
        transports: Sequence[str] = ("compressed",),
    ) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.source: Offer | None = None
        self._node, self._on_frame, self._transports = node, on_frame, transports
        self._subscription: Any = None

    def refresh(self) -> None:
        """Follow the publishers as they are now. While there is none, keep the subscription."""
        topics = self.topic, *(f"{self.topic}/{transport}" for transport in self._transports)
        source = next(filter(None, map(self._offered, topics)), None)
        if source is None or source == self.source:
            return
        self.close()
        self.source = source
        self._subscription = self._node.create_subscription(
            source.kind,
            source.topic,
            lambda data: self._on_frame(data, source.kind),
            QoSProfile(depth=2, reliability=source.reliability),
            raw=True,
        )

    @property
    def is_offered(self) -> bool:
        return bool(self.source and self._node.count_publishers(self.source.topic))

    def explain_silence(self) -> str:
        if self.source and self.is_offered:
            return f"Waiting for images on {self.source.topic}, whose publisher is silent."
        others = image_topics(self._node)
        offer = f"Image topics: {', '.join(others)}." if others else "No image topic exists."
        return f"Waiting for images on {self.topic}. {offer}"

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription = self.source = None

    def _offered(self, topic: str) -> Offer | None:
        cameras = [
            p for p in self._node.get_publishers_info_by_topic(topic) if p.topic_type in KINDS
        ]
        if not cameras:
            return None
        # Best effort connects to any camera, but loses a whole frame with any one packet.
        reliable = all(p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in cameras)
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        return Offer(topic, KINDS[cameras[0].topic_type], reliability)


def image_topics(node: Node) -> list[str]:
    """Those that have a publisher, other than our own drawings."""
    return [
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if KINDS.keys() & kinds
        and node.count_publishers(topic)
        and not topic.endswith("/annotated_image")
    ]


def without_transport(topic: str) -> str:
    return topic.removesuffix("/compressed").removesuffix("/compressedDepth")


def info_topic_of(image_topic: str) -> str:
    """By the convention of `image_transport`, a camera's info lies beside its image."""
    return f"{without_transport(image_topic).rpartition('/')[0]}/camera_info"
