"""The extractor's plain parts: recent frames, and the stream's clock."""

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image
from std_msgs.msg import Header
from support.ros import image_message

from clp_snn_ros.nodes.feature_extractor.recent_frames import FrameError, RecentFrames, StreamClock
from clp_snn_ros.ros.detectors import STAMP_TOLERANCE
from clp_snn_ros.ros.image_input import SerializedFrame


def header(second, frame_id="head"):
    made = Header(frame_id=frame_id)
    made.stamp.sec = second
    return made


def frame(second, arrived=0.0, grey=0):
    image = image_message(np.full((100, 100, 3), grey, np.uint8))
    image.header = header(second)
    return SerializedFrame(serialize_message(image), Image, arrived, id=second)


@pytest.mark.parametrize(("seconds", "megabytes"), [(4.5, 100), (100, 0.16)])
def test_frames_go_when_they_are_too_old_or_too_many_unless_they_are_kept(seconds, megabytes):
    frames = RecentFrames(seconds, megabytes)
    for number in range(1, 11):
        frames.add(frame(number, arrived=number))
        frames.keep(frames.with_id(1))

    assert [frames.with_id(number).header.stamp.sec for number in (1, 6, 10)] == [1, 6, 10]
    with pytest.raises(FrameError, match="no longer holds"):
        frames.with_id(5)


def test_a_message_finds_its_frame_whichever_comes_first():
    frames, paired = RecentFrames(3, 100), []
    first, second = frame(1), frame(2)
    frames.add(first)
    frames.pair(header(2, frame_id=""), 0, paired.append)
    frames.pair(header(1), 0, paired.append)
    frames.add(second)
    assert paired == [first, second]


def test_a_message_gets_no_frame_of_another_camera_nor_one_of_two_with_its_stamp():
    frames, paired = RecentFrames(3, 100), []
    frames.add(frame(1))
    frames.pair(header(1, "wrist"), 0, paired.append)
    frames.give_up(4)
    assert paired == []
    frames.give_up(6)
    frames.add(frame(1, grey=255))
    frames.pair(header(1), 6, paired.append)
    assert paired == [None, None]


def test_time_follows_the_stamps_and_where_they_stall_or_go_back_the_arrivals():
    clock = StreamClock()
    stream = [(100, 0.0), (102, 0.1), (102, 0.6), (50, 0.85), (51, 0.9)]
    assert [clock.at(frame(*one)) for one in stream] == pytest.approx([0, 2, 2.5, 2.75, 3.75])


def test_boxes_that_are_stamped_nanoseconds_off_find_their_frame_and_no_other():
    frames, paired = RecentFrames(3, 100), []
    frames.add(first := frame(1))
    for second, nanoseconds in ((1, 40), (1, 999_999_960), (1, 33_000_000)):
        (off := header(second)).stamp.nanosec = nanoseconds
        frames.pair(off, 0, paired.append, STAMP_TOLERANCE)
    frames.add(last := frame(2))
    frames.give_up(6)
    assert paired == [first, last, None]
