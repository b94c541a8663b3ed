"""Subscribes to a camera in whatever form it publishes: raw or compressed, reliable or not."""

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

KINDS = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}


class Source(NamedTuple):
    topic: str
    kind: type
    reliability: Any


class ImageInput:
    """Hands on each frame still serialised, so that one which is dropped costs next to nothing."""

    def __init__(
        self, node: Node, on_frame: Callable[[bytes, type], None], topic: str = "image"
    ) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.source: Source | None = None
        self._node = node
        self._on_frame = on_frame
        self._subscription: Any = None

    def refresh(self) -> None:
        """Follow the publishers as they are now. While there is none, keep the subscription."""
        source = self._offered(self.topic) or self._offered(f"{self.topic}/compressed")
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

    def explain_silence(self) -> str:
        if self.source and self._node.count_publishers(self.source.topic):
            return f"Waiting for images on {self.source.topic}, whose publisher is silent."
        others = [
            topic
            for topic, kinds in self._node.get_topic_names_and_types()
            if KINDS.keys() & kinds
            and self._node.count_publishers(topic)
            and not topic.endswith("/annotated_image")
        ]
        offer = f"Image topics: {', '.join(others)}." if others else "No image topic exists."
        return f"Waiting for images on {self.topic}. {offer}"

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription = self.source = None

    def _offered(self, topic: str) -> Source | None:
        cameras = [
            p for p in self._node.get_publishers_info_by_topic(topic) if p.topic_type in KINDS
        ]
        if not cameras:
            return None
        # Best effort connects to any camera, but loses a whole frame with any one packet.
        reliable = all(p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in cameras)
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        return Source(topic, KINDS[cameras[0].topic_type], reliability)
