"""One robot's nodes in scene mode, looking at a table with several objects on it."""

import threading
from array import array
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image
from support.ros import Peer, new_namespace, running, wait_for
from visualization_msgs.msg import Marker, MarkerArray

from clp_snn_ros import Robot
from clp_snn_ros.cli import main
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Detections, Label, Prediction, SceneFeatures, Update, View
from clp_snn_ros.ros import qos
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.vision.annotation import KNOWN_COLOUR, UNKNOWN_COLOUR
from clp_snn_ros.vision.decoding import decode, decode_file
from clp_snn_ros.vision.pictures import to_jpeg

NAMES = ("cup", "badge", "cat photo")
TABLE, OTHER_TABLE = (tabletop.picture(NAMES, seed=seed) for seed in (0, 1))


@pytest.fixture(scope="module")
def rig():
    namespace = new_namespace()
    overrides = {"*": {"mode": "scene", "question_interval": 0.2}}
    with (
        running(robot_nodes(namespace=namespace, console=False, overrides=overrides)) as processes,
        Peer(namespace) as peer,
        Robot(namespace, timeout=90) as robot,
    ):
        rig = SimpleNamespace(namespace=namespace, processes=processes, peer=peer, robot=robot)
        rig.frames = peer.record(Detections, "detections")
        rig.predictions = peer.record(Prediction, "prediction")
        rig.camera = peer.camera(rate=8)
        yield rig


@pytest.fixture(autouse=True)
def blank_slate(rig):
    yield
    rig.camera.show(None)
    if lessons := rig.robot.lessons():
        rig.robot.drop([lesson.id for lesson in lessons])


def at(frame, box):
    """The detection of the object in this box."""
    return next((d for d in frame.detections if overlaps(d.box, box).item() > 0.5), None)


def names(frame):
    return sorted(d.label for d in frame.detections if d.label)


def until(rig, scene, condition):
    """The latest frame of the scene, once it meets the condition."""
    return wait_for(
        lambda: [f for f in rig.frames[-1:] if f.header.frame_id == scene and condition(f)]
    )[0]


def look(rig, view=TABLE):
    scene = rig.camera.show(view.rgb)
    return until(rig, scene, lambda frame: all(at(frame, box) for box in view.boxes.values()))


def knows(rig, *expected, view=TABLE):
    """Waits until just these objects are named, each in its place."""

    def is_right(frame):
        found = [at(frame, view.boxes[name]) for name in expected]
        return [d and d.label for d in found] == list(expected) and names(frame) == sorted(expected)

    return until(rig, rig.camera.show(view.rgb), is_right)


def prediction_for(rig, frame):
    return wait_for(lambda: [p for p in rig.predictions if p.sample_id == frame.frame])[0]


def centre(box):
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2


def kill(rig, node):
    victim = rig.processes.running[node]
    victim.kill()
    wait_for(lambda: rig.processes.running[node] is not victim)


def test_each_unknown_object_gets_a_question_whose_late_answer_names_it_alone(rig):
    look(rig)

    def question_about(name):
        shares = np.divide(TABLE.boxes[name], (640, 480, 640, 480))
        return [q.id for q in rig.robot.history().questions if overlaps(q.box, shares) > 0.5]

    [[cup], [badge], [_]] = [wait_for(lambda name=name: question_about(name)) for name in NAMES]
    [asked] = wait_for(lambda: [q for q in rig.robot.inventory().questions if q.id == cup])
    picture = decode_file(asked.thumbnail.data).astype(int)
    outline = np.argwhere(np.abs(picture - UNKNOWN_COLOUR).max(axis=2) < 25)
    assert len(outline) > 100, "the object is boxed"

    rig.camera.show(None)
    kill(rig, "learner")
    rig.robot.answer(cup, "cup")
    rig.robot.ignore(badge)
    frame = knows(rig, "cup")
    assert at(frame, TABLE.boxes["badge"]) is None


def test_objects_taught_by_box_point_and_track_are_found_elsewhere(rig):
    frame = look(rig)
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    rig.robot.teach_object("badge", point=centre(TABLE.boxes["badge"]))
    rig.robot.teach_object("cat photo", track_id=at(frame, TABLE.boxes["cat photo"]).track_id)

    after = knows(rig, *NAMES)
    assert [at(after, box).track_id for box in TABLE.boxes.values()] == [
        at(frame, box).track_id for box in TABLE.boxes.values()
    ]
    knows(rig, *NAMES, view=OTHER_TABLE)


def test_why_gives_the_name_its_rival_and_the_nearest_lessons_picture(rig):
    look(rig)
    for name in ("cup", "badge"):
        rig.robot.teach_object(name, box=TABLE.boxes[name])
    cup = at(knows(rig, "cup", "badge", view=OTHER_TABLE), OTHER_TABLE.boxes["cup"])
    for why in (rig.robot.explain(cup.track_id), rig.robot.explain(7, sample_id=cup.sample_id)):
        assert (why.label, why.runner_up) == ("cup", "badge")
        assert why.confidence > max(why.runner_up_confidence, 0.5)
        assert [why.lesson.id] == [lesson.id for lesson in rig.robot.lessons("cup")]
    assert decode_file(rig.robot.picture(why.lesson.picture)).shape == TABLE.rgb.shape
    with pytest.raises(RobotError, match="not in view any more"):
        rig.robot.explain(7)


def test_every_frame_gets_detections_and_a_prediction_and_searches_of_a_still_one_end(rig):
    views = rig.peer.record(View, "view", qos.DISPLAY)
    scenes = rig.peer.record(SceneFeatures, "scene_features")
    first = look(rig, OTHER_TABLE)
    wait_for(lambda: scenes and views and rig.frames[-1].frame > first.frame + 20)

    frames = [f for f in rig.frames if f.frame >= first.frame][:20]
    assert [f.frame for f in frames] == list(range(first.frame, first.frame + 20))
    assert [prediction_for(rig, f).header for f in frames] == [f.header for f in frames]
    assert (first.width, first.height) == (640, 480)
    wait_for(lambda: scenes[20:] and len({tuple(s.sample_ids) for s in scenes[-20:]}) == 1)
    assert {view.sample_id for view in views} & {f.frame for f in rig.frames}


def test_the_prediction_is_for_the_operators_region(rig):
    look(rig)
    for name in ("cup", "badge"):
        rig.robot.teach_object(name, box=TABLE.boxes[name])
    for name in ("cup", "badge"):
        left, top, right, bottom = np.divide(TABLE.boxes[name], (640, 480, 640, 480))
        rig.robot.look_at([left, top, right - left, bottom - top])
        wait_for(lambda name=name: rig.robot.predict().label == name)
    rig.robot.look_at([0, 0, 1, 1])


def test_a_given_box_that_was_ignored_is_not_asked_about_again(rig):
    look(rig)
    left, top, right, bottom = shares = np.divide(TABLE.boxes["badge"], (640, 480, 640, 480))
    rig.robot.look_at([left, top, right - left, bottom - top])

    def questions():
        return [q.id for q in rig.robot.history().questions if overlaps(q.box, shares) > 0.5]

    rig.robot.teach_object(None, box=TABLE.boxes["badge"])
    wait_for(lambda: rig.robot.predict().ignored and not questions())
    kill(rig, "novelty_reporter")
    rig.peer.report("novelty_reporter").clear()
    wait_for(lambda: rig.peer.report("novelty_reporter").get("state") == "active")
    since = look(rig).time
    wait_for(lambda: rig.frames[-1].time > since + 3)
    assert questions() == []
    rig.robot.look_at([0, 0, 1, 1])


def test_without_find_unknown_only_what_was_taught_is_reported(rig):
    look(rig)
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    assert rig.peer.set("feature_extractor", "find_unknown", False).successful
    scene = rig.camera.show(OTHER_TABLE.rgb)
    until(rig, scene, lambda frame: [d.label for d in frame.detections] == ["cup"])
    assert rig.peer.set("feature_extractor", "find_unknown", True).successful


def test_right_and_wrong_apply_to_one_box(rig):
    updates = rig.peer.record(Update, "update")
    labels = rig.peer.node.create_publisher(Label, "label", 10)
    frame = look(rig)
    rig.robot.teach_samples("cup", [at(frame, TABLE.boxes["cup"]).sample_id])
    wait_for(labels.get_subscription_count)
    labels.publish(Label(sample_id=at(frame, TABLE.boxes["badge"]).sample_id, label="badge"))
    knows(rig, "cup", "badge")

    rig.robot.wrong(sample_id := at(frame, TABLE.boxes["cat photo"]).sample_id)
    [update] = wait_for(lambda: [u for u in updates if u.sample_id == sample_id])
    assert update.reason == ""


def test_a_timed_lesson_follows_its_object_and_other_operators_see_it(rig):
    film = list(tabletop.film(tabletop.LOOP, NAMES))
    frame = look(rig, film[0])
    picked = rig.robot.pick(box=film[0].boxes["cup"], frame=frame.frame)
    shown = {}
    rig.camera.before_each = lambda header, i: shown.update({header.stamp.nanosec: film[i]})
    scene = rig.camera.play([view.rgb for view in film])
    until(rig, scene, lambda f: f.frame > frame.frame + 10)

    with ThreadPoolExecutor() as pool, Robot(rig.namespace, timeout=90) as other:
        other.lessons_under_way()
        target = {"box": picked.box, "frame": picked.frame, "operator": "tablet"}
        reply = pool.submit(rig.robot.teach_object, "cup", 5, **target)
        [lesson] = wait_for(lambda: [one for one in other.lessons_under_way() if one.track_id])
        with pytest.raises(RobotError, match="Someone else is teaching “cup”"):
            other.teach("desk", 1)
        assert "teach “cup”" in reply.result()
        wait_for(lambda: not other.lessons_under_way())
    rig.camera.before_each = lambda *_: None

    assert (lesson.name, lesson.operator_name) == ("cup", "tablet")
    followed = [
        overlaps(d.box, shown[f.header.stamp.nanosec].boxes["cup"]).item()
        for f in rig.frames
        for d in f.detections
        if f.header.frame_id == scene and d.track_id == lesson.track_id
    ]
    assert len(followed) > 10
    assert np.median(followed) > 0.7
    assert not any(d.picked for d in knows(rig, "cup", view=OTHER_TABLE).detections)


def test_a_frame_that_was_picked_in_can_be_taught_after_the_others_have_gone(rig):
    kept = rig.robot.pick(frame=look(rig).frame).frame
    gone = look(rig, OTHER_TABLE)
    wait_for(lambda: rig.frames[-1].time > gone.time + 4)

    with pytest.raises(RobotError, match="no longer holds that frame"):
        rig.robot.teach_object("cup", box=TABLE.boxes["cup"], frame=gone.frame)
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"], frame=kept)
    knows(rig, "cup", view=OTHER_TABLE)


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ({"box": (700, 10, 800, 90)}, "outside the picture"),
        ({"box": (0.1, 0.1, 0.5, 0.5)}, "in pixels"),
        ({"box": (10, 10, float("nan"), 90), "duration": 1}, "not finite"),
        ({"box": (10, 10, 90)}, "left, top, right, bottom"),
        ({"point": (-5, 10)}, "outside the picture"),
        ({"point": (5, 10), "box": (10, 10, 90, 90)}, "not several"),
        ({"track_id": 7}, "not in view"),
        ({"photograph": b"a shopping list"}, "."),
    ],
)
def test_a_target_that_marks_nothing_is_refused_and_teaches_nothing(rig, target, complaint):
    look(rig)
    with pytest.raises(RobotError, match=complaint):
        rig.robot.teach_object("cup", **target)
    assert not rig.robot.lessons()


def test_a_photograph_teaches_a_robot_whose_camera_is_silent(rig):
    jpeg, box = to_jpeg(OTHER_TABLE.rgb), OTHER_TABLE.boxes["badge"]
    example = rig.robot.study(jpeg, box=box)
    assert np.linalg.norm(np.reshape(example.views, (-1, example.dim)), axis=1) == pytest.approx(1)
    assert not rig.robot.lessons()

    rig.robot.teach_object("badge", box=box, photograph=jpeg)
    knows(rig, "badge")


def test_the_command_line_teaches_a_box_and_a_point(rig):
    look(rig)
    box, point = TABLE.boxes["cup"], centre(TABLE.boxes["badge"])
    for words in (["cup", "--seconds", 1, "--box", *box], ["badge", "--once", "--point", *point]):
        assert main(["teach", *map(str, words), "--namespace", rig.namespace]) == 0
    knows(rig, "cup", "badge")


def test_find_waits_for_the_object_and_depth_tells_where_it_is(rig):
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"], photograph=to_jpeg(TABLE.rgb))
    with pytest.raises(RobotError, match="Did you mean 'cup'"):
        rig.robot.find("cupp", 1)
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(RobotError, match="Cancelled"):
        rig.robot.find("cup", cancel=cancel)

    markers = rig.peer.record(MarkerArray, "markers")
    depths = rig.peer.node.create_publisher(Image, "depth", 5)
    infos = rig.peer.node.create_publisher(CameraInfo, "camera_info", qos.LATCHED)
    infos.publish(CameraInfo(width=640, height=480, k=[500.0, 0, 319.5, 0, 500, 239.5, 0, 0, 1]))
    depth = Image(width=640, height=480, step=1280, encoding="16UC1")
    depth.data = array("B", np.full((480, 640), 2000, np.uint16).tobytes())

    def send_depth(header, _):
        depth.header = header
        depths.publish(depth)

    with ThreadPoolExecutor() as pool:
        found = pool.submit(rig.robot.find, "CUP", 90, need_position=True)
        rig.camera.before_each = send_depth
        scene = rig.camera.show(TABLE.rgb)
    detection = found.result().detection
    x, y = centre(detection.box)
    place = detection.position
    assert (found.result().header.frame_id, detection.label) == (scene, "cup")
    assert (place.x, place.y, place.z) == pytest.approx(
        ((x - 320) / 500 * 2, (y - 240) / 500 * 2, 2), abs=0.04
    )
    shown = wait_for(lambda: [m for a in markers for m in a.markers if m.text == "cup"])[0]
    assert (shown.type, shown.header.frame_id) == (Marker.TEXT_VIEW_FACING, scene)
    assert (shown.pose.position.x, shown.pose.position.z) == pytest.approx((place.x, 2), abs=0.05)
    rig.camera.before_each = lambda *_: None


def test_annotated_images_draw_every_box(rig):
    look(rig)
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    knows(rig, "cup")
    images = rig.peer.record(Image, "annotated_image", 1)
    drawn = decode(image := wait_for(lambda: images)[0])
    [frame] = wait_for(lambda: [f for f in rig.frames if f.header == image.header])
    for name, colour in (("cup", KNOWN_COLOUR), ("badge", UNKNOWN_COLOUR)):
        left, top, _, bottom = at(frame, TABLE.boxes[name]).box.round().astype(int)
        assert (drawn[(top + bottom) // 2, left - 5 : left + 5] == colour).all(axis=1).any()


def test_a_killed_extractor_comes_back_and_finds_what_was_taught(rig):
    before = look(rig)
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    kill(rig, "feature_extractor")
    after = knows(rig, "cup")
    assert not {d.track_id for d in before.detections} & {d.track_id for d in after.detections}
    rig.robot.teach_object("badge", box=TABLE.boxes["badge"])
    knows(rig, "cup", "badge")
