"""Boxes in and out, with the fields that each detector's own message definitions have."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseWithCovariance

from clp_snn_ros.msg import Detection, Detections
from clp_snn_ros.ros.detectors import BoxReader, DetectorError, boxes_of, message_class
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.ros.vision_msgs import to_detection_2d_array

HD, USUAL = (1280, 720), ExtractorSettings()


def centre(x, y, theta=0.0):
    return Fields(position=Fields(x=x, y=y), theta=theta)


def vision(x, y, width, height, name="", theta=0.0):
    return Fields(id=name, bbox=Fields(center=centre(x, y, theta), size_x=width, size_y=height))


def array(*detections):
    return Fields(detections=detections)


@pytest.mark.parametrize(
    "detection",
    [
        vision(100, 50, 40, 10, "7"),
        vision(100, 50, 10, 40, "7", math.pi / 2),
        Fields(id="7", bbox=Fields(center=Fields(x=100, y=50, theta=0), size_x=40, size_y=10)),
        Fields(id="7", bbox=Fields(center=centre(100, 50), size=Fields(x=40, y=10))),
        Fields(tracking_id="7", bbox=vision(100, 50, 40, 10).bbox),
    ],
    ids=["vision_msgs", "turned", "vision_msgs 3", "yolo_msgs", "depthai_ros_msgs"],
)
def test_a_box_is_read_by_its_centre_size_and_angle(detection):
    assert boxes_of(array(detection)) == [("7", pytest.approx((80, 45, 120, 55)))]


@pytest.mark.parametrize(
    ("fit", "network", "box"),
    [
        ("stretch", (320, 360), (160, 90, 40, 40)),
        ("crop", (360, 360), (180, 90, 80, 40)),
        ("pad", (640, 640), (320, 230, 80, 40)),
        ("pad_corner", (640, 640), (320, 90, 80, 40)),
        ("stretch", (0, 0), (0.5, 0.25, 0.125, 1 / 9)),
    ],
)
def test_boxes_in_a_networks_pixels_or_in_shares_land_on_the_object(fit, network, box):
    settings = ExtractorSettings(detector_size=network, detector_fit=fit)
    [(_, found)], doubt = BoxReader().read(array(vision(*box)), HD, settings)
    assert (found, doubt) == (pytest.approx((560, 140, 720, 220)), "")


def test_boxes_that_keep_to_a_corner_or_leave_the_image_are_named_as_the_fault():
    reader, small = BoxReader(), array(vision(200, 250, 60, 60))
    doubts = [reader.read(small, HD, USUAL)[1] for _ in range(30)]
    assert (doubts[0], "detector_size" in doubts[-1]) == ("", True)
    assert not reader.read(array(vision(900, 250, 60, 60)), HD, USUAL)[1]
    boxes, doubt = reader.read(array(vision(300, 530, 60, 60)), (640, 480), USUAL)
    assert (boxes, "outside the image of 640x480" in doubt) == ([], True)


def test_ids_that_turn_out_to_be_classes_are_no_longer_handed_on():
    reader, one, other = BoxReader(), vision(50, 50, 20, 20, "5"), vision(90, 50, 20, 20, "5")
    frames = array(one), array(one, other), array(one)
    ids = [[name for name, _ in reader.read(frame, HD, USUAL)[0]] for frame in frames]
    assert ids == [["5"], ["", ""], [""]]


def test_a_type_that_cannot_be_read_is_named_with_the_remedy():
    with pytest.raises(DetectorError, match=r"String\. Boxes must be vision_msgs"):
        message_class("std_msgs/msg/String", "/boxes")
    with pytest.raises(DetectorError, match="depthai_ros_msgs cannot be imported"):
        message_class("depthai_ros_msgs/msg/SpatialDetectionArray", "/oak/nn/spatial_detections")


@pytest.fixture
def types():
    """The real vision_msgs where it is installed, and else its fields."""
    try:
        import vision_msgs.msg
    except ImportError:
        return Fields(
            Detection2DArray=lambda header: Fields(header=header, detections=[]),
            Detection2D=lambda **given: Fields(**given, bbox=vision(0, 0, 0, 0).bbox, results=[]),
            ObjectHypothesisWithPose=lambda: Fields(hypothesis=Fields(), pose=PoseWithCovariance()),
        )
    return vision_msgs.msg


def test_our_detections_go_out_with_their_ids_names_and_only_true_positions(types):
    box = np.array([80.0, 45, 120, 55])
    placed = Detection(label="mug", box=box, detector_id="a", has_position=True, confidence=0.5)
    placed.position = Point(z=1.5)
    ours = [placed, Detection(label="cup", box=box, track_id=8), Detection(box=box, track_id=9)]

    sent = to_detection_2d_array(Detections(detections=ours), types)

    assert boxes_of(sent) == [(name, (80, 45, 120, 55)) for name in "a89"]
    [mug], [cup], unknown = (one.results for one in sent.detections)
    assert (mug.hypothesis.class_id, mug.hypothesis.score) == ("mug", 0.5)
    assert mug.pose.pose.position.z == 1.5
    assert math.isnan(cup.pose.pose.position.z)
    assert not unknown
