"""Plays a bag through the nodes, writes a report, and ends."""

from launch import LaunchDescription
from launch.actions import LogInfo, Shutdown

from clp_snn_ros.launching.actions import node_action, scoped
from clp_snn_ros.launching.launch_plans import check_replay_exit, plan_replay, replay_arguments


def generate_launch_description():
    return LaunchDescription([scoped(replay_arguments(), start_nodes)])


def start_nodes(values):
    nodes, domain = plan_replay(values)
    level = values["log_level"]
    actions = [node_action(node, level, additional_env=domain, on_exit=finish) for node in nodes]
    if domain:
        actions.insert(0, LogInfo(msg=f"Replaying on ROS_DOMAIN_ID={domain['ROS_DOMAIN_ID']}"))
    return actions


def finish(event, context):
    if context.is_shutdown:
        return None
    check_replay_exit(event.process_name, event.returncode)
    return Shutdown(reason="the replay has ended")
