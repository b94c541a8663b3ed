"""Messages as libraries other than rosbag2 name and serialise them, turned into those of ROS 2."""

import base64
import json
import re
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from clp_snn_ros.bags.message_types import COMPRESSED_IMAGE, IMAGE, typestore

ENCODINGS = ("cdr", "ros1", "json", "protobuf")

_FOXGLOVE = {
    "RawImage": (IMAGE, "uint32 width\nuint32 height\nstring encoding\nuint32 step\nuint8[] data"),
    "CompressedImage": (COMPRESSED_IMAGE, "uint8[] data\nstring format"),
}
_LAYOUTS = {  # After the header. "I" and "B" as in `struct`, "s" for text and "b" for bytes.
    IMAGE: {
        "height": "I",
        "width": "I",
        "encoding": "s",
        "is_bigendian": "B",
        "step": "I",
        "data": "b",
    },
    COMPRESSED_IMAGE: {"format": "s", "data": "b"},
}
# The second version of CDR differs from the first only for fields of 8 bytes, and images have none.
_PLAIN_CDR2 = {b"\0\x06": b"\0\0", b"\0\x07": b"\0\1"}


class Dialect(NamedTuple):
    """How a bag describes the messages of a topic."""

    type: str
    encoding: str = "cdr"
    schema: bytes = b""  # Read only for protobuf.

    @property
    def kind(self) -> str:
        """The ROS 2 type that the messages are turned into, in rosbag2's spelling."""
        package, name = _package_and_name(self.type)
        if self._is_foxglove and name in _FOXGLOVE:
            return _FOXGLOVE[name][0]
        return f"{package}/msg/{name}" if package else self.type

    @property
    def _is_foxglove(self) -> bool:
        return _package_and_name(self.type)[0] in ("foxglove", "foxglove_msgs")

    def parse(self, data: bytes) -> tuple[bytes, Any]:
        """A message as ROS 2 serialises it, and parsed. Raises whatever a parser stumbles on."""
        cdr = self._to_cdr(data)
        try:
            return cdr, typestore().deserialize_cdr(cdr, self.kind)
        except SerdeError:
            cdr = _serialised(self.kind, _loose_fields(self.kind, cdr))
            return cdr, typestore().deserialize_cdr(cdr, self.kind)

    def _to_cdr(self, data: bytes) -> bytes:
        if self.encoding == "json":
            return _serialised(self.kind, json.loads(data))
        if self.encoding == "protobuf":
            return _serialised(self.kind, _protobuf_class(self.type, self.schema).FromString(data))
        if self.encoding == "cdr" and self.kind in (IMAGE, COMPRESSED_IMAGE):
            data = _PLAIN_CDR2[data[:2]] + data[2:] if data[:2] in _PLAIN_CDR2 else data
        if self._is_foxglove:
            store, name = _foxglove_store(), f"foxglove_msgs/msg/{_package_and_name(self.type)[1]}"
            parse = store.deserialize_ros1 if self.encoding == "ros1" else store.deserialize_cdr
            return _serialised(self.kind, parse(data, name))
        return bytes(typestore().ros1_to_cdr(data, self.kind)) if self.encoding == "ros1" else data


@lru_cache(maxsize=1024)
def _package_and_name(spelt: str) -> tuple[str, str]:
    """From sensor_msgs/Image, sensor_msgs::msg::dds_::Image_, ros.sensor_msgs.Image and so on."""
    parts = re.split(r"/|::|\.|__", spelt.strip())
    parts = [part for part in parts if part not in ("", "msg", "dds_", "idl", "ros", "ros2")]
    return (parts[0], parts[1].removesuffix("_")) if len(parts) == 2 else ("", spelt)


@lru_cache(maxsize=1)
def _foxglove_store() -> Typestore:
    store = get_typestore(Stores.EMPTY)
    for name, (_, fields) in _FOXGLOVE.items():
        definition = f"builtin_interfaces/Time timestamp\nstring frame_id\n{fields}"
        store.register(get_types_from_msg(definition, f"foxglove_msgs/msg/{name}"))
    store.register(get_types_from_msg("int32 sec\nuint32 nanosec", "builtin_interfaces/msg/Time"))
    return store


@lru_cache(maxsize=16)
def _protobuf_class(name: str, schema: bytes) -> Any:
    from google.protobuf import descriptor_pb2, message_factory  # type: ignore[import-untyped]

    return message_factory.GetMessages(descriptor_pb2.FileDescriptorSet.FromString(schema).file)[
        name
    ]


def _loose_fields(kind: str, cdr: bytes) -> dict[str, Any]:
    """An image as Fast CDR reads it, and rosbags does not. Those who serialise by hand leave out
    the end of a text, or store the whole of a larger buffer."""
    order, place, fields = {b"\0\0": ">", b"\0\1": "<"}[cdr[:2]], 4, {}
    for name, code in {"sec": "I", "nanosec": "I", "frame_id": "s", **_LAYOUTS[kind]}.items():
        size = 1 if code == "B" else 4
        place += -place % size
        (value,) = struct.unpack_from(order + ("B" if code == "B" else "I"), cdr, place)
        place += size
        if code in "sb":
            (value,), place = struct.unpack_from(f"{value}s", cdr, place), place + value
        fields[name] = value.rstrip(b"\0").decode(errors="replace") if code == "s" else value
    return {"stamp": fields, **fields}


def _field(message: Any, *names: str, default: Any = 0) -> Any:
    """The first of these fields that a parsed message, or a JSON object, has."""
    for name in names:
        value = message.get(name) if isinstance(message, Mapping) else getattr(message, name, None)
        if value is not None:
            return value
    return default


def _serialised(kind: str, message: Any) -> bytes:
    store = typestore()
    origin = _field(message, "header", default=message)
    stamp = _field(origin, "stamp", "timestamp")
    time = store.types["builtin_interfaces/msg/Time"](
        _field(stamp, "sec", "secs", "seconds"), _field(stamp, "nanosec", "nsec", "nsecs", "nanos")
    )
    header = store.types["std_msgs/msg/Header"](time, _field(origin, "frame_id", default=""))
    data = _field(message, "data", default=b"")
    data = base64.b64decode(data) if isinstance(data, str) else data
    pixels = np.array(data, np.uint8) if isinstance(data, list) else np.frombuffer(data, np.uint8)
    fields = {
        name: pixels if name == "data" else _field(message, name, default="" if code == "s" else 0)
        for name, code in _LAYOUTS[kind].items()
    }
    return bytes(store.serialize_cdr(store.types[kind](header, **fields), kind))
