"""A short look at the ROS graph, for `clp-snn doctor`. It publishes nothing."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from clp_snn_ros.ros.image_input import KINDS, ImageInput

PATIENCE = 4.0  # Seconds for discovery and one frame.


class Sighting(NamedTuple):
    topic: str
    image: Any  # None if no frame came.
    explanation: str


def describe_ros() -> str:
    """Start a node, and say where it runs."""
    with _node("/") as node:
        return f"{get_rmw_implementation_identifier()}, domain {node.context.get_domain_id()}"


def try_messages() -> None:
    """Use the generated libraries, some of which are opened only when an endpoint needs them."""
    from clp_snn_ros.msg import Feature
    from clp_snn_ros.srv import Undo

    deserialize_message(serialize_message(Feature()), Feature)
    with _node("/") as node:
        node.create_client(Undo, "~/undo")


def look_for_camera(namespace: str, topic: str | None) -> Sighting:
    """One frame from the topic, or else from wherever the namespace's extractor gets its own."""
    frames: list[Any] = []
    with _node(namespace) as node:
        executor = SingleThreadedExecutor(context=node.context)
        executor.add_node(node)
        camera = ImageInput(node, lambda data, kind: frames.append(deserialize_message(data, kind)))
        deadline = time.monotonic() + PATIENCE
        while not frames and time.monotonic() < deadline:
            camera.topic = topic or _extractors_topic(node) or camera.topic
            camera.refresh()
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()
        found = camera.source.topic if camera.source else camera.topic
        return Sighting(found, frames[0] if frames else None, camera.explain_silence())


def _extractors_topic(node: Node) -> str | None:
    extractor = ("feature_extractor", node.get_namespace())
    if extractor not in node.get_node_names_and_namespaces():
        return None
    subscriptions = node.get_subscriber_names_and_types_by_node(*extractor)
    return next((topic for topic, kinds in subscriptions if KINDS.keys() & kinds), None)


@contextmanager
def _node(namespace: str) -> Iterator[Node]:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        name = f"doctor_{uuid.uuid4().hex[:8]}"
        node = Node(name, namespace=namespace, context=context, enable_rosout=False)
        try:
            yield node
        finally:
            node.destroy_node()
    finally:
        context.try_shutdown()
