"""The files of examples/, against one robot in scene mode that watches a composed table."""

import os
import re
import shutil
import signal
import subprocess
import sys
from array import array
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, Image
from support.ros import Peer, new_namespace, running, wait_for
from visualization_msgs.msg import MarkerArray

from clp_snn_ros import Robot
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.vision.pictures import to_jpeg

EXAMPLES = Path(__file__).parents[2] / "examples"
VIEW = tabletop.picture(seed=1)


@pytest.fixture(scope="module")
def peer():
    namespace = new_namespace()
    overrides = {"*": {"mode": "scene"}, "learner": {"memory": ":memory:"}}
    nodes = robot_nodes(namespace=namespace, console=False, overrides=overrides)
    with running(nodes[:3]), Peer(namespace) as peer, Robot(namespace, timeout=90) as robot:
        fx, fy, cx, cy, width, height = tabletop.INTRINSICS
        size = {"width": width, "height": height}
        info = CameraInfo(k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0], **size)
        depth = Image(encoding="16UC1", step=2 * width, **size)
        depth.data = array("B", VIEW.depth.tobytes())
        beside = [
            (peer.node.create_publisher(CameraInfo, "camera_info", 5), info),
            (peer.node.create_publisher(Image, "depth", 5), depth),
        ]

        def send_depth(header, _):
            for publisher, message in beside:
                message.header = header
                publisher.publish(message)

        camera = peer.camera()
        camera.before_each = send_depth
        camera.show(VIEW.rgb)
        robot.detections()
        robot.teach_object("mug", box=VIEW.boxes["cup"])
        yield peer


def test_the_node_finds_the_mug_and_publishes_where_it_is(peer, tmp_path):
    namespace = peer.node.get_namespace()
    targets = peer.record(PointStamped, "target")
    remaps = ["-r", f"/clp_snn/detections:={namespace}/detections", "-r", f"__ns:={namespace}"]
    command = [sys.executable, EXAMPLES / "look_for_a_mug.py", "--ros-args", *remaps]
    with (tmp_path / "log").open("w") as log, subprocess.Popen(command, stderr=log) as node:
        try:
            point = wait_for(lambda: targets or node.poll() is not None)[0].point
        finally:
            node.send_signal(signal.SIGINT)
    assert node.returncode == 0
    pixel = np.reshape(VIEW.boxes["cup"], (2, 2)).mean(axis=0)
    said = re.search(r"Found the mug at pixel \((\d+), (\d+)\)", (tmp_path / "log").read_text())
    assert list(map(int, said.groups())) == pytest.approx(pixel, abs=15)
    distance = VIEW.depth.min() / 1000
    place = [*((pixel - (320, 240)) / 525 * distance), distance]
    assert [point.x, point.y, point.z] == pytest.approx(place, abs=0.03)


def test_each_topic_of_the_rviz_configuration_delivers_what_its_display_shows(peer):
    heard = {}
    config = yaml.safe_load((EXAMPLES / "scene.rviz").read_text())
    for display in config["Visualization Manager"]["Displays"]:
        if topic := display.get("Topic"):
            kind = {"Image": Image, "MarkerArray": MarkerArray}[display["Class"].split("/")[1]]
            qos = QoSProfile(
                depth=topic["Depth"],
                durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
                reliability=ReliabilityPolicy[
                    topic["Reliability Policy"].upper().replace(" ", "_")
                ],
            )
            name = topic["Value"].removeprefix("/clp_snn/")
            heard[name] = peer.record(kind, name, qos)
    assert wait_for(lambda: heard["annotated_image"])[0].width == tabletop.WIDTH
    wait_for(lambda: [m for array in heard["markers"] for m in array.markers if m.text == "mug"])


@pytest.mark.parametrize("page", ["tutorial.md", "tracking.md"])
def test_the_python_in_the_manual_finds_the_mug(peer, page, tmp_path, monkeypatch, capsys):
    namespace = peer.node.get_namespace()
    monkeypatch.chdir(tmp_path)
    with Robot(namespace, timeout=90) as robot:
        Path("kitchen.db").write_bytes(robot.backup())
    Path("shelf.jpg").write_bytes(to_jpeg(tabletop.picture(seed=2).rgb))
    text = (EXAMPLES.parent / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    for block in blocks:
        exec(block.replace("Robot()", f"Robot({namespace!r}, timeout=90)"), {})
    checks_itself = any("assert " in block for block in blocks)
    assert checks_itself or re.search(r"^mug ", capsys.readouterr().out, re.MULTILINE)


STAND_IN = """#!{python}
import rclpy
from sensor_msgs.msg import Image
rclpy.init()
node = rclpy.create_node("{name}")
node.create_{end}
rclpy.spin(node)
"""


@pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch comes only with a sourced ROS 2")
def test_the_launch_file_connects_camera_detector_and_extractor(tmp_path):
    stand_ins = {
        ("v4l2_camera", "v4l2_camera_node"): "publisher(Image, 'image_raw', 1)",
        ("my_vision", "find_boxes"): "subscription(Image, 'image', lambda _: None, 1)",
    }
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for (package, name), end in stand_ins.items():
        (index / package).touch()
        script = tmp_path / "lib" / package / name
        script.parent.mkdir(parents=True)
        script.write_text(STAND_IN.format(python=sys.executable, name=name, end=end))
        script.chmod(0o755)
    prefixes = os.pathsep.join([str(tmp_path), os.environ["AMENT_PREFIX_PATH"]])
    command = ["ros2", "launch", EXAMPLES / "my_robot.launch.py", "console:=false"]
    launch = subprocess.Popen(
        [*command, "detector_package:=my_vision", "detector:=find_boxes"],
        env=os.environ | {"AMENT_PREFIX_PATH": prefixes},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        with Peer("/clp_snn") as peer:

            def readers():
                found = peer.node.get_subscriptions_info_by_topic("/camera/image_raw")
                return {reader.node_name for reader in found}

            wait_for(lambda: readers() == {"feature_extractor", "find_boxes"})
            assert peer.node.count_publishers("/camera/image_raw") == 1
            wait_for(lambda: peer.report("learner").get("mode") == "scene")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()
