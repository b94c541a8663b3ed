import cv2
import numpy as np
import pytest
import yaml
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import CompressedImage
from support.photos import photo

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.msg import Label
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import to_jpeg

RGB = photo("coffee", 32, 24)
SHOTS = [
    Shot(to_jpeg(RGB), "mug"),
    Shot(RGB, None, step=1),
    Shot(cv2.imencode(".bmp", RGB[..., ::-1])[1].tobytes(), "杯子", test=True, step=2),
]


@pytest.fixture
def bag(tmp_path):
    assert write_bag(tmp_path / "new" / "bag", iter(SHOTS), {"shots": None}, fps=4) == 3
    return tmp_path / "new" / "bag"


def test_what_is_written_is_read_back_without_loss(bag):
    with BagReader(bag) as reader:
        frames = list(reader)
    assert (reader.protocol, reader.warnings) == ({"shots": None}, [])
    assert [(f.label, f.test, f.step) for f in frames] == [(s.label, s.test, s.step) for s in SHOTS]
    assert np.diff([frame.time_ns for frame in frames]).tolist() == [250_000_000] * 2
    assert image_message(frames[0]).data.tobytes() == SHOTS[0].image
    assert all(np.array_equal(decode(image_message(frame)), RGB) for frame in frames[1:])


def test_ros_reads_each_label_just_before_its_image(bag):
    with AnyReader([bag]) as reader:
        messages = list(reader.messages())
        assert reader.deserialize(messages[0][2], messages[0][0].msgtype).label == "mug"
    assert [link.topic for link, _, _ in messages] == [
        "/clp_snn/label",
        "/clp_snn/image/compressed",
    ] * 3
    label = deserialize_message(messages[4][2], Label)
    assert (label.label, label.test, label.step, label.sample_id) == ("杯子", True, 2, 0)
    assert label.header == deserialize_message(messages[5][2], CompressedImage).header


def test_the_metadata_suits_both_humble_and_jazzy(bag):
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["relative_file_paths"]) == (8, ["bag.mcap"])
    assert all(isinstance(value, str) for value in metadata["custom_data"].values())
    for topic in metadata["topics_with_message_count"]:
        assert topic["topic_metadata"]["offered_qos_profiles"] == ""


def test_a_bag_is_never_overwritten(bag):
    before = (bag / "bag.mcap").read_bytes()
    with pytest.raises(BagError, match="exists"):
        write_bag(bag, SHOTS[:1])
    assert (bag / "bag.mcap").read_bytes() == before


@pytest.mark.parametrize("shots", [[], [*SHOTS, Shot(b"junk")], [*SHOTS, Shot(RGB, "a\0")]])
def test_a_failure_leaves_nothing_behind(tmp_path, shots):
    with pytest.raises(ClpSnnError):
        write_bag(tmp_path / "bag", shots)
    assert not list(tmp_path.iterdir())
