"""Quality of service of the package's topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile

# Results for each frame. A reader that falls further behind than this loses the oldest.
STREAM = QoSProfile(depth=10)
# Labels, rewards and their outcomes, which should outlast a stall.
LESSONS = QoSProfile(depth=1000)
# Pictures for display: the newest or none.
DISPLAY = QoSProfile(depth=1)
# Work for a node that may be slower than its cameras.
NEWEST_FEW = QoSProfile(depth=4)
# State that a late subscriber must get.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
QUESTIONS = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
