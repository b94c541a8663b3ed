"""The boxes of a detector that the robot already runs, in whichever message type it has."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.scene.boxes import Box, as_box

TYPES = (
    "vision_msgs/msg/Detection2DArray",
    "yolo_msgs/msg/DetectionArray",
    "depthai_ros_msgs/msg/SpatialDetectionArray",
)
# Nanoseconds. An OAK's driver stamps an image and its boxes by two readings of the clock.
STAMP_TOLERANCE = 2_000_000

_NETWORK_SIDE = 640  # The usual largest input of a detector.
_ENOUGH_FRAMES = 30
_DOUBT = (
    "A detector's boxes {} the image of {}x{}. If they are in its network's pixels, set the "
    "extractor's detector_size and detector_fit."
)


class DetectorError(ClpSnnError):
    """A detector's messages cannot be read."""


class DetectorTopic:
    """Subscribes to whichever of the known types the topic's publisher has."""

    def __init__(self, node: Node, topic: str, on_array: Callable[[Any], None]) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.kind = ""
        self._node, self._on_array = node, on_array
        self._subscription: Any = None

    def refresh(self) -> bool:
        """Whether a detector is there. One that cannot be read is an error."""
        offers = {p.topic_type for p in self._node.get_publishers_info_by_topic(self.topic)}
        if offers and self.kind not in offers:
            self.close()
            kind = next((known for known in TYPES if known in offers), min(offers))
            self._subscription = self._node.create_subscription(
                message_class(kind, self.topic), self.topic, self._on_array, qos_profile_sensor_data
            )
            self.kind = kind
        return bool(offers)

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription, self.kind = None, ""


def message_class(kind: str, topic: str) -> Any:
    if kind not in TYPES:
        raise DetectorError(f"{topic} has the type {kind}. Boxes must be {' or '.join(TYPES)}.")
    package, _, name = kind.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise DetectorError(
            f"{topic} has the type {kind}, and {package} cannot be imported. Install that "
            "package, and source its workspace before starting the extractor."
        ) from None


def boxes_of(array: Any) -> list[tuple[str, Box]]:
    """Each detection's id and box. A box that is turned gives the upright one around it."""
    return [
        (one.id if hasattr(one, "id") else one.tracking_id, _upright(one.bbox))
        for one in array.detections
    ]


class BoxReader:
    """Brings one detector's boxes into the image's pixels. No message says which pixels they are
    in, so it also watches for signs that the settings are wrong."""

    def __init__(self) -> None:
        self.ids_repeat = False  # Then they are classes, as an OAK's are, and tell no box apart.
        self._frames, self._reach = 0, 0.0

    def read(
        self, array: Any, size: tuple[int, int], settings: ExtractorSettings
    ) -> tuple[list[tuple[str, Box]], str]:
        """The ids and boxes in an image of this width and height, and what is amiss, if any."""
        if not (given := boxes_of(array)):
            return [], ""
        ids, boxes = [name for name, _ in given], np.array([box for _, box in given])
        named = list(filter(None, ids))
        self.ids_repeat |= len(set(named)) < len(named)
        if any(settings.detector_size):
            boxes = to_image(boxes, size, settings.detector_size, settings.detector_fit)
        elif (np.abs(boxes) < 2).all():  # Shares of the picture.
            boxes = to_image(boxes, size, (1, 1), "stretch")
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2
        inside = ((centres >= 0) & (centres <= size)).all(axis=1)
        self._frames += 1
        self._reach = max(self._reach, boxes[inside].max(initial=0))

        doubt = "" if inside.all() else _DOUBT.format("lie outside", *size)
        if self._frames >= _ENOUGH_FRAMES:
            doubt = doubt or self.corner_doubt(size, settings)
        kept = zip(ids, boxes, inside, strict=True)
        return [("" if self.ids_repeat else n, as_box(box)) for n, box, ok in kept if ok], doubt

    def corner_doubt(self, size: tuple[int, int], settings: ExtractorSettings) -> str:
        if any(settings.detector_size) or not 0 < self._reach <= min(_NETWORK_SIDE, max(size) / 2):
            return ""
        return _DOUBT.format("keep to the upper left of", *size)


def to_image(boxes: Any, size: Sequence[float], network: Sequence[float], fit: str) -> Any:
    """From the pixels of a network, into which an image of `size` was fitted in this way."""
    scale = np.divide(network, size)
    if fit != "stretch":
        scale[:] = scale.max() if fit == "crop" else scale.min()
    margin = np.zeros(2) if fit == "pad_corner" else (network - scale * size) / 2
    return (boxes - np.tile(margin, 2)) / np.tile(scale, 2)


def _upright(box: Any) -> Box:
    centre = getattr(box.center, "position", box.center)  # vision_msgs 3 has no `position`.
    width, height = (box.size.x, box.size.y) if hasattr(box, "size") else (box.size_x, box.size_y)
    angle = box.center.theta
    cos, sin = (abs(math.cos(angle)), abs(math.sin(angle))) if math.isfinite(angle) else (1, 0)
    across, down = cos * width + sin * height, sin * width + cos * height
    return centre.x - across / 2, centre.y - down / 2, centre.x + across / 2, centre.y + down / 2
