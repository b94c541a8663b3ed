"""The message types that bags hold, known without ROS and without a bag's own definitions."""

from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.installation.paths import share_directory

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
LABEL = "clp_snn_ros/msg/Label"
NAMED_BOX = "clp_snn_ros/msg/NamedBox"
BOX_LABELS = "clp_snn_ros/msg/BoxLabels"

PROTOCOL_KEY = "clp_snn_protocol"  # In the custom data of a bag's metadata.


@cache
def typestore() -> Typestore:
    store = get_typestore(Stores.ROS2_HUMBLE)
    for kind in (LABEL, NAMED_BOX, BOX_LABELS):
        file = share_directory() / "msg" / f"{kind.rpartition('/')[2]}.msg"
        store.register(get_types_from_msg(file.read_text(encoding="utf-8"), kind))
    return store


def image_message(frame: Frame) -> Any:
    """The frame's message, for `vision.decoding.decode`."""
    return typestore().deserialize_cdr(frame.cdr, COMPRESSED_IMAGE if frame.compressed else IMAGE)
