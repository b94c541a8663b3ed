"""A colour and depth camera on real topics, with the names and frames of a RealSense's."""

import struct
from array import array

import cv2
import numpy as np
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header

from support.ros import image_message

COLOUR_FRAME = "camera_color_optical_frame"
SIZE = (64, 48)


def camera_info(focal=50.0, **changes):
    k = [focal, 0.0, 31.5, 0.0, focal, 23.5, 0.0, 0.0, 1.0]
    return CameraInfo(**{"width": SIZE[0], "height": SIZE[1], "k": k} | changes)


def depth_message(value=2000, kind=np.uint16, size=SIZE):
    values = np.full(size[::-1], value, kind)
    encoding = "16UC1" if kind is np.uint16 else "32FC1"
    image = Image(width=size[0], height=size[1], step=values.strides[0], encoding=encoding)
    image.data = array("B", values.tobytes())
    return image


def compressed_depth(value=2000):
    png = cv2.imencode(".png", np.full(SIZE[::-1], value, np.uint16))[1].tobytes()
    data = array("B", struct.pack("<iff", 0, 0, 0) + png)
    return CompressedImage(format="16UC1; compressedDepth png", data=data)


def publish_in_step(peer, messages, frames=None, delays=None):
    """Sends a colour image, and each topic's message with its stamp, less any delay in seconds."""
    messages = {"color/image_raw": image_message(np.zeros((48, 64, 3), np.uint8))} | messages
    publishers = {t: peer.node.create_publisher(type(m), t, 5) for t, m in messages.items()}

    def publish():
        now = peer.node.get_clock().now().to_msg()
        for topic, message in messages.items():
            message.header = Header(frame_id=(frames or {}).get(topic, COLOUR_FRAME))
            message.header.stamp.sec = now.sec - (delays or {}).get(topic, 0)
            message.header.stamp.nanosec = now.nanosec
            publishers[topic].publish(message)

    peer.node.create_timer(0.1, publish)
