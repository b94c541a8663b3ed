"""A robot's own node that looks for a mug, and says where it is. It needs scene mode.

    scripts/run python examples/look_for_a_mug.py --ros-args -p name:=mug

It uses nothing of the package but its messages, so a node in C++ can do the same. A script that
only waits for an object is shorter with `Robot().find("mug")`.
"""

import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.node import Node

from clp_snn_ros.msg import Detections


class MugSeeker(Node):
    def __init__(self):
        super().__init__("look_for_a_mug")
        self.name = self.declare_parameter("name", "mug").value
        self.track_id = None
        self.target = self.create_publisher(PointStamped, "target", 1)
        self.create_subscription(Detections, "/clp_snn/detections", self.on_detections, 1)

    def on_detections(self, frame):
        mugs = [detection for detection in frame.detections if detection.label == self.name]
        if not mugs:
            return
        # Of several mugs, stay with the one that was chosen. Otherwise take the surest.
        mug = next((mug for mug in mugs if mug.track_id == self.track_id), mugs[0])
        if mug.track_id != self.track_id:
            self.track_id = mug.track_id
            left, top, right, bottom = mug.box
            centre = f"({(left + right) / 2:.0f}, {(top + bottom) / 2:.0f})"
            self.get_logger().info(f"Found the {self.name} at pixel {centre}.")
        if mug.has_position:
            # The header names the camera's frame and the time, which is what tf2 needs.
            self.target.publish(PointStamped(header=frame.header, point=mug.position))


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(MugSeeker())
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # Otherwise Ctrl-C has ended ROS, which any of its calls may then raise.
            raise
