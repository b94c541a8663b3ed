"""Where the camera was in the map when it took an image: from tf2, or from a topic of poses."""

import threading
import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header

from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.scene.poses import Array, PoseError, Trajectory, pose_of

_KINDS = {
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "nav_msgs/msg/Odometry": Odometry,
}
_HISTORY = 30  # Seconds of transforms, and
_HELD = 2000  # poses from a topic, that are kept.
_LONGEST_GAP = 0.5
_CLOCK_RESET = 10**9  # Nanoseconds by which a pose must be older than the last, to start afresh.
_STRAIGHT_UP = 0.98


class PoseInput:
    """Another thread must spin the node while `at` waits. Call `refresh` now and then."""

    def __init__(self, node: Node, map_frame: str, pose_topic: str = "") -> None:
        frame = map_frame.lstrip("/")
        self._source = _Topic(node, frame, pose_topic) if pose_topic else _Transforms(node, frame)
        self.refresh, self.close = self._source.refresh, self._source.close

    def at(self, header: Header, wait: float = 0.0) -> Array:
        """The pose of the image's frame at its stamp. One that is late gets `wait` seconds."""
        stamp, frame = to_nanoseconds(header.stamp), header.frame_id.lstrip("/")
        if stamp <= 0:  # tf2 would take that for "the latest".
            raise PoseError("The images have no stamps, so no pose can be matched with them.")
        deadline = time.monotonic() + wait
        while True:
            try:
                pose = self._source.at(stamp, frame)
                break
            except PoseError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.01)
        if pose[2, 2] > _STRAIGHT_UP:
            raise PoseError(
                "By its pose the camera looks straight up. The pose must be that of the optical "
                "frame, with z ahead and y down, and not that of camera_link or the robot's base."
            )
        return pose


class _Transforms:
    def __init__(self, node: Node, map_frame: str) -> None:
        try:
            import tf2_ros
        except ImportError:
            raise PoseError(
                "map_frame needs the camera's pose, and tf2_ros cannot be imported. Source a "
                "ROS 2 installation that has it, or give pose_topic."
            ) from None
        self._map_frame, self._failure = map_frame, tf2_ros.TransformException
        self._buffer = tf2_ros.Buffer(cache_time=Duration(seconds=_HISTORY))
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def refresh(self) -> str:
        return "tf2"

    def close(self) -> None:
        self._listener.unregister()

    def at(self, stamp: int, frame: str) -> Array:
        try:
            found = self._buffer.lookup_transform(self._map_frame, frame, Time(nanoseconds=stamp))
        except self._failure as error:
            # Its text for a late transform holds the stamps, and would be news for each frame.
            is_late = "Extrapolation" in type(error).__name__
            reason = "It comes late, or the clocks differ." if is_late else str(error)
            raise PoseError(
                f"tf2 has no transform from {frame!r} to {self._map_frame!r} at the image's "
                f"stamp. {reason}"
            ) from None
        p, q = found.transform.translation, found.transform.rotation
        return pose_of((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


class _Topic:
    def __init__(self, node: Node, map_frame: str, topic: str) -> None:
        self._node, self._map_frame, self._topic = node, map_frame, topic
        self._name = node.resolve_topic_name(topic)
        self._lock = threading.Lock()
        self._poses = Trajectory(_LONGEST_GAP)
        self._child = ""
        self._fault = f"Nothing publishes on {self._name}."
        self._subscription: Any = None
        self._offer: tuple[type, QoSProfile] | None = None

    def refresh(self) -> str:
        """Follow the publisher's type and quality of service."""
        for offer in self._node.get_publishers_info_by_topic(self._name)[:1]:
            if offer.topic_type not in _KINDS:
                self._fault = f"{self._name} has {offer.topic_type}. Give {' or '.join(_KINDS)}."
                break
            profile = QoSProfile(depth=100, reliability=offer.qos_profile.reliability)
            if (wanted := (_KINDS[offer.topic_type], profile)) != self._offer:
                self.close()
                self._offer, self._fault = wanted, f"Nothing has come on {self._name}."
                self._subscription = self._node.create_subscription(
                    wanted[0], self._topic, self._on_pose, profile
                )
        return str(self._name)

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None

    def at(self, stamp: int, frame: str) -> Array:
        with self._lock:
            if self._fault:
                raise PoseError(self._fault)
            if self._child not in ("", frame):
                raise PoseError(
                    f"{self._name} has the pose of {self._child!r}, and the images are in "
                    f"{frame!r}. Give that frame's pose, or use tf2."
                )
            return self._poses.at(stamp)

    def _on_pose(self, message: Any) -> None:
        stamp, frame = to_nanoseconds(message.header.stamp), message.header.frame_id.lstrip("/")
        pose = getattr(message.pose, "pose", message.pose)
        with self._lock:
            if frame not in ("", self._map_frame):
                self._fault = f"The poses on {self._name} are in {frame!r}, not in map_frame."
                return
            if self._poses.stamps and stamp < self._poses.stamps[-1] - _CLOCK_RESET:
                self._poses = Trajectory(_LONGEST_GAP)
            self._fault, self._child = "", getattr(message, "child_frame_id", "").lstrip("/")
            self._poses.add(stamp, pose.position, pose.orientation)
            self._poses.keep_last(_HELD)
