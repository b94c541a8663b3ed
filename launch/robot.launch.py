"""The nodes of a live robot, with the operator's console. A node that dies is restarted."""

from launch import LaunchDescription

from clp_snn_ros.launching.actions import node_action, restarting, scoped
from clp_snn_ros.launching.launch_plans import plan_robot, robot_arguments


def generate_launch_description():
    return LaunchDescription([scoped(robot_arguments(), start_nodes)])


def start_nodes(values):
    level = values["log_level"]
    return [node_action(node, level, **restarting(node)) for node in plan_robot(values)]
