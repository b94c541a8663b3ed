"""Scene mode with what else a robot brings: a bag's boxes, a detector, and a second camera."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from std_msgs.msg import Header
from support.ros import Peer, image_message, new_namespace, running, wait_for

from clp_snn_ros import Finder, Robot
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.processes import NodeError, Processes
from clp_snn_ros.msg import BoxLabels, Detections, NamedBox, Update
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.detector import Detector

HOME = new_namespace()
NAMES = ("cup", "badge", "cat photo")
TABLES = [tabletop.picture(NAMES, seed=seed) for seed in range(3)]


def nodes(**learner):
    """In lockstep, as in a replay."""
    learner = {"memory": ":memory:", "smoothing": 1} | learner
    overrides = {"*": {"mode": "scene", "lockstep": True}, "learner": learner}
    return robot_nodes(namespace=HOME, console=False, overrides=overrides)


@pytest.fixture(scope="module")
def detector():
    return Detector()


@pytest.fixture(scope="module")
def head():
    with running(nodes()[:1]), Peer(HOME) as peer:
        head = SimpleNamespace(peer=peer, seconds=itertools.count(1))
        head.images = peer.node.create_publisher(type(image_message(TABLES[0].rgb)), "image", 5)
        head.labels = peer.node.create_publisher(BoxLabels, "box_labels", 10)
        head.frames = peer.record(Detections, "detections")
        head.updates = peer.record(Update, "update")
        yield head


@pytest.fixture(scope="module", params=["sim"])
def rig(head, request):
    """The head's extractor, and a learner on some backend."""
    backend = request.param
    head.peer.reports.clear()
    with running(nodes(backend=backend)[1:2]), Robot(HOME, timeout=90) as robot:
        for node, topics in (
            ("feature_extractor", ("scene_features", "examples")),
            ("learner", ("detections", "update")),
        ):
            wait_for(
                lambda node=node, topics=topics: (
                    head.peer.report("learner").get("backend") == backend
                    and all(
                        int(head.peer.report(node).get(f"subscribers to {t}", 0)) for t in topics
                    )
                ),
                timeout=280,
            )
        wait_for(lambda: head.images.get_subscription_count())
        wait_for(lambda: head.labels.get_subscription_count())
        yield SimpleNamespace(**vars(head), robot=robot, backend=backend)


@pytest.fixture(autouse=True)
def blank_slate(request):
    rig = request.getfixturevalue("rig") if "rig" in request.fixturenames else None
    yield
    if rig and (lessons := rig.robot.lessons()):
        rig.robot.drop([lesson.id for lesson in lessons])


def new_header(rig):
    header = Header(frame_id="head")
    header.stamp.sec = 10 * next(rig.seconds)
    return header


def publish(rig, view, header):
    image = image_message(view.rgb)
    image.header = header
    rig.images.publish(image)


def answer_to(rig, header):
    return wait_for(lambda: [frame for frame in rig.frames if frame.header == header])[0]


def show(rig, view):
    publish(rig, view, header := new_header(rig))
    return answer_to(rig, header)


def label(rig, header, boxes, **options):
    named = [NamedBox(label=name, box=np.array(box, float)) for name, box in boxes.items()]
    rig.labels.publish(BoxLabels(header=header, boxes=named, **options))


def updates_for(rig, header, count):
    def updates():
        return [update for update in rig.updates if update.header == header]

    wait_for(lambda: len(updates()) >= count)
    return updates()


@pytest.mark.parametrize(
    "rig",
    [
        "sim",
        *(pytest.param(name, marks=pytest.mark.long) for name in ("sim_int8", "spiking", "lava")),
    ],
    indirect=True,
)
def test_labelled_boxes_teach_as_the_finder_does_and_give_its_detections(rig, detector):
    finder = Finder(detector=detector, backend=rig.backend)
    first, second, third = TABLES
    for view, name in ((first, "cup"), (second, "badge")):
        finder.teach(view.rgb, name, box=view.boxes[name])
    label(rig, late := show(rig, first).header, {"cup": first.boxes["cup"]})
    updates_for(rig, late, 1)
    label(rig, early := new_header(rig), {"badge": second.boxes["badge"]})
    publish(rig, second, early)
    updates_for(rig, early, 1)
    answer_to(rig, early)

    for view in (third, first):
        ours, expected = show(rig, view).detections, finder.find(view.rgb, unknown=True)
        assert {"cup", "badge"} <= {d.label for d in ours}
        assert [(d.label or None, tuple(d.box)) for d in ours] == [
            (d.label, d.box) for d in expected
        ]
        assert [d.confidence for d in ours] == pytest.approx([d.confidence for d in expected])


def test_a_label_that_cannot_be_learned_says_why_and_a_test_label_teaches_nothing(rig):
    header, box = show(rig, TABLES[0]).header, TABLES[0].boxes["cup"]
    label(rig, header, {"cup": box}, test=True)
    label(rig, header, {"cup": (900, 0, 950, 50), "\x00": box})
    label(rig, missing := new_header(rig), {"cup": box})

    outside, nameless = updates_for(rig, header, 2)
    assert (outside.outcome, nameless.outcome) == ("skipped", "skipped")
    assert "outside the picture" in outside.reason
    assert "no single recent image" in updates_for(rig, missing, 1)[0].reason
    assert not rig.robot.lessons()


def test_two_cameras_share_what_was_taught_but_not_their_tracks(rig):
    wrist = replace(nodes()[0], name="wrist", remappings={"image": f"{HOME}/wrist/image"})
    with running([wrist]):
        camera = rig.peer.camera("wrist/image", rate=1)
        camera.show(TABLES[1].rgb)
        rig.robot.detections(f"{HOME}/wrist")
        with pytest.raises(RobotError, match="several cameras"):
            rig.robot.pick(point=(100, 100))
        box = TABLES[1].boxes["cup"]
        with pytest.raises(RobotError, match="several cameras"):  # The head's has stalled.
            rig.robot.teach_object("cup", box=box)
        rig.robot.teach_object("cup", box=box, camera=f"{HOME}/wrist")

        by_wrist, by_head = rig.robot.detections(f"{HOME}/wrist"), show(rig, TABLES[0])
        camera.show(None)
    [cup] = [d for d in by_head.detections if d.label == "cup"]
    assert overlaps(cup.box, TABLES[0].boxes["cup"]) > 0.5
    assert not {d.track_id for d in by_wrist.detections} & {d.track_id for d in by_head.detections}


def test_a_detectors_boxes_come_back_in_their_order_with_our_names(rig):
    theirs = pytest.importorskip("vision_msgs.msg")
    view = TABLES[1]
    label(rig, header := show(rig, TABLES[0]).header, {"cup": TABLES[0].boxes["cup"]})
    updates_for(rig, header, 1)
    named = rig.peer.record(theirs.Detection2DArray, "detections_2d")
    detector = rig.peer.node.create_publisher(theirs.Detection2DArray, "detector_boxes", 5)
    wait_for(lambda: rig.peer.report("feature_extractor").get("boxes from") == "detector")
    wait_for(lambda: rig.peer.report("learner").get("subscribers to detections_2d") == "1")

    boxes = {"a": view.boxes["badge"], "empty": (5.0, 5.0, 5.0, 5.0), "b": view.boxes["cup"]}
    array = theirs.Detection2DArray(header=new_header(rig))
    for name, (left, top, right, bottom) in boxes.items():
        array.detections.append(one := theirs.Detection2D(id=name))
        one.bbox.center.position = theirs.Point2D(x=(left + right) / 2, y=(top + bottom) / 2)
        one.bbox.size_x, one.bbox.size_y = right - left, bottom - top
    publish(rig, view, array.header)
    publish(rig, TABLES[2], new_header(rig))  # The detector is a frame behind.
    detector.publish(array)

    ours = answer_to(rig, array.header).detections
    assert [(d.detector_id, d.label, tuple(d.box)) for d in ours] == [
        ("a", "", boxes["a"]),
        ("b", "cup", boxes["b"]),
    ]
    [back] = wait_for(lambda: [one for one in named if one.header == array.header])
    assert [d.bbox for d in back.detections] == [d.bbox for d in array.detections[::2]]
    assert [[r.hypothesis.class_id for r in d.results] for d in back.detections] == [[], ["cup"]]
    rig.peer.node.destroy_publisher(detector)
    wait_for(lambda: rig.peer.report("feature_extractor").get("boxes from") == "search")


def test_a_detector_of_another_type_is_named_and_the_search_goes_on(rig):
    detector = rig.peer.node.create_publisher(Header, "detector_boxes", 5)
    complaint = "has the type std_msgs/msg/Header"
    wait_for(lambda: complaint in rig.peer.report("feature_extractor")["message"])
    assert show(rig, TABLES[0]).detections
    rig.peer.node.destroy_publisher(detector)


def test_yolo_ros_is_read_in_its_own_type_and_with_stamps_that_are_a_little_off(rig):
    theirs = pytest.importorskip("yolo_msgs.msg")
    detector = rig.peer.node.create_publisher(theirs.DetectionArray, "detector_boxes", 10)
    wait_for(lambda: rig.peer.report("feature_extractor").get("boxes from") == "detector")
    wait_for(detector.get_subscription_count)
    one, header = theirs.Detection(id="3"), new_header(rig)
    one.bbox.center.position = theirs.Point2D(x=100.0, y=50.0)
    one.bbox.size = theirs.Vector2(x=40.0, y=20.0)
    array = theirs.DetectionArray(detections=[one])
    array.header.stamp.sec, array.header.stamp.nanosec = header.stamp.sec, 40

    publish(rig, TABLES[0], header)
    detector.publish(array)

    [ours] = answer_to(rig, header).detections
    assert (ours.detector_id, tuple(ours.box)) == ("3", (80, 40, 120, 60))
    rig.peer.node.destroy_publisher(detector)
    wait_for(lambda: rig.peer.report("feature_extractor").get("boxes from") == "search")


def test_a_memory_of_the_other_mode_is_refused_with_the_remedy(detector, tmp_path, capfd):
    finder, path = Finder(detector=detector), tmp_path / "scene.db"
    finder.teach(TABLES[0].rgb, "cup", box=TABLES[0].boxes["cup"])
    finder.save(path)
    overrides = {"learner": {"memory": str(path)}}
    learner = robot_nodes(namespace=new_namespace(), overrides=overrides)[1]

    with pytest.raises(NodeError), Processes([learner]) as processes:
        wait_for(processes.check)
    assert "clp-snn memory rebuild" in capfd.readouterr().err
    assert [d.label for d in Finder.load(path, detector=detector).find(TABLES[0].rgb)] == ["cup"]
