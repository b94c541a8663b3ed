"""Finding and counting by a group's name, with a real learner's groups and scripted detections."""

import itertools
from types import SimpleNamespace

import pytest
from support.memories import views
from support.ros import Peer, new_namespace, running

from clp_snn_ros import Robot
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Detection, Detections

EYE = "/eye"


@pytest.fixture(scope="module")
def rig():
    namespace = new_namespace()
    learner = robot_nodes(namespace=namespace)[1]
    supervisor = robot_nodes(namespace=namespace, overrides={"*": {"mode": "scene"}})[2]
    with (
        running([learner, supervisor]),
        Peer(namespace) as peer,
        Robot(namespace, timeout=90) as robot,
    ):
        for number, name in enumerate(("cola", "fanta", "crisps")):
            robot.add_lesson(name, views(number), backbone="toy")
        robot.group("Drinks", ["cola", "fanta"])
        rig = SimpleNamespace(robot=robot, film=itertools.repeat({}))
        frames = peer.node.create_publisher(Detections, "detections", 10)

        def publish():
            seen = [Detection(label=name, confidence=0.5) for name in next(rig.film)]
            frames.publish(Detections(camera=EYE, detections=seen))

        peer.node.create_timer(0.05, publish)
        yield rig


def test_a_group_is_found_by_any_of_its_members_and_by_nothing_else(rig):
    rig.film = itertools.repeat(["crisps", ""])
    assert rig.robot.find("crisps", 60).detection.label == "crisps"
    with pytest.raises(RobotError, match="was not seen"):
        rig.robot.find("drinks", 1)
    rig.film = itertools.repeat(["crisps", "fanta"])
    assert rig.robot.find("drinks", 60).detection.label == "fanta"


def test_two_of_one_kind_count_as_two_and_a_flicker_changes_nothing(rig):
    table = ["cola", "cola", "fanta", "crisps", ""]
    rig.film = itertools.cycle([table, table[1:], table, [*table, "fanta"], table])
    counts = {name: rig.robot.count(name, frames=15, camera=EYE) for name in ("drinks", "COLA")}
    assert counts == {"drinks": 3, "COLA": 2}


def test_a_name_that_nobody_has_taught_is_not_counted_as_none(rig):
    with pytest.raises(RobotError, match="Did you mean 'Drinks'"):
        rig.robot.count("Drinsk", camera=EYE)
