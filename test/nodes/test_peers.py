"""Two running learners that share their lessons, and the verbs that only `memory_verb` serves."""

import json
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from support.memories import views
from support.ros import Peer, learner_of, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.msg import Groups
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.messages import to_groups
from clp_snn_ros.srv import AddLesson, Erase, MergeMemory, Verb


@pytest.fixture(scope="module")
def fleet():
    namespaces = {name: new_namespace() for name in ("ada", "bob", "odd")}
    shared = {"peers": list(namespaces.values()), "memory": ":memory:"}
    with ExitStack() as stack:
        for name, namespace in namespaces.items():
            mode = "scene" if name == "odd" else "frame"
            stack.enter_context(
                running(learner_of(namespace, robot_name=name, mode=mode, **shared))
            )
        robots = {n: stack.enter_context(Robot(ns, timeout=120)) for n, ns in namespaces.items()}
        peer = stack.enter_context(Peer(namespaces["bob"]))
        yield SimpleNamespace(**robots, peer=peer, namespaces=namespaces)


def names(robot):
    return [lesson.name for lesson in robot.lessons()]


def test_lessons_renamings_groups_and_erasures_reach_a_peer_as_they_happen(fleet):
    ada, bob = fleet.ada, fleet.bob
    groups = fleet.peer.record(Groups, "groups", qos.LATCHED)
    ada.add_lesson("cup", views(0), backbone="toy", file_name="cup.jpg")
    private = ada.add_lesson("letter", views(1), backbone="toy")
    wait_for(lambda: names(bob) == ["cup", "letter"])
    [cup] = bob.details(bob.lessons("cup")[0].id)
    assert (cup.robot, cup.file_name, cup.box) == ("ada", "cup.jpg", (0, 0, 1, 1))

    bob.rename("cup", "mug")
    ada.erase(lessons=private)
    bob.group("dishes", ["mug"])
    wait_for(lambda: names(ada) == names(bob) == ["mug"] and ada.groups() == {"dishes": ["mug"]})
    wait_for(lambda: to_groups(groups[-1]) == {"dishes": ["mug"]})
    assert b"letter" not in bob.backup()


def test_a_peer_with_other_features_is_refused_by_name(fleet):
    fleet.bob.add_lesson("pen", views(2), backbone="toy")
    fleet.odd.add_lesson("key", views(3), backbone="toy+scene1")
    refusal = f"The peer {fleet.namespaces['odd']} is refused. The memory was taught in frame mode"
    wait_for(lambda: refusal in fleet.peer.report("learner").get("message", ""))
    assert (names(fleet.odd), "key" in names(fleet.bob)) == (["key"], False)


def test_a_running_learner_is_restored_and_catches_up_again(fleet):
    fleet.ada.add_lesson("book", views(4), backbone="toy")
    backup = fleet.ada.backup()
    fleet.ada.add_lesson("car", views(5), backbone="toy")
    wait_for(lambda: "car" in names(fleet.bob))
    assert fleet.ada.restore(backup).startswith("Done: restore")
    wait_for(lambda: "car" in names(fleet.ada))


def test_the_services_with_types_of_their_own_still_teach_merge_and_erase(fleet):
    rows = views(6)
    fields = {"name": "hat", "views": rows.ravel().tolist(), "dim": rows.shape[1]}
    lesson = fleet.peer.call(AddLesson, "add_lesson", backbone="toy", request_id="hat", **fields)
    assert fleet.peer.call(MergeMemory, "merge_memory", memory=fleet.ada.export()).success
    fleet.bob.drop(lesson.lesson)
    assert "erase 1 lesson" in fleet.peer.call(Erase, "erase", name="hat", request_id="e").message


@pytest.mark.parametrize(
    ("verb", "arguments", "cause"),
    [
        ("close", "", "no such verb"),
        ("group", "{", "JSON"),
        ("group", json.dumps({"nme": "x"}), "cannot take these arguments"),
        ("take_back", json.dumps({"revision": "x"}), "cannot take these arguments"),
        ("drop", json.dumps({"lessons": [-1]}), "whole number"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused_in_words(fleet, verb, arguments, cause):
    assert cause in fleet.peer.call(Verb, "memory_verb", verb=verb, arguments=arguments).message


def test_a_frame_that_is_gone_cannot_be_corrected(fleet):
    with pytest.raises(RobotError, match="no longer holds"):
        fleet.bob.correct("cup", sample_id=5)
