"""Bags written by the MCAP project's own libraries."""

import base64
import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from google.protobuf import descriptor_pb2, message_factory, timestamp_pb2
from mcap.writer import CompressionType, IndexType, Writer
from mcap_ros1.writer import Writer as Ros1Writer
from mcap_ros2.writer import Writer as Ros2Writer
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import COMPRESSED_IMAGE, IMAGE, image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import to_jpeg

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
LAYOUT = {"height": 2, "width": 3, "encoding": "rgb8", "step": 9}
NUMBERS = list(range(6))


def pixels(number):
    return bytes([number, 100, 200] * 6)


def image(number, store=ROS2):
    stamp = store.types["builtin_interfaces/msg/Time"](number, 7)
    header = store.types["std_msgs/msg/Header"](*[0] * (store is ROS1), stamp, "eye")
    data = np.frombuffer(pixels(number), np.uint8)
    return store.types[IMAGE](header, is_bigendian=0, data=data, **LAYOUT)


def cdr(number, **options):
    return bytes(ROS2.serialize_cdr(image(number), IMAGE, **options))


def write(path, kind=IMAGE, encoding="cdr", serialise=cdr, *, order=NUMBERS, **options):
    profile, schema = options.pop("profile", "ros2"), options.pop("schema", b"")
    topic = options.pop("topic", "camera/image")
    with (path / "a.mcap").open("wb") as file:
        writer = Writer(file, chunk_size=200, **options)
        writer.start(profile)
        channel = writer.register_channel(
            topic, encoding, writer.register_schema(kind, "ros2msg", schema)
        )
        for number in order:
            writer.add_message(channel, number * 10**8, serialise(number), 0)
        writer.finish()
    return path / "a.mcap"


def check(bag, topic=None):
    with BagReader(bag, topic) as reader:
        messages = [image_message(frame) for frame in reader]
    assert (reader.count, reader.warnings) == (6, [])
    assert [decode(message).tobytes() for message in messages] == list(map(pixels, NUMBERS))
    header = messages[5].header
    assert (header.stamp.sec, header.stamp.nanosec, header.frame_id) == (5, 7, "eye")


@pytest.mark.parametrize(
    "kind",
    [
        "sensor_msgs/Image",
        "/sensor_msgs/msg/Image",
        "sensor_msgs.msg.Image",
        "sensor_msgs::msg::Image",
        "sensor_msgs::msg::dds_::Image_",
        "sensor_msgs__msg__Image",
    ],
)
def test_a_type_is_known_in_any_spelling(tmp_path, kind):
    check(write(tmp_path, kind, topic="rt/camera/image"), "/camera/image")


def test_so_is_that_of_a_database(tmp_path):
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        link = writer.add_connection("/image", IMAGE, typestore=ROS2)
        for number in NUMBERS:
            writer.write(link, number, cdr(number))
    with closing(sqlite3.connect(tmp_path / "bag/bag.db3")) as database, database:
        database.execute("UPDATE topics SET type = 'sensor_msgs/Image', name = 'image'")
    check(tmp_path / "bag")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"profile": ""},
        {"use_chunking": False},
        {"use_statistics": False},
        {"index_types": IndexType.NONE},
        {"index_types": IndexType.CHUNK},
        {"index_types": IndexType.CHUNK, "use_statistics": False},
        {"repeat_channels": False},
        {"repeat_schemas": False},
        {"use_summary_offsets": False, "compression": CompressionType.LZ4},
    ],
    ids=str,
)
def test_frames_play_in_time_order_whatever_a_writer_leaves_out(tmp_path, options):
    check(write(tmp_path, order=[1, 0, 2, 5, 3, 4], **options))


@pytest.mark.parametrize(
    "serialise",
    [
        lambda number: cdr(number, little_endian=False),
        lambda number: b"\0\7\0\2" + cdr(number)[4:] + bytes(2),
        lambda number: cdr(number) + bytes(100),
        lambda number: cdr(number).replace(b"\4\0\0\0eye", b"\3\0\0\0eye"),
    ],
    ids=["big-endian", "version 2", "a larger buffer", "text without its end"],
)
def test_other_forms_of_cdr_are_read(tmp_path, serialise):
    check(write(tmp_path, serialise=serialise))


def test_a_bag_of_mcap_ros2_support_plays(tmp_path):
    with Ros2Writer(str(tmp_path / "a.mcap")) as writer:
        schema = writer.register_msgdef(
            "sensor_msgs/Image", ROS2.generate_msgdef(IMAGE, ros_version=2)[0]
        )
        for number in NUMBERS:
            header = {"stamp": {"sec": number, "nanosec": 7}, "frame_id": "eye"}
            message = {"header": header, "data": pixels(number), **LAYOUT}
            writer.write_message("/image", schema, message, log_time=number)
    check(tmp_path / "a.mcap")


def test_a_bag_of_mcap_ros1_support_plays(tmp_path):
    class Image(int):
        """What the writer uses of a class from genpy."""

        _type, _full_text = "sensor_msgs/Image", ROS1.generate_msgdef(IMAGE)[0]

        def serialize(self, buffer):
            buffer.write(ROS1.serialize_ros1(image(self, ROS1), IMAGE))

    with Ros1Writer(str(tmp_path / "a.mcap")) as writer:
        for number in NUMBERS:
            writer.write_message("/image", Image(number), log_time=number + 1)
    check(tmp_path / "a.mcap")


def test_foxgloves_image_is_read_from_json(tmp_path):
    def serialise(number):
        origin = {"timestamp": {"sec": number, "nsec": 7}, "frame_id": "eye"}
        data = base64.b64encode(pixels(number)).decode()
        return json.dumps({**origin, **LAYOUT, "data": data}).encode()

    check(write(tmp_path, "foxglove.RawImage", "json", serialise, profile=""))


def test_foxgloves_image_is_read_from_cdr(tmp_path):
    def serialise(number):
        fields = number, 7, 4, b"eye", 3, 2, 5, b"rgb8", 9, 18, pixels(number)
        return b"\0\1\0\0" + struct.pack("<iII4sIII8sII18s", *fields)

    check(write(tmp_path, "foxglove_msgs/msg/RawImage", "cdr", serialise))


def test_foxgloves_image_is_read_from_protobuf(tmp_path):
    files = descriptor_pb2.FileDescriptorSet()
    timestamp_pb2.DESCRIPTOR.CopyToProto(files.file.add())
    file = files.file.add(name="a.proto", package="foxglove", dependency=[files.file[0].name])
    fields = file.message_type.add(name="CompressedImage").field
    fields.add(name="timestamp", number=1, type=11, type_name=".google.protobuf.Timestamp")
    fields.add(name="data", number=2, type=12)
    kind = message_factory.GetMessages(files.file)["foxglove.CompressedImage"]
    jpeg = to_jpeg(np.full((8, 8, 3), (200, 9, 9), np.uint8))

    def serialise(number):
        return kind(timestamp={"seconds": number}, data=jpeg).SerializeToString()

    options = {"profile": "", "schema": files.SerializeToString()}
    with BagReader(
        write(tmp_path, "foxglove.CompressedImage", "protobuf", serialise, **options)
    ) as bag:
        messages = [ROS2.deserialize_cdr(frame.cdr, COMPRESSED_IMAGE) for frame in bag]
    assert [(m.header.stamp.sec, bytes(m.data)) for m in messages] == [(n, jpeg) for n in NUMBERS]


@pytest.mark.parametrize(
    ("kind", "encoding", "reason"),
    [
        ("foxglove.RawImage", "flatbuffer", "foxglove.RawImage as flatbuffer"),
        ("foxglove.CompressedVideo", "protobuf", "Video such as H.264"),
        ("my_msgs/Image", "cdr", "my_msgs/Image as cdr"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_type(tmp_path, kind, encoding, reason):
    with pytest.raises(BagError, match=reason):
        BagReader(write(tmp_path, kind, encoding))


def test_chunks_within_chunks_are_not_followed(tmp_path):
    record = b""
    for _ in range(2000):
        body = bytes(32) + struct.pack("<Q", len(record)) + record
        record = struct.pack("<BQ", 6, len(body)) + body
    (tmp_path / "a.mcap").write_bytes(b"\x89MCAP0\r\n" + record)
    with pytest.raises(BagError, match="no images"):
        BagReader(tmp_path / "a.mcap")
