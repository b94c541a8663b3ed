"""The map of objects through real nodes, in the demo's room. tf2 needs a sourced ROS 2."""

import math
import re
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped, Vector3
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from support.ros import Peer, new_namespace, running, wait_for
from visualization_msgs.msg import MarkerArray

from clp_snn_ros.cli import main
from clp_snn_ros.client.robot import Robot, RobotError
from clp_snn_ros.demo import room
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Places, Shapes
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.place_messages import plane_message, pose_message, to_vector
from clp_snn_ros.scene.poses import to_map
from clp_snn_ros.vision.pictures import to_jpeg

THINGS = MUG, TEA, _ = room.things()
ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "go_to_the_mug.py"


class Rig:
    """A camera that sways before the first table, with its depth and its poses."""

    def __init__(self, peer, source):
        node, self.camera, self.lag = peer.node, peer.camera(rate=3), 0
        self.depths = node.create_publisher(Image, "depth", 5)
        self.infos = node.create_publisher(CameraInfo, "camera_info", 5)
        if source == "tf2":
            self.send_pose = self.broadcaster(node)
        else:
            poses = node.create_publisher(PoseStamped, "pose", 5)
            self.send_pose = lambda header, pose: poses.publish(
                PoseStamped(header=header, pose=pose)
            )

    def show(self, things):
        self.camera.show(None)
        self.shots = [room.view(x, things) for x in (0.96, 1.0, 1.04, 1.0)]
        self.camera.before_each = self.send
        self.frame = self.camera.play([shot.rgb for shot in self.shots])

    def send(self, header, index):
        shot, self.frame = self.shots[index], header.frame_id
        info = CameraInfo(header=header, width=640, height=480, k=shot.camera_matrix.ravel())
        self.infos.publish(info)
        self.depths.publish(plane_message(header, shot.depth))
        late = Header(frame_id="map")
        late.stamp.sec, late.stamp.nanosec = header.stamp.sec - self.lag, header.stamp.nanosec
        self.send_pose(late, pose_message(shot.pose[:3, 3], shot.pose))

    def broadcaster(self, node):
        """The base moves in the map, and the camera is fixed on it."""
        import tf2_ros

        moving, fixed = tf2_ros.TransformBroadcaster(node), tf2_ros.StaticTransformBroadcaster(node)

        def send(header, pose):
            base = TransformStamped(header=header, child_frame_id="base_link")
            base.transform.translation = Vector3(x=pose.position.x, y=pose.position.y)
            mount = TransformStamped(header=Header(frame_id="base_link"), child_frame_id=self.frame)
            mount.transform.translation.z, mount.transform.rotation = (
                pose.position.z,
                pose.orientation,
            )
            fixed.sendTransform(mount)
            moving.sendTransform(base)

        return send


@pytest.fixture(scope="module", params=["pose_topic", "tf2"])
def live(request, tmp_path_factory):
    if request.param == "tf2":
        pytest.importorskip("tf2_ros", reason="tf2_ros comes only with a sourced ROS 2")
    namespace = new_namespace()
    overrides = {
        "*": {"mode": "scene", "map_frame": "map", "find_unknown": False},
        "feature_extractor": {"pose_topic": f"{namespace}/pose" if request.param != "tf2" else ""},
        "learner": {"memory": str(tmp_path_factory.mktemp("robot") / "memory.db")},
    }
    nodes = robot_nodes(namespace=namespace, console=False, overrides=overrides)[:3]
    with running(nodes) as graph, Peer(namespace) as peer, Robot(namespace, timeout=90) as robot:
        rig = Rig(peer, request.param)
        rig.show(THINGS)
        shot = rig.shots[1]
        for index, thing in enumerate((MUG, TEA)):
            robot.teach_object(
                thing.name, box=shot.box_of(index), photograph=to_jpeg(shot.rgb, 640)
            )
        wait_for(lambda: len(robot.where()) == 2)
        yield SimpleNamespace(graph=graph, peer=peer, robot=robot, rig=rig, namespace=namespace)


def test_the_service_the_topics_and_the_command_say_where_it_is(live, capsys):
    [tea] = live.robot.where("tea")
    assert to_vector(tea.position) == pytest.approx(TEA.centre, abs=0.02)
    assert to_vector(tea.size) == pytest.approx(TEA.size, abs=0.02)
    assert live.robot.place_picture(tea.id).startswith(b"\xff\xd8")
    latched = live.peer.record(Places, "places", qos.LATCHED)
    markers = live.peer.record(MarkerArray, "place_markers", qos.LATCHED)
    wait_for(lambda: latched and {place.label for place in latched[-1].places} == {"mug", "tea"})
    wait_for(lambda: markers and {m.text for m in markers[-1].markers} == {"", "mug", "tea"})
    assert main(["where", "tea", "--namespace", live.namespace]) == 0
    assert capsys.readouterr().out.startswith("tea: at (1.1")
    with pytest.raises(RobotError, match="teapot"):
        live.robot.where("teapot")


def test_a_track_has_its_own_points_to_grasp_by(live):
    shapes = live.peer.record(Shapes, "shapes", 10)
    [tea] = wait_for(lambda: shapes and [s for s in shapes[-1].shapes if s.label == "tea"])
    assert np.ptp(np.reshape(tea.outline, (-1, 2)), axis=0) == pytest.approx((1, 1), abs=0.25)
    answer = live.robot.shape(tea.track_id)
    points = np.frombuffer(answer.points.data, np.float32).reshape(answer.points.width, 3)
    in_map = to_map(live.rig.shots[1].pose, points)
    assert np.quantile(np.linalg.norm(in_map - TEA.centre, axis=1), 0.99) < 0.15
    assert np.count_nonzero(answer.mask.data) == pytest.approx(len(points), rel=0.2)
    with pytest.raises(RobotError, match="not in view"):
        live.robot.shape(1)


def test_the_manuals_script_gets_the_mugs_shape(live, capsys):
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "places.md").read_text(), re.DOTALL)
    exec(script[1].replace("Robot()", f"Robot({live.namespace!r}, timeout=90)"), {})
    assert int(capsys.readouterr().out.split()[-1]) > 1000


def test_detections_3d_has_the_centre_and_the_size(live):
    kind = pytest.importorskip("vision_msgs.msg").Detection3DArray
    heard = live.peer.record(kind, "detections_3d", 10)
    found = wait_for(
        lambda: heard and {d.results[0].hypothesis.class_id: d for d in heard[-1].detections}
    )
    assert to_vector(found["tea"].bbox.size) == pytest.approx(TEA.size, abs=0.02)


def test_the_example_sends_nav2_to_a_goal_that_faces_the_mug(live):
    goals = live.peer.record(PoseStamped, "goal_pose")
    remaps = ["-r", f"/clp_snn/where:={live.namespace}/where", "-r", f"__ns:={live.namespace}"]
    with subprocess.Popen([sys.executable, EXAMPLE, "--ros-args", *remaps]) as node:
        try:
            goal = wait_for(lambda: goals or node.poll() is not None)[0]
        finally:
            node.send_signal(signal.SIGINT)
    assert (node.returncode, goal.header.frame_id) == (0, "map")
    heading = 2 * math.atan2(goal.pose.orientation.z, goal.pose.orientation.w)
    ahead = to_vector(goal.pose.position)[:2] + 0.75 * np.array(
        [math.cos(heading), math.sin(heading)]
    )
    assert ahead == pytest.approx(MUG.centre[:2], abs=0.04)
    assert goal.pose.position.y < 0.8


def test_late_poses_place_nothing_and_the_map_outlasts_a_kill(live):
    robot, rig, peer = live.robot, live.rig, live.peer
    rig.lag = 20
    wait_for(lambda: "Nothing is put on the map" in peer.report("feature_extractor")["message"])
    rig.show([TEA])
    shapes = peer.record(Shapes, "shapes", 10)
    wait_for(lambda: len(shapes) >= 3)
    assert not any(message.map_frame for message in shapes)
    before = {place.id: to_vector(place.position).tolist() for place in robot.where()}
    assert len(before) == 2

    learner = live.graph.running["learner"]
    learner.kill()
    learner.wait()
    assert {place.id: to_vector(place.position).tolist() for place in robot.where()} == before
    rig.lag = 0
    wait_for(lambda: not robot.where("mug"))
    [mug] = robot.where("mug", gone=True)
    robot.remove_place(mug.id)
    assert [place.label for place in robot.where(gone=True)] == ["tea"]
    rig.camera.show(None)
    wait_for(lambda: robot.clear_places() and not robot.where())
