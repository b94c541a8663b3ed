"""All that the launch files decide. `test_launch_files` runs the few lines that are left."""

import json
from pathlib import Path

import pytest
import yaml

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.launching import launch_plans as plans


def defaults(arguments, **given):
    assert given.keys() <= arguments.keys()
    return {name: argument.default_value for name, argument in arguments.items()} | given


def robot(**given):
    nodes = plans.plan_robot(defaults(plans.robot_arguments(), **given))
    return {n.executable: plans.node_options(n, "warn", json.dumps) for n in nodes}


def replay(**given):
    return plans.plan_replay(defaults(plans.replay_arguments(), **given))


def test_every_released_argument_is_still_declared():
    shared = {"namespace", "params_file", "log_level", "mode", "use_sim_time", "autostart"}
    shared |= {"backbone", "memory", "backend"}
    topics = {f"{name}_topic" for name in ("image", "depth", "camera_info", "boxes")}
    live = {"host", "port", "composed", "console"}
    assert plans.robot_arguments().keys() >= shared | topics | live
    played = {"bag", "out", "topic", "labels", "rate", "readout", "private"}
    assert plans.replay_arguments().keys() >= shared | played


def test_without_arguments_five_nodes_start_and_nothing_is_overridden():
    nodes = robot()
    assert len(nodes) == 5
    assert nodes["learner"] == {
        "package": "clp_snn_ros",
        "executable": "learner",
        "name": "learner",
        "namespace": "/clp_snn",
        "parameters": [],
        "remappings": [],
        "ros_arguments": ["--log-level", "warn"],
        "output": "screen",
    }


def test_arguments_reach_their_nodes_with_their_types():
    topics = {"image_topic": "camera/image_raw", "pose_topic": "/pose"}
    nodes = robot(mode="scene", map_frame="map", memory="2024", port="8080", **topics)
    assert nodes["feature_extractor"]["remappings"] == [("image", "/camera/image_raw")]
    [extractor], [learner] = (nodes[n]["parameters"] for n in ("feature_extractor", "learner"))
    assert extractor == {"mode": '"scene"', "map_frame": '"map"', "pose_topic": '"/pose"'}
    assert learner == {"mode": '"scene"', "map_frame": '"map"', "memory": '"2024"'}
    assert nodes["console"]["parameters"] == [{"port": 8080}]


def test_only_arguments_that_are_given_override_the_file(tmp_path):
    (file := tmp_path / "robot.yaml").write_text(
        "/**: {ros__parameters: {use_sim_time: true, autostart: false}}\n"
        "learner: {ros__parameters: {backend: sim_int8}}\n"
    )
    nodes = robot(params_file=str(file), autostart="True", console="False")
    assert "console" not in nodes
    expected = {"use_sim_time": True, "autostart": True, "backend": '"sim_int8"'}
    assert nodes["learner"]["parameters"] == [expected]


def test_a_composed_robot_is_one_process_with_one_parameter_file():
    [node] = robot(composed="true", memory="2024", image_topic="/eye").values()
    assert (node["executable"], len(node["arguments"])) == ("composed", 5)
    assert "name" not in node, "it would rename every node in the process"
    assert node["remappings"] == [("feature_extractor:image", "/eye")]
    sections = yaml.safe_load(Path(node["parameters"][0]).read_text())
    assert sections["/clp_snn/learner"]["ros__parameters"]["memory"] == "2024"


@pytest.mark.parametrize(
    ("given", "reason"),
    [({"backend": "spikng"}, "Did you mean 'spiking'"), ({"console": "nope"}, "true or false")],
)
def test_a_bad_value_is_named_before_any_node_starts(given, reason):
    with pytest.raises(ClpSnnError, match=reason):
        robot(**given)


def test_a_scene_replay_runs_in_lockstep_on_a_private_domain_and_fails_with_any_node():
    (extractor, learner, *_, player), environment = replay(bag="b", out="2024", mode="scene")
    assert (extractor.parameters["lockstep"], learner.parameters["memory"]) == (True, ":memory:")
    assert player.parameters["out"] == "2024"
    assert "ROS_DOMAIN_ID" in environment
    assert replay(bag="b", out="o", private="false")[1] == {}
    plans.check_replay_exit("player-5", 0)
    with pytest.raises(ClpSnnError, match="learner-2 stopped"):
        plans.check_replay_exit("learner-2", 2)
