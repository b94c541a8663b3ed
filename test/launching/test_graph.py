import pytest

from clp_snn_ros.launching.graph import replay_nodes, robot_nodes
from clp_snn_ros.settings import SettingError


@pytest.fixture
def parameters(tmp_path):
    def read(text, encoding="utf-8", **options):
        file = tmp_path / "params.yaml"
        file.write_text(text, encoding)
        return {n.executable: n.parameters for n in robot_nodes(params_file=str(file), **options)}

    return read


@pytest.mark.parametrize(
    "section", ["learner", "/learner", "/**", "/**/learner", "/clp_snn/learner", "/site/r2/learner"]
)
def test_the_parameter_file_applies_under_another_namespace(parameters, section):
    found = parameters(f"{section}: {{ros__parameters: {{capacity: 7}}}}", namespace="site/r2")
    assert found["learner"] == {"capacity": 7}
    assert found["supervisor"] == {}


def test_another_robots_section_and_other_packages_nodes_are_passed_over(parameters):
    text = """
    /**: {ros__parameters: {capacity: 3, robot_radius: 0.3, use_sim_time: true}}
    /r1/learner: {ros__parameters: {capacity: 1}}
    r2: {learner: {ros__parameters: {capacity: 2}}}
    amcl: {ros__parameters: {alpha1: 0.2}}
    """
    assert parameters(text, namespace="r2")["learner"] == {"capacity": 2, "use_sim_time": True}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_whole_numbers_do_for_real_ones_however_the_file_was_saved(parameters, encoding):
    text = "/**:\r\n  ros__parameters:\r\n    threshold: 1 # größer\r\n    region: [0, 0, 0.5, 1]"
    found = parameters(text, encoding)
    assert repr(found["learner"]["threshold"]) == "1.0"
    assert repr(found["feature_extractor"]["region"]) == "[0.0, 0.0, 0.5, 1.0]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("learner: {ros__parameters: {treshold: 0.7}}", "'treshold'. Did you mean 'threshold'"),
        ("/**: {ros__parameters: {treshold: 0.7}}", "'treshold'. Did you mean 'threshold'"),
        ("learner: {ros__parameters: {backend: spikng}}", "'spikng'. Did you mean 'spiking'"),
        ("lerner: {ros__parameters: {threshold: 0.7}}", "'lerner'. Did you mean 'learner'"),
        ("learner: {ros__parameters: {threshold: 75}}", "threshold must be from 0.0 to 1.0"),
        ("learner: {ros__parameters: {capacity: 1.5}}", "whole number"),
        ("learner: {threshold: 0.7}", "ros__parameters"),
        ("amcl: {ros__parameters: {alpha1: 0.2}}", "No section"),
        ("feature_extractor: {ros__parameters: {region: [0.5, 0, 1, 1]}}", "leaves the frame"),
        ("learner: {", "not valid YAML"),
    ],
)
def test_a_mistake_in_the_parameter_file_is_named(parameters, text, message):
    with pytest.raises(SettingError, match=message):
        parameters(text)


def test_a_flag_wins_over_the_file_only_if_it_was_given(parameters):
    text = "learner: {ros__parameters: {backend: spiking, memory: a.db}}"
    found = parameters(text, overrides={"learner": {"backend": None, "memory": "b.db"}})
    assert found["learner"] == {"backend": "spiking", "memory": "b.db"}


def test_a_replay_does_not_teach_the_memory_in_the_robots_parameter_file(tmp_path):
    (file := tmp_path / "robot.yaml").write_text("learner: {ros__parameters: {memory: robot.db}}")
    nodes = replay_nodes(params_file=str(file), overrides={"player": {"bag": "a", "out": "b"}})
    assert nodes[1].parameters == {"memory": ":memory:"}


def test_a_mode_that_one_node_is_given_holds_for_all_and_two_modes_are_refused():
    nodes = robot_nodes(console=False, overrides={"learner": {"mode": "scene"}})
    assert [node.parameters["mode"] for node in nodes] == ["scene"] * 4
    with pytest.raises(SettingError, match="feature_extractor has frame, learner has scene"):
        robot_nodes(overrides={"*": {"mode": "frame"}, "learner": {"mode": "scene"}})


def test_depth_and_a_detector_reach_the_extractor_in_scene_mode():
    topics = {"depth_topic": "cam/depth", "camera_info_topic": "cam/info", "boxes_topic": "yolo"}
    extractor = robot_nodes(overrides={"*": {"mode": "scene"}}, **topics)[0]
    assert extractor.remappings == {
        "depth": "/cam/depth",
        "camera_info": "/cam/info",
        "detector_boxes": "/yolo",
    }
    with pytest.raises(SettingError, match="scene mode only"):
        robot_nodes(**topics)
