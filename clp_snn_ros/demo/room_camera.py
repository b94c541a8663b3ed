"""What a robot publishes beside its camera's images: depth, calibration, pose and a floor plan."""

import time
from array import array

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from clp_snn_ros.client.frame_sender import FrameSender
from clp_snn_ros.demo import room
from clp_snn_ros.experiments.data.solids import PosedFrame
from clp_snn_ros.launching.graph import Overrides
from clp_snn_ros.msg import Detections, Shapes
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import from_nanoseconds
from clp_snn_ros.ros.place_messages import plane_message, pose_message

PARAMETERS: Overrides = {"*": {"mode": "scene", "map_frame": room.MAP_FRAME, "pose_topic": "pose"}}


class RoomCamera:
    def __init__(self, sender: FrameSender) -> None:
        self._sender, node = sender, sender.node
        self._depths = node.create_publisher(Image, "depth", qos.STREAM)
        self._infos = node.create_publisher(CameraInfo, "camera_info", qos.LATCHED)
        self._poses = node.create_publisher(PoseStamped, "pose", qos.STREAM)
        self._shaped = 0
        node.create_subscription(Shapes, "shapes", self._on_shapes, qos.STREAM)
        node.create_publisher(OccupancyGrid, "/map", qos.LATCHED).publish(_floor_plan())
        inputs = self._depths, self._infos, self._poses
        sender.wait_until(lambda: all(topic.get_subscription_count() for topic in inputs))

    def show(self, shot: PosedFrame, *, wait_for_map: bool = False) -> Detections:
        now, (height, width) = time.time_ns(), shot.depth.shape
        header = Header(stamp=from_nanoseconds(now), frame_id="camera")
        info = CameraInfo(header=header, height=height, width=width, k=shot.camera_matrix.ravel())
        self._infos.publish(info)
        self._depths.publish(plane_message(header, shot.depth))
        in_map = Header(stamp=header.stamp, frame_id=room.MAP_FRAME)
        self._poses.publish(
            PoseStamped(header=in_map, pose=pose_message(shot.pose[:3, 3], shot.pose))
        )
        answer = self._sender.show_scene(shot.rgb, now)
        if wait_for_map:
            self._sender.wait_until(lambda: self._shaped >= answer.frame)
        return answer

    def _on_shapes(self, shapes: Shapes) -> None:
        self._shaped = shapes.frame


def _floor_plan() -> OccupancyGrid:
    plan = room.floor_plan()
    grid = OccupancyGrid(header=Header(frame_id=room.MAP_FRAME), data=array("b", plan.tobytes()))
    grid.info.resolution, (grid.info.height, grid.info.width) = room.FLOOR_PLAN_CELL, plan.shape
    return grid
