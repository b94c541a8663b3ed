"""Poses, shapes and places, to messages and back."""

from array import array
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from sensor_msgs.msg import Image, PointCloud2, PointField
from std_msgs.msg import Header

import clp_snn_ros.msg as msg
from clp_snn_ros.places.place import Place
from clp_snn_ros.ros.frames import from_nanoseconds
from clp_snn_ros.ros.vision_msgs import installed
from clp_snn_ros.scene.poses import Array, pose_of, quaternion_of

Detection3DArray = installed and installed.Detection3DArray

_ENCODINGS = {"|u1": "mono8", "<u2": "16UC1"}


def pose_message(position: Array, rotation: Array) -> Pose:
    x, y, z, w = quaternion_of(rotation).tolist()
    return Pose(position=_xyz(Point, position), orientation=Quaternion(x=x, y=y, z=z, w=w))


def to_pose(pose: Pose) -> Array:
    q = pose.orientation
    return pose_of(to_vector(pose.position).tolist(), (q.x, q.y, q.z, q.w))


def size_message(size: Array) -> Vector3:
    return _xyz(Vector3, size)


def to_vector(message: Point | Vector3) -> Array:
    return np.array([message.x, message.y, message.z])


def plane_message(header: Header, plane: Array) -> Image:
    """A mask as uint8, or millimetres as uint16."""
    height, width = plane.shape
    image = Image(header=header, height=height, width=width, step=width * plane.itemsize)
    image.encoding, image.data = _ENCODINGS[plane.dtype.str], array("B", plane.tobytes())
    return image


def cloud_message(header: Header, points: Array) -> PointCloud2:
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    cloud = PointCloud2(header=header, height=1, width=len(points), fields=fields, is_dense=True)
    cloud.point_step, cloud.row_step = 12, 12 * len(points)
    cloud.data = array("B", points.astype("<f4").tobytes())
    return cloud


def to_detection_3d_array(shapes: msg.Shapes) -> Any:
    """Of those that have depth. One without a name has no hypothesis."""
    detections = []
    for shape in shapes.shapes:
        if shape.has_size:
            theirs = installed.Detection3D(header=shapes.header, id=str(shape.track_id))
            theirs.bbox.center, theirs.bbox.size = shape.pose, shape.size
            if shape.label:
                result = installed.ObjectHypothesisWithPose()
                result.hypothesis.class_id, result.hypothesis.score = shape.label, shape.confidence
                result.pose.pose, theirs.results = shape.pose, [result]
            detections.append(theirs)
    return Detection3DArray(header=shapes.header, detections=detections)


def place_message(place: Place, *, picture: bool = False) -> msg.Place:
    return msg.Place(
        id=place.id,
        label=place.label,
        position=_xyz(Point, place.position),
        size=size_message(place.size),
        yaw=place.yaw,
        seen_from=_xyz(Point, place.seen_from),
        confidence=place.confidence,
        first_seen=_stamp(place.first_seen),
        last_seen=_stamp(place.last_seen),
        gone=place.gone,
        missed=_stamp(place.missed or 0.0),
        picture_id=place.picture_id,
        picture=array("B", place.picture if picture else b""),
    )


def _xyz(kind: Any, values: Array) -> Any:
    x, y, z = map(float, values)
    return kind(x=x, y=y, z=z)


def _stamp(seconds: float) -> Time:
    """The library takes any time, and a message only those from 1970 to 2038."""
    return from_nanoseconds(round(1e9 * min(max(seconds, 0), 2**31 - 1)))
