"""The doctor on a robot's topics. It reads them with the extractor's own code."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Quaternion
from std_msgs.msg import Header
from support.rgbd import camera_info, compressed_depth, depth_message, publish_in_step
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros.cli.doctor_findings import examine
from clp_snn_ros.cli.doctor_rig import RigChecks
from clp_snn_ros.client.probe import Probe
from clp_snn_ros.msg import Detections
from clp_snn_ros.ros import detectors
from clp_snn_ros.ros.settings import ExtractorSettings

INFO, DEPTH = "color/camera_info", "aligned_depth_to_color/image_raw"
SOUND = {INFO: camera_info(), DEPTH: depth_message()}
OTHER_FRAME = "camera_depth_optical_frame"


@pytest.fixture
def peer():
    with Peer(new_namespace()) as peer:
        yield peer


def expect(peer, check, words, topics=(), **settings):
    """Waits until the check says these words, and gives its verdict."""
    with Probe(peer.node.get_namespace()) as probe:
        probe.timeout, said = 0.3, []
        topics = {"image": "color/image_raw", "depth": DEPTH, **dict(topics)}
        checks = RigChecks(probe, topics, ExtractorSettings(**settings))
        wait_for(lambda: examine(checks.camera)[0] == "ok")
        try:
            wait_for(
                lambda: said.append(examine(getattr(checks, check))) or words in said[-1][1], 30
            )
        finally:
            print(said[-1:])
    return said[-1][0]


@pytest.mark.parametrize(
    ("messages", "options", "settings"),
    [
        (SOUND, {}, {}),
        ({INFO: camera_info(), f"{DEPTH}/compressedDepth": compressed_depth()}, {}, {}),
        (SOUND | {DEPTH: depth_message(2000, np.float32)}, {}, {"depth_unit": 0.001}),
        (SOUND, {"frames": {DEPTH: OTHER_FRAME}}, {"check_alignment": False}),
    ],
    ids=["raw", "compressedDepth", "stated unit", "stated alignment"],
)
def test_sound_depth_passes_with_its_distance(peer, messages, options, settings):
    publish_in_step(peer, messages, **options)
    assert expect(peer, "depth", "median of 2.00 m", **settings) == "ok"


@pytest.mark.parametrize(
    ("messages", "options", "words"),
    [
        (SOUND, {"frames": {DEPTH: OTHER_FRAME}}, "align_depth.enable"),
        (SOUND | {"aligned_depth_to_color/camera_info": camera_info(30.0)}, {}, "field of view"),
        (SOUND | {DEPTH: depth_message(size=(64, 36))}, {}, "another view"),
        (SOUND | {DEPTH: depth_message(800, np.float32)}, {}, "about 800 m away"),
        (SOUND, {"delays": {DEPTH: 2}}, "about 2 s off"),
        (SOUND, {"frames": {INFO: OTHER_FRAME}}, "the colour camera's info"),
        (SOUND | {INFO: camera_info(0.0)}, {}, "Calibrate"),
    ],
)
def test_depth_that_would_give_wrong_positions_fails_with_the_remedy(
    peer, messages, options, words
):
    publish_in_step(peer, messages, **options)
    assert expect(peer, "depth", words) == "FAIL"


def test_a_detector_of_an_unknown_type_fails(peer):
    publish_in_step(peer, {})
    peer.node.create_publisher(Header, "boxes", 1)
    assert expect(peer, "boxes", "std_msgs/msg/Header", {"detector_boxes": "boxes"}) == "FAIL"


@pytest.mark.parametrize(
    ("delay", "words", "verdict"), [(0, "sees nothing", "note"), (60, "copy the", "FAIL")]
)
def test_a_detectors_stamps_are_checked(peer, monkeypatch, delay, words, verdict):
    monkeypatch.setattr(detectors, "TYPES", ["clp_snn_ros/msg/Detections"])  # Always installed.
    publish_in_step(peer, {"boxes": Detections()}, delays={"boxes": delay})
    assert expect(peer, "boxes", words, {"detector_boxes": "boxes"}) == verdict


@pytest.mark.parametrize(
    ("x", "words", "verdict"), [(50, "stamps", "ok"), (300, "outside", "FAIL")]
)
def test_a_detectors_pixels_are_checked(peer, x, words, verdict):
    theirs = pytest.importorskip("vision_msgs.msg")
    one = theirs.Detection2D()
    one.bbox.center.position, one.bbox.size_x = theirs.Point2D(x=float(x), y=20.0), 9.0
    boxes = {"boxes": theirs.Detection2DArray(detections=[one])}
    publish_in_step(peer, boxes)
    assert expect(peer, "boxes", words, {"detector_boxes": "boxes"}) == verdict


@pytest.mark.parametrize(
    ("frame", "words", "verdict"), [("map", "(1.00, 0.00, 0.00)", "ok"), ("odom", "odom", "FAIL")]
)
def test_the_way_to_the_map_is_followed(peer, frame, words, verdict):
    pose = PoseStamped()
    pose.pose.position.x, pose.pose.orientation = 1.0, Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
    publish_in_step(peer, {"pose": pose}, frames={"pose": frame})
    assert expect(peer, "map", words, map_frame="map", pose_topic="pose") == verdict


def test_without_flags_each_camera_is_listed_with_its_aligned_depth(peer):
    unaligned = "a_depth/image_rect_raw"
    publish_in_step(peer, SOUND | {unaligned: depth_message()}, frames={unaligned: OTHER_FRAME})
    home = peer.node.get_namespace()
    line = (
        f"  clp-snn up --mode scene --image-topic {home}/color/image_raw "
        f"--depth-topic {home}/{DEPTH} --camera-info-topic {home}/{INFO}"
    )
    with Probe() as probe:
        checks = RigChecks(probe, {}, ExtractorSettings())
        wait_for(lambda: [one for one in checks.camera().splitlines() if home in one] == [line], 30)
