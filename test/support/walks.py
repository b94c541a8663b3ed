"""A bag of the demo's room, with depth, the calibration, and poses or transforms."""

import numpy as np
from rosbags.rosbag2 import Writer

from clp_snn_ros.bags.message_types import typestore
from clp_snn_ros.scene.poses import quaternion_of

MOUNT = np.array([[1.0, 0, 0, 0.1], [0, 0, 1, 0], [0, -1, 0, 1.2], [0, 0, 0, 1]])  # On the base.
START = 1_700_000_000 * 10**9
PERIOD = 2 * 10**8


def make(kind, *fields):
    package, name = kind.split("/")
    return typestore().types[f"{package}/msg/{name}"](*fields)


def header(stamp, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame)


def image(stamp, pixels, encoding, frame="optical"):
    data = np.frombuffer(pixels.tobytes(), np.uint8)
    shape = *pixels.shape[:2], encoding, 0, pixels[0].nbytes
    return make("sensor_msgs/Image", header(stamp, frame), *shape, data)


def info(stamp, shot):
    k, roi = shot.camera_matrix, make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    matrices = np.zeros(5), k.ravel(), np.eye(3).ravel(), np.pad(k, ((0, 0), (0, 1))).ravel()
    lens = *shot.depth.shape, "plumb_bob", *matrices
    return make("sensor_msgs/CameraInfo", header(stamp, "optical"), *lens, 0, 0, roi)


def parts(pose, kind):
    return make(kind, *pose[:3, 3]), make("geometry_msgs/Quaternion", *quaternion_of(pose))


def transform(stamp, parent, child, pose):
    link = make("geometry_msgs/Transform", *parts(pose, "geometry_msgs/Vector3"))
    stamped = make("geometry_msgs/TransformStamped", header(stamp, parent), child, link)
    return make("tf2_msgs/TFMessage", [stamped])


def write_walk(path, shots, *, transforms):
    """Transforms are stamped before and after each image, and a pose at its very time."""
    with Writer(path, version=8) as writer:
        connections = {}

        def write(topic, time, message):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=typestore())
            writer.write(connections[topic], time, typestore().serialize_cdr(message, kind))

        if transforms:
            write("/tf_static", START - PERIOD, transform(0, "base", "optical", MOUNT))
        for number, shot in enumerate(shots):
            time = START + number * PERIOD
            write("/camera/color/image_raw", time, image(time, shot.rgb, "rgb8"))
            write("/camera/color/camera_info", time, info(time, shot))
            write("/camera/aligned/image_raw", time, image(time + 10**6, shot.depth, "16UC1"))
            write("/camera/depth/image_raw", time, image(time, shot.depth[:9, :9], "16UC1", "ir"))
            if not transforms:
                pose = make("geometry_msgs/Pose", *parts(shot.pose, "geometry_msgs/Point"))
                write("/slam", time, make("geometry_msgs/PoseStamped", header(time, "map"), pose))
            for side in (-1, 1) if transforms else ():
                base, stamp = shot.pose @ np.linalg.inv(MOUNT), time + side * PERIOD // 4
                base[0, 3] += 0.05 * side
                write("/tf", stamp, transform(stamp, "map", "base", base))
    return path
