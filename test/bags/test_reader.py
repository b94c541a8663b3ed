import os
import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import IMAGE, image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.vision.decoding import decode

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_FOXY)
START = 1_700_000_000 * 10**9
CAMERA = {"/camera/image": "rgb8"}
SIZES = {"rgb8": 3, "mono8": 1, "16UC1": 2}
FORMS = ["sqlite3", "sqlite3 file", "sqlite3 message", "mcap", "mcap file", "mcap message"]
FORMS += ["mcap storage", "ros1", "ros1 lz4", "ros1 bz2"]


def image(store, number, encoding="rgb8", side=128):
    """Noise, which no compression shrinks, with the frame's number in its first byte."""
    step = side * SIZES[encoding]
    data = np.random.default_rng(number).integers(0, 256, side * step, np.uint8)
    data[0] = number
    stamp = store.types["builtin_interfaces/msg/Time"](0, 0)
    header = store.types["std_msgs/msg/Header"](*[7] * (store is ROS1), stamp, "camera")
    return store.types[IMAGE](header, side, side, encoding, 0, step, data)


def record(folder, form="mcap", numbers=range(30), cameras=CAMERA, name="bag"):
    """Ten frames a second, beside a topic that nothing can parse. Returns the bag's path."""
    storage, _, compression = form.upper().partition(" ")
    if storage == "ROS1":
        writer, store = rosbag1.Writer(folder / f"{name}.bag"), ROS1
        serialise, foreign = store.serialize_ros1, {"md5sum": "0" * 32}
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin, store = rosbag2.StoragePlugin[storage], ROS2
        writer = rosbag2.Writer(folder / name, version=9, storage_plugin=plugin)
        serialise, foreign = store.serialize_cdr, {"rihs01": "RIHS01_0"}
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    with writer:
        other = writer.add_connection("/other", "odd/msg/Thing", msgdef="?!", **foreign)
        links = {topic: writer.add_connection(topic, IMAGE, typestore=store) for topic in cameras}
        for number in numbers:
            time = START + number * 10**8
            writer.write(other, time, b"junk")
            for topic, encoding in cameras.items():
                writer.write(links[topic], time, serialise(image(store, number, encoding), IMAGE))
    return writer.path


def storage_file(bag):
    return bag if bag.is_file() else next(f for f in bag.iterdir() if f.suffix != ".yaml")


def play(bag, **options):
    with BagReader(bag, **options) as reader:
        numbers = [int(decode(image_message(frame))[0, 0, 0]) for frame in reader]
    return numbers, " ".join(reader.warnings)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_bag_gives_its_frames_as_ros_2_messages(tmp_path, form):
    bag = record(tmp_path, form)
    with BagReader(bag) as reader:
        frames = list(reader)
    assert (reader.topic, reader.count, reader.protocol) == ("/camera/image", 30, {})
    assert not reader.warnings
    assert [frame.time_ns for frame in frames] == [START + n * 10**8 for n in range(30)]
    assert frames[9].cdr == ROS2.serialize_cdr(image(ROS2, 9), IMAGE)
    assert (frames[9].compressed, frames[9].label, frames[9].test) == (False, None, False)


@pytest.mark.parametrize("form", FORMS[:7])
def test_metadata_is_not_needed(tmp_path, form):
    bag = record(tmp_path, form, range(3), name="my bag #1" if "mcap" in form else "bag")
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    numbers, warnings = play(bag)
    assert (numbers, "metadata.yaml is damaged" in warnings) == ([0, 1, 2], True)
    (bag / "metadata.yaml").unlink()
    assert "metadata.yaml is missing" in play(bag)[1]
    assert play(storage_file(bag).rename(tmp_path / "what? 100% #1")) == ([0, 1, 2], "")


@pytest.mark.parametrize("form", FORMS[:-1])
def test_a_bag_that_is_cut_short_plays_what_is_there(tmp_path, form):
    file = storage_file(bag := record(tmp_path, form))
    os.truncate(file, file.stat().st_size // 2)
    numbers, warnings = play(bag)
    assert 10 <= len(numbers) <= 15
    assert numbers == list(range(len(numbers)))
    assert f"{file.name} is cut short" in warnings


def test_frames_after_a_damaged_chunk_still_play(tmp_path):
    file = storage_file(bag := record(tmp_path, "mcap storage", range(70)))
    data = file.read_bytes()
    second = data.index(b"\x28\xb5\x2f\xfd", 10**6)
    file.write_bytes(data[:second] + b"oops" + data[second + 4 :])
    numbers, warnings = play(bag)
    assert numbers == [*range(22), *range(44, 70)]  # A chunk closes past 1 MiB: 22 frames.
    assert "damaged" in warnings


def test_the_log_of_a_killed_recorder_is_read_and_left_alone(tmp_path):
    bag = record(tmp_path, "sqlite3", range(2))
    with closing(sqlite3.connect(bag / "bag.db3", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        rows = [(START + 10**9, bytes(ROS2.serialize_cdr(image(ROS2, 2), IMAGE))), (START, b"\0\1")]
        database.executemany("INSERT INTO messages VALUES (NULL, 2, ?, ?)", rows)
        killed = shutil.copytree(bag, tmp_path / "killed")
    before = {file: file.read_bytes() for file in killed.iterdir()}
    numbers, warnings = play(killed)
    assert numbers == [0, 1, 2]
    assert "1 of the messages on /camera/image cannot be parsed" in warnings
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize("form", ["sqlite3", "mcap file"])
def test_a_split_bag_plays_in_order_and_names_the_parts_that_it_lacks(tmp_path, form):
    (bag := tmp_path / "split").mkdir()
    parts = [storage_file(record(tmp_path, form, [n], name=f"split_{n}")) for n in range(12)]
    parts = [part.rename(bag / part.name) for part in parts]
    listed = ", ".join(f"split/{part.name}" for part in parts)  # As Foxy lists them.
    metadata = f"rosbag2_bagfile_information: {{relative_file_paths: [{listed}]}}"
    (bag / "metadata.yaml").write_text(metadata)
    assert play(bag) == (list(range(12)), "")
    parts[3].unlink()
    parts[11].write_bytes(b"")
    numbers, warnings = play(bag)
    assert numbers == [0, 1, 2, 4, 5, 6, 7, 8, 9, 10]
    assert f"missing: {parts[3].name}" in warnings
    assert f"{parts[11].name} is empty" in warnings


@pytest.mark.parametrize("form", ["sqlite3", "mcap", "mcap file", "ros1"])
def test_frames_are_not_held_in_memory(tmp_path, form):
    bag = record(tmp_path, form, range(250))  # 12 MB.
    play(bag)
    tracemalloc.start()
    play(bag)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e6


@pytest.mark.parametrize(
    ("cameras", "topic", "chosen"),
    [
        ({"/a": "16UC1", "/b": "mono8", "/c": "rgb8"}, None, "/c"),
        ({"/a": "16UC1", "/b": "mono8"}, None, "/b"),
        ({"/a": "rgb8", "/a/compressed": "rgb8", "/clp_snn/annotated_image": "rgb8"}, None, "/a"),
        ({"/a": "rgb8", "/b/compressed": "mono8"}, "b", "/b/compressed"),
    ],
)
def test_the_obvious_camera_is_chosen(tmp_path, cameras, topic, chosen):
    with BagReader(record(tmp_path, "mcap", [0], cameras), topic) as reader:
        assert reader.topic == chosen


@pytest.mark.parametrize(
    ("cameras", "topic", "reason"),
    [
        ({"/left": "rgb8", "/right": "rgb8"}, None, r"--topic:\n  /left \(colour.*\n  /right"),
        ({"/left": "rgb8"}, "/lfet", r"no images on /lfet.*\n  /left"),
        ({"/depth": "16UC1"}, None, "only depth"),
        ({"/depth": "16UC1", "/left": "rgb8"}, "/depth", "only depth"),
        ({}, None, "no images.*/other"),
    ],
)
def test_otherwise_the_choices_are_listed(tmp_path, cameras, topic, reason):
    with pytest.raises(BagError, match=reason):
        BagReader(record(tmp_path, "mcap", [0], cameras), topic)


@pytest.mark.parametrize(
    "start",
    [b"", b"hello", b"\x89MCAP0\r\n", b"#ROSBAG V2.0\n", b"SQLite format 3\0", b"(\xb5/\xfd"],
)
def test_what_is_no_bag_is_refused(tmp_path, start):
    (tmp_path / "a.mcap").write_bytes(start + b"\xff" * 20 * len(start))
    for path in (tmp_path / "a.mcap", tmp_path, tmp_path / "absent"):
        with pytest.raises(BagError):
            BagReader(path)


@pytest.mark.parametrize("origin", [0, START // 10**9])
def test_labels_come_from_time_spans(tmp_path, origin):
    spans = [(0, 0.2, "mug", ""), (0.3, 0.4, "pen", ""), (0.4, 0.5, "mug", "yes"), (9, 10, "a", "")]
    lines = (f"{origin + a:.1f},{origin + b:.1f},{name},{test}\n" for a, b, name, test in spans)
    (tmp_path / "labels.csv").write_text("".join(lines))
    with BagReader(record(tmp_path, numbers=range(6)), labels=tmp_path / "labels.csv") as reader:
        truths = [(frame.label, frame.test, frame.step) for frame in reader]
    mug, none = ("mug", False, 0), (None, False, 0)
    assert truths == [mug, mug, none, ("pen", False, 1), ("mug", True, 1), none]
    assert "(line 4)" in reader.warnings[0]


def test_a_real_robots_raw_and_compressed_cameras_agree(test_data):
    def picture(name, topic):
        with BagReader(test_data / "bags" / name, topic) as reader:
            [frame] = reader
        return decode(image_message(frame)).astype(int)

    for topic in (None, "/spot/camera/frontleft/image"):
        difference = picture("ros1-ctu-raw", topic) - picture("ros1-ctu-compressed", topic)
        assert np.abs(difference).mean() < 5.5


def test_a_real_bag_without_type_definitions_plays(test_data):
    with BagReader(test_data / "bags" / "db3-ait-images") as reader:
        assert [decode(image_message(frame)).shape for frame in reader] == [(2, 2, 3)] * 3


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("ros1-ctu-compressedDepth", "only depth"),
        ("db3-split-zstdfile", "no images.*/rosout, /topic. Record"),
        ("db3-split-zstdmsg", "no images.*/rosout, /topic. Record"),
        ("mcap-zstdfile-kilted", "no images.*/rosout. Record"),
        ("mcap-v8-services", "no images.*/test_topic2. Record"),
    ],
)
def test_real_bags_without_a_camera_say_what_they_hold(test_data, name, reason):
    with pytest.raises(BagError, match=reason):
        BagReader(test_data / "bags" / name)
