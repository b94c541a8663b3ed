"""Lessons on a running learner, through `Robot` and `clp-snn memory`."""

from array import array
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from support.memories import open_memory, views
from support.ros import Peer, new_namespace, running, wait_for
from support.vectors import view

import clp_snn_ros.srv as srv
from clp_snn_ros import Robot
from clp_snn_ros.cli import main
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.msg import Feature, Prediction
from clp_snn_ros.ros import qos


@pytest.fixture(scope="module")
def rig():
    namespace = new_namespace()
    nodes = [
        n for n in robot_nodes(namespace=namespace, console=False) if n.executable == "learner"
    ]
    with running(nodes), Peer(namespace) as peer, Robot(namespace, timeout=90) as robot:
        predictions = peer.record(Prediction, "prediction")
        features = peer.node.create_publisher(Feature, "features", qos.NEWEST_FEW)
        yield SimpleNamespace(**locals())


def predict(rig, thing):
    """Send a thing's features until a prediction for them comes."""
    camera, seen = f"/camera_{len(rig.predictions)}_{thing}", len(rig.predictions)

    def answer():
        values = array("f", view(thing, 99).tobytes())
        rig.features.publish(
            Feature(sample_id=seen + 1, camera=camera, backbone="toy", values=values)
        )
        return next((p for p in rig.predictions[seen:] if p.camera == camera), None)

    return wait_for(answer)


def test_a_lesson_is_added_listed_moved_dropped_brought_back_and_erased(rig):
    robot, (picture, box) = rig.robot, photograph(np.zeros((40, 80, 3), np.uint8), (20, 0, 40, 10))
    robot.add_lesson("lemon", views(0), backbone="toy")
    given = {"picture": picture, "box": box, "source": "photograph", "time_ns": 10**18}
    wrong = robot.add_lesson("lemon", views(1), backbone="toy", **given)
    _, lesson = robot.lessons("Lemon")
    assert (lesson.id, lesson.source, lesson.time.sec) == (wrong, "photograph", 10**9)
    assert (robot.picture(lesson.picture), list(lesson.box)) == (picture, [0.25, 0, 0.5, 0.25])
    assert [(hint.kind, hint.lesson) for hint in robot.hints()] == [("stray", wrong)]

    robot.move(wrong, "avocado")
    assert predict(rig, 1).frame_label == "avocado"
    robot.move(wrong, BACKGROUND)
    assert [(x.id, x.ignored) for x in robot.lessons(BACKGROUND)] == [(wrong, True)]
    robot.undo()
    robot.drop(wrong)
    assert predict(rig, 1).novel
    [gone] = wait_for(lambda: robot.history().forgotten)
    assert robot.take_back(gone.revision) == f"Undone: drop lesson {wrong} of “avocado”."
    assert robot.redo().startswith("Redone: drop")
    assert robot.erase("avocado") == "Done: erase 1 lesson for good."
    assert robot.picture(lesson.picture) == b""
    with pytest.raises(RobotError, match="no lesson"):
        robot.drop(wrong)
    with pytest.raises(RobotError, match="rebuild"):
        robot.add_lesson("lemon", views(0), backbone="toy+scene")


def test_a_question_is_skipped_and_a_frame_is_taught_with_its_source(rig):
    frame = predict(rig, 2).sample_id
    question = rig.peer.call(srv.Ask, "ask", sample_ids=[frame]).question_id
    wait_for(lambda: [q.id for q in rig.robot.history().questions] == [question])
    rig.robot.skip(question)
    wait_for(lambda: not rig.robot.inventory().questions)
    rig.robot.teach_samples("plum", [frame], source="right")
    assert [(x.source, x.views) for x in rig.robot.lessons("plum")] == [("right", 1)]


def test_frames_are_answered_while_a_long_repair_runs(rig):
    rng = np.random.default_rng(0)
    with open_memory(capacity=1000) as donor:
        donor.add_lesson("wrong", views(3))
        for number in range(210):
            donor.add_lesson(f"noise {number % 5}", rng.normal(size=(24, 64)))
        rig.robot.merge(donor.export())
    assert len(rig.robot.lessons()) > 210  # More than one page.
    [wrong], replies = rig.robot.lessons("wrong"), []
    request = srv.DropLessons.Request(lessons=[wrong.id], request_id="sent twice")
    client = rig.peer.node.create_client(srv.DropLessons, "drop_lessons")
    wait_for(client.service_is_ready)
    calls = [client.call_async(request) for _ in range(2)]
    while not all(call.done() for call in calls):
        replies.append(predict(rig, 3).frame_label)
    assert replies.count("wrong") >= 2
    assert [call.result().success for call in calls] == [True, True]
    assert predict(rig, 3).frame_label != "wrong"


def test_the_command_line_reads_and_backs_up_the_running_learner(rig, tmp_path, capsys):
    lesson = rig.robot.add_lesson("pen", views(4), backbone="toy")
    for words in (f"move {lesson} biro", "lessons biro", "history", f"backup {tmp_path}/b.db"):
        assert main(["memory", *words.split(), "--namespace", rig.namespace]) == 0
    out = capsys.readouterr().out
    assert out.count(f"move lesson {lesson} of “pen” to “biro”") == 2
    assert "biro  [teach]" in out
    with closing(Memory.copy_of(tmp_path / "b.db")) as backup:
        assert backup.revision.change.startswith("move")
