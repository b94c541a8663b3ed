"""A robot's own node that asks where the mug is, and works out a goal in front of it for Nav2.

    scripts/run python examples/go_to_the_mug.py --ros-args -p name:=mug

The robot must keep a map of objects. Nav2 drives to what is published on `goal_pose`, as it does
for RViz. The node uses nothing of the package but its messages, so one in C++ can do the same.
"""

import math

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from clp_snn_ros.srv import Where


class MugFetcher(Node):
    def __init__(self):
        super().__init__("go_to_the_mug")
        self.name = self.declare_parameter("name", "mug").value
        self.standoff = self.declare_parameter("standoff", 0.7).value  # Metres from the mug.
        self.sent, self.question = None, None
        self.goals = self.create_publisher(PoseStamped, "goal_pose", 1)
        self.where = self.create_client(Where, "/clp_snn/where")
        self.create_timer(1.0, self.ask)

    def ask(self):
        if self.question:
            self.where.remove_pending_request(self.question)
        self.question = self.where.call_async(Where.Request(name=self.name))
        self.question.add_done_callback(lambda question: self.on_answer(question.result()))

    def on_answer(self, answer):
        if not answer.places.places:
            reason = answer.message or f"The {self.name} has not been seen."
            self.get_logger().info(reason, throttle_duration_sec=10)
            return
        mug = answer.places.places[0]  # The likeliest.
        # Send it again if it is another place, or if Nav2 has only now begun to listen.
        news = mug.id, self.goals.get_subscription_count() > 0
        if news == self.sent:
            return
        self.sent = news
        goal = PoseStamped(header=answer.places.header)
        # The side from which the robot saw it is one that the robot can reach.
        heading = math.atan2(mug.position.y - mug.seen_from.y, mug.position.x - mug.seen_from.x)
        distance = self.standoff + mug.size.x / 2
        spot, turn = goal.pose.position, goal.pose.orientation
        spot.x = mug.position.x - distance * math.cos(heading)
        spot.y = mug.position.y - distance * math.sin(heading)
        turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
        self.goals.publish(goal)
        self.get_logger().info(
            f"The {self.name} is at ({mug.position.x:.2f}, {mug.position.y:.2f}). "
            f"Going to ({spot.x:.2f}, {spot.y:.2f})."
        )


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(MugFetcher())
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # Otherwise Ctrl-C has ended ROS, which any of its calls may then raise.
            raise
