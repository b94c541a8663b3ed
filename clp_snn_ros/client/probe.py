"""A short look at the ROS graph, for `clp-snn doctor`. It publishes nothing."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.utilities import get_rmw_implementation_identifier

from clp_snn_ros.client.connection import Connection
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.image_input import (
    ImageInput,
    SerializedFrame,
    image_topics,
    info_topic_of,
    without_transport,
)
from clp_snn_ros.scene.camera import has_shape_of
from clp_snn_ros.vision.decoding import encoding_of, is_depth

T = TypeVar("T")

PATIENCE = 4.0  # Seconds for discovery and one message.

_DISCOVERY = 1.5  # Seconds in which the publishers on a robot have all made themselves known.
_HELD = 90


class CameraTopics(NamedTuple):
    """A camera that was found. Depth and info are empty unless both are there."""

    image: str
    depth: str = ""
    camera_info: str = ""


class Probe(Connection):
    def __init__(self, namespace: str = "/") -> None:
        super().__init__(namespace, PATIENCE, None)
        self.node: Node = self._node
        self._discovered = time.monotonic() + min(_DISCOVERY, PATIENCE)

    def describe(self) -> str:
        return f"{get_rmw_implementation_identifier()}, domain {self.node.context.get_domain_id()}"

    def try_messages(self) -> None:
        """Some generated libraries are opened only when an endpoint needs them."""
        from clp_snn_ros.msg import Feature
        from clp_snn_ros.srv import Undo

        deserialize_message(serialize_message(Feature()), Feature)
        self._client(Undo, "~/undo")

    def until(self, condition: Callable[[], T]) -> T:
        """The condition's first true value, or its last when the patience has run out."""
        return self._wait(condition, self.timeout)

    def insist(self, attempt: Callable[[], T]) -> T:
        """The first result. When the patience has run out, the last error is raised."""

        def succeeds() -> list[T]:
            with suppress(ClpSnnError):
                return [attempt()]
            return []

        return (self.until(succeeds) or [attempt()])[0]

    def watch(self, topic: str, held: int = _HELD) -> tuple[ImageInput, "deque[SerializedFrame]"]:
        """The input, which wants refreshing, and the latest frames that it has got."""
        frames: deque[SerializedFrame] = deque(maxlen=held)

        def keep(data: bytes, kind: type) -> None:
            frames.append(SerializedFrame(data, kind, time.monotonic()))

        return ImageInput(self.node, keep, topic), frames

    def extractors_topic(self) -> str:
        """The image topic that the namespace's extractor reads, if it is running."""
        self._let_discover()
        namespace, topics = self.node.get_namespace(), list[str]()
        if ("feature_extractor", namespace) not in self.node.get_node_names_and_namespaces():
            return ""

        def on_report(report: Any) -> None:
            for status in report.status:
                if status.name == f"{namespace.rstrip('/')}/feature_extractor":
                    topics.append({v.key: v.value for v in status.values}.get("image topic", ""))

        self.node.create_subscription(DiagnosticArray, "/diagnostics", on_report, 50)
        return (self.until(lambda: topics) or [""])[0]

    def cameras(self) -> list[CameraTopics]:
        """Each colour or mono camera that sends frames, with the depth that is aligned with it."""
        self._let_discover()
        offered = image_topics(self.node)
        plain = [t for t in offered if without_transport(t) not in {*offered} - {t}]
        watched = {topic: self.watch(topic, held=1) for topic in sorted(plain)}
        for images, _ in watched.values():
            images.refresh()
        self.until(lambda: all(frames for _, frames in watched.values()))
        seen = {}
        for topic, (images, frames) in watched.items():
            images.close()
            with suppress(IndexError, RuntimeError):  # Nothing came, or nothing readable.
                seen[topic] = frames[0].message()
        depths = {topic: image for topic, image in seen.items() if _holds_depth(topic, image)}
        return [self._with_depth(t, image, depths) for t, image in seen.items() if t not in depths]

    def _with_depth(self, topic: str, image: Any, depths: dict[str, Any]) -> CameraTopics:
        aligned = [name for name, depth in depths.items() if _looks_aligned(image, depth)]
        if aligned and self.node.count_publishers(info := info_topic_of(topic)):
            return CameraTopics(topic, aligned[0], info)
        return CameraTopics(topic)

    def _let_discover(self) -> None:
        time.sleep(max(self._discovered - time.monotonic(), 0))


def _holds_depth(topic: str, image: Any) -> bool:
    return is_depth(image) or (encoding_of(image) == "mono16" and "depth" in topic)


def _looks_aligned(image: Any, depth: Any) -> bool:
    sizes = [(one.width, one.height) for one in (image, depth) if getattr(one, "height", 0)]
    same_shape = len(sizes) < 2 or has_shape_of(*sizes)
    return bool(same_shape and "" != image.header.frame_id == depth.header.frame_id)
