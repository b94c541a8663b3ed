"""One robot's nodes, each in its own process, used as its owner would use them."""

import threading
import time
from array import array
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters
from rclpy.action import ActionClient
from rclpy.task import Future
from sensor_msgs.msg import Image
from std_msgs.msg import Float32
from support.photos import photo
from support.ros import Peer, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.cli import main
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.launching.graph import CORE, robot_nodes
from clp_snn_ros.msg import Label, LessonsUnderWay, NovelConcept, Prediction, Update
from clp_snn_ros.ros import qos
from clp_snn_ros.vision.pictures import to_jpeg


@pytest.fixture(scope="module")
def rig():
    namespace = new_namespace()
    nodes = robot_nodes(namespace=namespace, console=False)
    with (
        running(nodes) as processes,
        Peer(namespace) as peer,
        Robot(namespace, timeout=60) as robot,
    ):
        rig = SimpleNamespace(namespace=namespace, processes=processes, peer=peer, robot=robot)
        rig.predictions = peer.record(Prediction, "prediction")
        rig.camera = peer.camera(rate=8)
        yield rig


@pytest.fixture(autouse=True)
def blank_slate(rig):
    yield
    rig.camera.show(None)
    while known := rig.robot.inventory().objects:
        rig.robot.forget(known[0].name)
        wait_for(lambda: rig.robot.inventory().objects != known)


def look(rig, picture, frames=1, camera=None):
    """Show a picture, and return its prediction once there have been so many."""
    scene = (camera or rig.camera).show(picture)
    found = wait_for(
        lambda: [p for p in rig.predictions if p.header.frame_id == scene][frames - 1 :]
    )
    return found[-1]


def question_about(rig, prediction):
    scene = prediction.header.frame_id
    return wait_for(
        lambda: [q for q in rig.robot.inventory().questions if q.header.frame_id == scene]
    )[0]


def kill(rig, node):
    victim = rig.processes.running[node]
    victim.kill()
    wait_for(lambda: rig.processes.running[node] is not victim)


def test_an_unknown_object_is_asked_about_once_and_known_after_a_crash(rig):
    concepts = rig.peer.record(NovelConcept, "novel_concept", qos.QUESTIONS)
    first = look(rig, photo("coffee"))
    assert (first.label, first.novel) == ("", True)
    question = question_about(rig, first)
    assert bytes(question.thumbnail.data).startswith(b"\xff\xd8")

    question_about(rig, look(rig, photo("rocket")))
    look(rig, photo("coffee"))
    wait_for(lambda: question_about(rig, first).sightings == 2)
    late = rig.peer.record(NovelConcept, "novel_concept", qos.QUESTIONS)
    wait_for(lambda: len(late) == len(concepts) == len(rig.robot.inventory().questions) == 2)

    kill(rig, "learner")
    rig.robot.answer(question.id, "Kaffee ☕")
    kill(rig, "learner")
    assert look(rig, photo("coffee")).label == "Kaffee ☕"
    assert look(rig, photo("rocket")).label == ""
    [known] = rig.robot.inventory().objects
    assert rig.robot.picture(known.pictures[0]) == bytes(question.thumbnail.data)
    assert len(concepts) == 2


def test_ignored_background_is_not_novel_and_has_no_name(rig):
    rig.robot.ignore(question_about(rig, look(rig, photo("brick"))).id)
    prediction = look(rig, photo("brick"), frames=5)
    assert (prediction.ignored, prediction.novel) == (True, False)
    assert prediction.label == prediction.best_label == ""


def test_timed_teaching_shows_progress_and_a_cancelled_one_teaches_nothing(rig):
    look(rig, photo("chelsea"))
    cancel, progress = threading.Event(), []
    with pytest.raises(RobotError, match="Cancelled"):
        rig.robot.teach("dog", 30, on_progress=lambda _, n: n and cancel.set(), cancel=cancel)
    rig.robot.teach("cat", 1.5, on_progress=lambda share, _: progress.append(share))
    assert 0 < min(progress) < max(progress) == 1
    assert look(rig, photo("chelsea"), frames=5).label == rig.robot.predict().label == "cat"
    assert [known.name for known in rig.robot.inventory().objects] == ["cat"]


def test_teaching_without_a_camera_says_so(rig):
    with pytest.raises(RobotError, match="No frame came from /elsewhere"):
        rig.robot.teach("cat", 0.2, camera="/elsewhere")


def test_a_correction_applies_to_the_frame_that_was_seen_not_the_present_one(rig):
    seen = look(rig, photo("astronaut"))
    look(rig, photo("coins"))
    rig.robot.teach_samples("astronaut", [seen.sample_id])
    assert look(rig, photo("coins")).label == ""
    assert look(rig, photo("astronaut"), frames=5).label == "astronaut"


def test_a_label_on_the_topic_is_learned_once(rig):
    updates = rig.peer.record(Update, "update")
    labels = rig.peer.node.create_publisher(Label, "label", 10)
    wait_for(labels.get_subscription_count)
    seen = look(rig, photo("camera"), frames=5)
    wait_for(lambda: updates)
    labels.publish(Label(header=seen.header, label="tripod"))
    labels.publish(Label(sample_id=seen.sample_id, label="tripod"))
    wait_for(lambda: [u for u in updates if u.sample_id == seen.sample_id and u.reason])
    assert [u.outcome for u in updates if u.sample_id == seen.sample_id][-2:] == [
        "named",
        "skipped",
    ]
    wait_for(lambda: rig.robot.inventory().objects)


def test_the_command_line_teaches_and_edits_a_running_robot(rig, capsys, tmp_path):
    def run(*words):
        assert main([*words, "--namespace", rig.namespace]) == 0
        return capsys.readouterr().out

    look(rig, photo("chelsea"))
    assert "teach “cat”" in run("teach", "cat", "--seconds", "1.5")
    run("memory", "export", str(tmp_path / "cat.db"))
    run("memory", "rename", "CAT", "Chelsea")
    run("memory", "forget", "chelsea")
    assert "1 lesson left out" in run("memory", "merge", str(tmp_path / "cat.db"))
    run("memory", "undo"), run("memory", "undo")
    assert "  cat\n" in run("memory", "list")
    assert main(["memory", "forget", "cta", "--namespace", rig.namespace]) == 2
    assert "Did you mean 'cat'" in capsys.readouterr().err


def test_the_command_line_waits_for_a_learner_that_has_the_file_open(rig, monkeypatch, capsys):
    rig.robot.teach_samples("cat", [look(rig, photo("chelsea")).sample_id])
    monkeypatch.setattr("clp_snn_ros.cli.memory.DISCOVERY_TIME", 0.0)

    assert main(["memory", "rename", "cat", "Chelsea", "--namespace", rig.namespace]) == 0
    assert capsys.readouterr().out == "Done: rename “cat” to “Chelsea”.\n"


def test_timed_teaching_hears_replies_that_are_quicker_than_its_own_thread(rig, monkeypatch):
    def stalled_future():  # rclpy makes it just after it has sent the request.
        time.sleep(0.5)
        return Future()

    monkeypatch.setattr("rclpy.action.client.Future", stalled_future)
    monkeypatch.setattr(rig.robot, "timeout", 10)

    with pytest.raises(RobotError, match="No frame came"):
        rig.robot.teach("cat", 0.1, camera="/absent")


def test_a_lesson_is_confirmed_although_the_acceptance_of_its_goal_is_lost(rig, monkeypatch):
    take = ActionClient.take_data

    def all_but_acceptance(client):
        return {kind: data for kind, data in take(client).items() if kind != "goal"}

    monkeypatch.setattr(ActionClient, "take_data", all_but_acceptance)
    assert "teach “cat”" in rig.robot.teach_object("cat", photograph=to_jpeg(photo("chelsea")))


def test_a_box_limits_what_the_robot_looks_at(rig):
    rig.robot.teach_samples("cat", [look(rig, photo("chelsea")).sample_id])
    rig.robot.teach_samples("cup", [look(rig, photo("coffee")).sample_id])
    table = np.hstack([photo("chelsea"), photo("coffee")])
    for left, name in ((0, "cat"), (0.5, "cup")):
        rig.robot.look_at([left, 0, 0.5, 1])
        assert look(rig, table, frames=5).label == name
    with pytest.raises(RobotError, match="leaves the frame"):
        rig.robot.look_at([0.7, 0, 0.5, 1])
    rig.robot.look_at([0, 0, 1, 1])


def test_a_timed_lesson_keeps_its_box_when_another_operator_asks_for_the_whole_frame(rig):
    rig.robot.look_at([0, 0, 0.5, 1])
    look(rig, np.hstack([photo("chelsea"), photo("coffee")]), frames=2)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(rig.robot.teach, "cat", 3)
        [lesson] = wait_for(lambda: [x for x in rig.robot.lessons_under_way() if x.camera])
        with pytest.raises(RobotError, match="Someone else is teaching “cat”"):
            rig.robot.look_at([0, 0, 1, 1])
        reply.result()
    assert (lesson.name, lesson.camera) == ("cat", f"{rig.namespace}/feature_extractor")
    wait_for(lambda: rig.peer.set("feature_extractor", "region", [0.0, 0.0, 1.0, 1.0]).successful)
    assert look(rig, photo("chelsea"), frames=5).label == "cat"


def test_a_lesson_without_a_duration_takes_the_supervisors(rig):
    look(rig, photo("chelsea"))
    durations = rig.peer.record(Float32, "teach_duration", qos.LATCHED)
    lessons = rig.peer.record(LessonsUnderWay, "lessons_under_way", qos.LATCHED)
    assert rig.peer.set("supervisor", "teach_duration", 1.5).successful
    wait_for(lambda: lessons and durations and durations[-1].data == 1.5)
    look(rig, photo("chelsea"))
    rig.robot.teach("cat")
    assert {lesson.duration for message in lessons for lesson in message.lessons} == {1.5}


def test_a_box_or_a_photograph_is_taught_in_frame_mode_too(rig):
    look(rig, np.hstack([photo("chelsea"), photo("coffee")]))
    rig.robot.teach_object("cup", 1, box=(320, 0, 640, 240))
    rig.robot.teach_object("rocket", photograph=to_jpeg(photo("rocket")))
    with pytest.raises(RobotError, match="Only scene mode"):
        rig.robot.teach_object("cat", point=(100, 100))
    with pytest.raises(RobotError, match="Only scene mode"):
        rig.robot.find("cup")
    for picture, name in (("coffee", "cup"), ("rocket", "rocket"), ("chelsea", "")):
        assert look(rig, photo(picture), frames=5).label == name


def test_a_reward_of_minus_one_takes_a_name_back_until_the_right_one_comes(rig):
    rig.robot.teach_samples("dog", [look(rig, photo("chelsea")).sample_id])
    seen = look(rig, photo("chelsea")[4:, 4:], frames=5)
    assert seen.label == "dog"
    rig.robot.wrong(seen.sample_id)
    wait_for(lambda: rig.robot.predict().frame_label == "")
    rig.robot.teach_samples("cat", [seen.sample_id])
    wait_for(lambda: rig.robot.predict().label == "cat")


def test_annotated_images_come_with_the_frames_header(rig):
    images = rig.peer.record(Image, "annotated_image", 1)
    scene = rig.camera.show(photo("coffee"))
    [image, *_] = wait_for(lambda: [i for i in images if i.header.frame_id == scene])
    assert (image.encoding, image.width, image.height) == ("rgb8", 320, 240)
    assert bytes(image.data) != photo("coffee").tobytes()


def test_a_depth_image_gets_a_diagnostic_and_the_stream_goes_on(rig):
    rig.camera.show(Image(height=4, width=4, step=8, encoding="16UC1", data=array("B", bytes(32))))
    wait_for(lambda: "depth" in rig.peer.report("feature_extractor").get("message", ""))
    assert rig.peer.report("feature_extractor")["level"] == DiagnosticStatus.WARN
    look(rig, photo("coffee"))
    assert int(rig.peer.report("feature_extractor")["refused frames"]) > 0


def test_live_parameters_take_effect_and_the_others_are_refused(rig):
    seen = look(rig, photo("chelsea"))
    assert rig.peer.set("learner", "learning", False).successful
    with pytest.raises(RobotError, match="switched off"):
        rig.robot.teach_samples("cat", [seen.sample_id])
    assert rig.peer.set("learner", "learning", True).successful
    rig.robot.teach_samples("cat", [seen.sample_id])

    mirrored = photo("chelsea")[:, ::-1]
    for threshold, fires in ((1, False), (0, True)):
        assert rig.peer.set("learner", "threshold", threshold).successful
        assert (look(rig, mirrored[fires:]).prototype >= 0) == fires
        rig.camera.show(None)
    assert "from 0.0 to 1.0" in rig.peer.set("learner", "threshold", 75).reason
    assert "unconfigured" in rig.peer.set("learner", "capacity", 5).reason
    described = rig.peer.call(DescribeParameters, "learner/describe_parameters", names=["rule"])
    assert "adaptive" in described.descriptors[0].additional_constraints


def test_every_node_goes_down_and_up_its_lifecycle_and_the_memory_stays(rig):
    rig.robot.teach_samples("cat", [look(rig, photo("chelsea")).sample_id])
    steps = {"deactivate": "inactive", "cleanup": "unconfigured", "configure": "inactive"}
    for node in CORE:
        for label, state in (steps | {"activate": "active"}).items():
            change = Transition(label=label)
            assert rig.peer.call(ChangeState, f"{node}/change_state", transition=change).success
            assert rig.peer.call(GetState, f"{node}/get_state").current_state.label == state
    assert look(rig, photo("chelsea")).label == "cat"


@pytest.mark.parametrize("node", ["feature_extractor", "supervisor", "novelty_reporter"])
def test_a_node_that_is_killed_comes_back_while_the_others_carry_on(rig, node):
    rig.robot.teach_samples("cat", [look(rig, photo("chelsea")).sample_id])
    others = {name: p.pid for name, p in rig.processes.running.items() if name != node}
    kill(rig, node)
    assert look(rig, photo("chelsea"), frames=5).label == "cat"
    rig.peer.report(node).clear()
    wait_for(lambda: rig.peer.report(node).get("state") == "active")
    assert others.items() <= {name: p.pid for name, p in rig.processes.running.items()}.items()


def test_diagnostics_tell_rate_latency_drops_capacity_and_backend(rig):
    rig.camera.show(photo("coffee"))
    wait_for(lambda: float(rig.peer.report("learner").get("rate (Hz)", 0)) > 0)
    wait_for(lambda: "median latency (ms)" in rig.peer.report("feature_extractor"))
    report = rig.peer.report("learner")
    assert (report["backend"], report["capacity"]) == ("sim", "2000")
    assert int(report["prototypes"]) > 0
    assert int(rig.peer.report("feature_extractor")["dropped frames"]) >= 0
