"""Writing labelled pictures as a rosbag2 that `ros2 bag play` can play into a running graph."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import (
    BOX_LABELS,
    COMPRESSED_IMAGE,
    LABEL,
    NAMED_BOX,
    PROTOCOL_KEY,
    typestore,
)
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import Pixels, check_rgb

IMAGE_TOPIC = "/clp_snn/image/compressed"
LABEL_TOPIC = "/clp_snn/label"
BOX_LABELS_TOPIC = "/clp_snn/box_labels"

_SECOND = 10**9
_FIRST_STAMP = _SECOND  # Fixed, so that equal shots give equal bags. In ROS, 0 means no stamp.


@dataclass(frozen=True)
class Shot:
    """A picture, as an image file's bytes or as RGB pixels, and the truth about it."""

    image: bytes | Pixels = field(repr=False)
    label: str | None = None
    test: bool = False
    step: int = 0
    boxes: Sequence[tuple[str, Box]] | None = None  # For scene mode, in place of the label.


def write_bag(
    path: str | os.PathLike[str],
    shots: Iterable[Shot],
    protocol: Mapping[str, Any] | None = None,
    fps: float = 10.0,
) -> int:
    """Write the shots, one at a time, to a new MCAP bag, and return their number.

    JPEG and PNG files are stored as they are, and all else losslessly. `protocol` is kept as JSON
    for `BagReader.protocol`. The bag appears at `path` only once it is whole.
    """
    target = Path(path).expanduser()
    if os.path.lexists(target):
        raise BagError(f"{target} exists, and is never overwritten. Choose another name.")
    if not (math.isfinite(fps) and 0.001 <= fps <= 1000):
        raise BagError(f"A bag can have from 0.001 to 1000 frames a second, not {fps}.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        # Humble cannot parse the QoS profiles of version 9, and Jazzy needs the custom data.
        with Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            writer.set_custom_data(PROTOCOL_KEY, json.dumps(dict(protocol or {})))
            count = _write_shots(writer, shots, fps)
        if not count:
            raise BagError(f"There are no pictures to write to {target}.")
        draft.rename(target)
    return count


def _write_shots(writer: Writer, shots: Iterable[Shot], fps: float) -> int:
    store = typestore()
    types: Mapping[str, Any] = store.types
    # With no QoS profile recorded, the player's is reliable and volatile, which suits any reader.
    images = writer.add_connection(IMAGE_TOPIC, COMPRESSED_IMAGE, typestore=store)
    truths: dict[str, Any] = {}
    count = 0
    for shot in shots:
        time = _FIRST_STAMP + round(count * _SECOND / fps)
        stamp = types["builtin_interfaces/msg/Time"](*divmod(time, _SECOND))
        header = types["std_msgs/msg/Header"](stamp, "camera")
        topic, kind, truth = _truth(shot, header, types)
        if topic not in truths:
            truths[topic] = writer.add_connection(topic, kind, typestore=store)
        image = types[COMPRESSED_IMAGE](header, *_encode(shot.image))
        writer.write(truths[topic], time - 1, store.serialize_cdr(truth, kind))
        writer.write(images, time, store.serialize_cdr(image, COMPRESSED_IMAGE))
        count += 1
    return count


def _truth(shot: Shot, header: Any, types: Mapping[str, Any]) -> tuple[str, str, Any]:
    """The topic, type and message that say what a shot shows."""
    common = {"header": header, "test": bool(shot.test), "step": int(shot.step)}
    if shot.boxes is None:
        name = clean_name(shot.label) if shot.label else ""
        return LABEL_TOPIC, LABEL, types[LABEL](sample_id=0, label=name, **common)
    boxes = [types[NAMED_BOX](clean_name(name), np.array(box, float)) for name, box in shot.boxes]
    return BOX_LABELS_TOPIC, BOX_LABELS, types[BOX_LABELS](boxes=boxes, **common)


def _encode(image: bytes | Pixels) -> tuple[str, Pixels]:
    if isinstance(image, bytes):
        if image.startswith((b"\xff\xd8", b"\x89PNG")):
            return "png" if image.startswith(b"\x89") else "jpeg", np.frombuffer(image, np.uint8)
        image = decode_file(image)
    return "png", cv2.imencode(".png", cv2.cvtColor(check_rgb(image), cv2.COLOR_RGB2BGR))[1].ravel()
