"""The launch files under the real `ros2 launch`, which the ROS wheels do not include."""

import json
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import cv2
import psutil
import pytest
from rcl_interfaces.srv import GetParameters
from support.photos import photo
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros.cli import main
from clp_snn_ros.demo import tabletop
from clp_snn_ros.msg import Detections, Prediction

pytest.importorskip("launch_ros", reason="launch_ros comes only with a sourced ROS 2")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="there is no ros2 command")


@pytest.fixture
def launch(tmp_path):
    @contextmanager
    def start(file, **arguments):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        with (tmp_path / "launch.log").open("w") as log:
            process = psutil.Popen(
                [
                    "ros2",
                    "launch",
                    *(["clp_snn_ros"] if isinstance(file, str) else []),
                    file,
                    *words,
                ],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=tmp_path,
                env={**os.environ, "PYTHONUNBUFFERED": "1"},
                start_new_session=True,
            )
        process.said = (tmp_path / "launch.log").read_text
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(process.said())

    return start


@pytest.fixture
def bag(tmp_path):
    for split in ("train", "test"):
        for name in ("coffee", "rocket"):
            clip = tmp_path / "clips" / split / "viewpoint/segment1" / f"{name}_01"
            clip.mkdir(parents=True)
            for frame in range(2):
                cv2.imwrite(str(clip / f"{frame}.jpg"), photo(name)[frame * 8 :, :, ::-1])
    words = ["--level", "category", "--shots", "all"]
    assert main(["bag", "make", str(tmp_path / "clips"), str(tmp_path / "bag"), *words]) == 0
    return tmp_path / "bag"


def parameter(peer, node, name):
    return peer.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]


def node_process(process, name):
    [node] = [child for child in process.children() if f"__node:={name}" in child.cmdline()]
    return node


def test_the_robot_predicts_restarts_a_node_and_stops_at_ctrl_c(launch):
    namespace = new_namespace()
    arguments = {"namespace": namespace, "image_topic": f"{namespace}/camera", "port": 0}
    with Peer(namespace) as peer, launch("robot.launch.py", **arguments) as process:
        predictions = peer.record(Prediction, "prediction")
        camera = peer.camera("camera")
        camera.show(photo("coffee"))
        wait_for(lambda: predictions and peer.report("console").get("state") == "active")

        learner = node_process(process, "learner")
        learner.kill()
        wait_for(lambda: not learner.is_running())
        scene = camera.show(photo("rocket"))
        wait_for(lambda: predictions[-1].header.frame_id == scene)

        nodes = process.children()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 0
        assert len(nodes) == 5
        assert not any(node.is_running() for node in nodes)
        assert "Traceback" not in process.said()


def test_a_composed_robot_looks_at_a_scene_in_one_process(launch):
    namespace = new_namespace()
    arguments = {"namespace": namespace, "image_topic": f"{namespace}/camera", "memory": 2024}
    with (
        Peer(namespace) as peer,
        launch("robot.launch.py", mode="scene", composed="true", **arguments) as process,
    ):
        detections = peer.record(Detections, "detections")
        peer.camera("camera").show(photo("coffee"))
        wait_for(lambda: detections and peer.report("console").get("state") == "active")
        assert parameter(peer, "learner", "memory").string_value == "2024"

        [node] = process.children()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 0
        assert not node.is_running()
        assert "Traceback" not in process.said()


def test_only_arguments_that_are_given_override_the_file(launch, tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "/**: {ros__parameters: {use_sim_time: true, autostart: false}}\n"
        "learner: {ros__parameters: {backend: sim_int8, memory: from_file.db}}\n"
    )
    namespace = new_namespace()
    arguments = {"namespace": namespace, "params_file": "robot.yaml", "console": "false"}
    with Peer(namespace) as peer, launch("robot.launch.py", memory=2024, **arguments) as process:
        assert parameter(peer, "learner", "memory").string_value == "2024"
        assert parameter(peer, "learner", "backend").string_value == "sim_int8"
        assert parameter(peer, "learner", "use_sim_time").bool_value
        assert wait_for(lambda: peer.report("learner"))["state"] == "unconfigured"
        assert len(process.children()) == 4


def test_our_arguments_do_not_reach_what_is_launched_after_us(launch, tmp_path):
    (file := tmp_path / "both.launch.xml").write_text("""<launch>
      <include file="$(find-pkg-share clp_snn_ros)/launch/robot.launch.py"/>
      <arg name="namespace" default="nav2"/>
      <log message="The namespace is $(var namespace)."/>
    </launch>""")
    with launch(file, autostart="false", console="false", composed="true") as process:
        wait_for(lambda: "The namespace is" in process.said())
        assert "The namespace is nav2." in process.said()


def test_a_misspelt_value_is_named_before_any_node_starts(launch):
    with launch("robot.launch.py", backend="spikng") as process:
        assert process.wait(60) == 1
        assert "Did you mean 'spiking'?" in process.said()
        assert "process started" not in process.said()


def test_a_node_with_bad_input_is_not_restarted_and_the_others_go_on(launch):
    namespace = new_namespace()
    arguments = {"namespace": namespace, "backbone": "resnet81", "console": "false"}
    with Peer(namespace) as peer, launch("robot.launch.py", **arguments) as process:
        wait_for(lambda: "exit code 2" in process.said())
        for _ in range(4):  # A report comes each second, and a restart would come after one.
            peer.report("learner").clear()
            wait_for(lambda: peer.report("learner"))

        assert process.said().count("process started") == 4


def test_a_replay_reports_and_ends_unheard_by_a_live_robot(launch, bag, tmp_path):
    namespace = new_namespace()
    with Peer(namespace) as peer:
        heard = peer.record(Prediction, "prediction")
        with launch("replay.launch.py", namespace=namespace, bag=bag, out=2024) as process:
            assert process.wait(120) == 0
            assert "Traceback" not in process.said()

    report = json.loads((tmp_path / "2024/report.json").read_text())
    assert report["predictions"] == report["frames"] >= 8
    assert report["accuracy"] == 1.0
    assert not heard


def test_a_replay_that_fails_ends_with_an_error_and_leaves_no_node(launch):
    with launch("replay.launch.py", bag="nowhere", out="out") as process:
        wait_for(lambda: process.said().count("process started") == 5)
        nodes = process.children()

        assert process.wait(120) == 1
        assert "nowhere" in process.said()
        assert not any(node.is_running() for node in nodes)


def test_a_scene_replay_finds_what_the_bag_has_taught(launch, tmp_path):
    for seed, split in enumerate(("train", "train", "test")):
        view, folder = tabletop.picture(("cup", "badge"), seed=seed), tmp_path / "set" / split
        (folder / "images").mkdir(parents=True, exist_ok=True)
        (folder / "labels").mkdir(exist_ok=True)
        cv2.imwrite(str(folder / f"images/{seed}.png"), view.rgb[..., ::-1])
        left, top, right, bottom = view.boxes["cup"]
        shares = (
            (left + right) / 1280,
            (top + bottom) / 960,
            (right - left) / 640,
            (bottom - top) / 480,
        )
        (folder / f"labels/{seed}.txt").write_text("0 {} {} {} {}\n".format(*shares))
    (tmp_path / "set/classes.txt").write_text("cup\n")
    assert main(["bag", "make", str(tmp_path / "set"), str(tmp_path / "bag")]) == 0

    with launch("replay.launch.py", mode="scene", bag="bag", out="out") as process:
        assert process.wait(200) == 0
        assert "Traceback" not in process.said()

    assert "cup" in (tmp_path / "out/detections.csv").read_text().splitlines()[-1]
