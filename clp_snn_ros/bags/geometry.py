"""What a bag says of its frames beyond their pixels: depth, the calibration and the pose."""

import bisect
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import COMPRESSED_IMAGE, IMAGE
from clp_snn_ros.bags.recording import Recording
from clp_snn_ros.scene.poses import Array, Trajectory
from clp_snn_ros.vision.decoding import is_depth

TOPICS = ("depth_topic", "camera_info_topic", "pose_topic")  # That a user may choose.

_INFO = "sensor_msgs/msg/CameraInfo"
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_POSES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
_POSE_GAP, _TRANSFORM_GAP = 0.5, 10.0  # Seconds that are bridged. The second is as in tf2.

_Topic = tuple[str, str]  # Its name and its type.


class BagGeometry:
    """For the camera on `image_topic`. A topic that is not given is the one obvious choice.

    Poses come from `pose_topic`, or else from the bag's transforms. Without those, a topic with
    poses in the map is looked for.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        image_topic: str,
        map_frame: str,
        *,
        depth_topic: str = "",
        camera_info_topic: str = "",
        pose_topic: str = "",
    ) -> None:
        self._map_frame = map_frame.lstrip("/")
        with ExitStack() as stack:
            self._bag = bag = Recording(Path(path).expanduser(), stack)
            kinds = (IMAGE, COMPRESSED_IMAGE, _INFO, *_POSES)
            self._firsts = {
                key: first[2]
                for key in sorted(bag.counts)
                if key[1] in kinds and (first := next(bag.read(*key, quiet=True), None))
            }
            self._image_topic = image_topic
            image = next(m for (topic, _), m in self._firsts.items() if topic == image_topic)
            self._frame = _frame_of(image)
            depths = [k for k, m in self._firsts.items() if k[1] in kinds[:2] and is_depth(m)]
            self.depth = self._choose("depth", depths, depth_topic, self._frame)
            infos = [key for key in self._firsts if key[1] == _INFO]
            self.info = self._choose("camera-info", infos, camera_info_topic, self._frame)
            self._links: dict[str, tuple[str, Trajectory, bool]] = {}  # By child. True: static.
            self._read_poses(pose_topic)
            self._stack = stack.pop_all()
        self._infos: list[tuple[int, bytes]] = []  # Only those that differ from the one before.
        values = None
        for _, cdr, info in bag.read(*self.info):
            if values != (values := cdr[12:]):  # All that follows the stamp.
                self._infos.append((_stamp_of(info), cdr))
        self._depths = ((_stamp_of(image), cdr) for _, cdr, image in bag.read(*self.depth))
        self._reached: int | None = None

    def __enter__(self) -> "BagGeometry":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def depths_up_to(self, stamp: int) -> list[bytes]:
        """Of the depth images not yet given, the last before this stamp and the first after."""
        images: list[bytes] = []
        while self._reached is None or self._reached < stamp:
            if (following := next(self._depths, None)) is None:
                break
            self._reached, images = following[0], [*images[-1:], following[1]]
        return images

    def info_at(self, stamp: int) -> bytes:
        return self._infos[max(bisect.bisect(self._infos, stamp, key=lambda i: i[0]) - 1, 0)][1]

    def pose_at(self, stamp: int) -> Array:
        """Of the camera in the map, through their nearest common ancestor."""
        chains = [list(self._ancestors(frame)) for frame in (self._frame, self._map_frame)]
        common = next(frame for frame in chains[0] if frame in chains[1])
        camera, origin = np.eye(4), np.eye(4)
        for pose, chain in zip((camera, origin), chains, strict=True):
            for frame in chain[: chain.index(common)]:
                _, poses, is_static = self._links[frame]
                pose[:] = poses.at(poses.stamps[-1] if is_static else stamp) @ pose
        return np.linalg.solve(origin, camera)

    def _choose(self, what: str, topics: Sequence[_Topic], wanted: str, frame: str) -> _Topic:
        """Of those in the right frame, the one whose name is most like the image's."""
        if wanted:
            spellings = [wanted.strip("/") + end for end in ("", "/compressedDepth")]
            found = [topic for topic in topics if topic[0].strip("/") in spellings][:1]
        else:
            found = [topic for topic in topics if _frame_of(self._firsts[topic]) in ("", frame)]
            names = {name for name, _ in found}
            found = [t for t in found if t[0].rpartition("/")[0] not in names]  # Compressed copies.
            folder = f"{self._image_topic.removesuffix('/compressed').rpartition('/')[0]}/"
            found = [topic for topic in found if topic[0].startswith(folder)] or found
        if len(found) != 1:
            fault = f"none on {wanted}" if wanted else f"{len(found) or 'none'} in {frame!r}"
            choices = ", ".join(name for name, _ in topics) or "none"
            raise BagError(
                f"A map needs one {what} topic, and the bag has {fault}. "
                f"Choose with --{what}-topic. Those in the bag: {choices}."
            )
        return found[0]

    def _read_poses(self, wanted: str) -> None:
        for name, kind in self._bag.counts:
            if kind == _TRANSFORMS and not wanted:
                self._read_transforms(name)
        if set(self._ancestors(self._frame)) & set(self._ancestors(self._map_frame)):
            return
        topics = [key for key in self._firsts if key[1] in _POSES]
        if self._links and not wanted:  # Other poses in such a bag are the base's, or goals.
            raise BagError(
                f"The bag's transforms do not lead from {self._frame!r} to {self._map_frame!r}. "
                "Record /tf and /tf_static, or give the camera's poses with --pose-topic."
            )
        topic = self._choose("pose", topics, wanted, self._map_frame)
        first, poses = self._firsts[topic], Trajectory(_POSE_GAP)
        given = _frame_of(first), getattr(first, "child_frame_id", "").lstrip("/")
        if given[0] not in ("", self._map_frame) or given[1] not in ("", self._frame):
            raise BagError(f"{topic[0]} is not the pose of {self._frame!r} in {self._map_frame!r}.")
        for _, _, message in self._bag.read(*topic):
            pose = getattr(message.pose, "pose", message.pose)
            poses.add(_stamp_of(message), pose.position, pose.orientation)
        self._links = {self._frame: (self._map_frame, poses, False)}

    def _read_transforms(self, topic: str) -> None:
        for _, _, message in self._bag.read(topic, _TRANSFORMS):
            for link in message.transforms:
                fresh = _frame_of(link), Trajectory(_TRANSFORM_GAP), topic.endswith("tf_static")
                parent, poses, _ = self._links.setdefault(link.child_frame_id.lstrip("/"), fresh)
                if parent == fresh[0]:
                    poses.add(_stamp_of(link), link.transform.translation, link.transform.rotation)

    def _ancestors(self, frame: str) -> Iterator[str]:
        """It begins with the frame itself. A loop in the tree ends the line."""
        for _ in range(len(self._links) + 1):
            yield frame
            if frame not in self._links:
                return
            frame = self._links[frame][0]


def _frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def _stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)
