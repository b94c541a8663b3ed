"""Plays a bag's depth, calibration and poses ahead of each frame, and fetches the map."""

from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header

from clp_snn_ros.bags.geometry import BagGeometry
from clp_snn_ros.bags.message_types import IMAGE
from clp_snn_ros.msg import Detections, Place, Shapes
from clp_snn_ros.nodes.player.lockstep import LockstepNode
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.place_messages import pose_message
from clp_snn_ros.scene.camera import is_rectified
from clp_snn_ros.scene.poses import PoseError
from clp_snn_ros.scene.position import DepthError
from clp_snn_ros.srv import Where


class MapPlayer:
    def __init__(self, node: LockstepNode, bag: BagGeometry, topic: str, map_frame: str) -> None:
        self._node, self._bag, self._topic, self._map_frame = node, bag, topic, map_frame
        self._looks = 0
        depth = Image if bag.depth[1] == IMAGE else CompressedImage
        self._depths = node.create_publisher(depth, "depth", qos.STREAM)
        self._infos = node.create_publisher(CameraInfo, "camera_info", qos.STREAM)
        self._poses = node.create_publisher(PoseStamped, "pose", qos.STREAM)
        node.create_subscription(Shapes, "shapes", node.keep, qos.STREAM)
        links = {"feature_extractor": {"shapes": 2}}
        node.link(links, self._depths, self._infos, self._poses)

    def prepare(self, header: Header) -> None:
        """Publish what goes with the frame that is about to be shown."""
        stamp = to_nanoseconds(header.stamp)
        self._node.latest.pop(Shapes, None)
        self._infos.publish(self._unambiguous(self._bag.info_at(stamp)))
        for depth in self._bag.depths_up_to(stamp):
            self._depths.publish(depth)
        try:
            pose = self._bag.pose_at(stamp)
        except PoseError as error:
            self._node.note(f"Played without a pose. {error}")
            return
        where = Header(stamp=header.stamp, frame_id=self._map_frame)
        self._poses.publish(PoseStamped(header=where, pose=pose_message(pose[:3, 3], pose)))

    def follow(self, answer: Detections) -> None:
        self._looks += bool(self._node.expect(Shapes, lambda s: s.frame == answer.frame).map_frame)

    def places(self) -> list[Place]:
        """The map, with pictures, once the learner has had every look."""

        def looks() -> int:
            values = {pair.key: pair.value for pair in self._node.report_of("learner").values}
            return int(values.get("looks for the map", 0))

        self._node.wait(lambda: looks() >= self._looks, "The map was not brought up to date")
        if not self._looks:
            complaint = self._node.report_of("feature_extractor").message
            self._node.note(f"No frame had both depth and a pose. {complaint}")
        request = Where.Request(gone=True, pictures=True)
        return list(
            self._node.call(self._node.create_client(Where, "where"), request).places.places
        )

    def _unambiguous(self, cdr: bytes) -> Any:
        """The bag's topic name may tell whether the images are rectified. The player's does not."""
        info = deserialize_message(cdr, CameraInfo)
        with suppress(DepthError):
            if is_rectified(self._topic, info):
                info.d = []
            else:
                info.p[:] = 0
        return info
