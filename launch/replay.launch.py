"""Plays a bag through the nodes, writes a report, and ends."""

from launch import LaunchDescription
from launch.actions import LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition

from clp_snn_ros.launching.actions import declare, declare_arguments, graph_options, node_action
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.graph import replay_nodes
from clp_snn_ros.launching.processes import NodeError

EXPOSED = {
    "player": ("bag", "out", "topic", "labels", "rate"),
    "feature_extractor": ("backbone",),
    "learner": ("memory", "backend", "readout"),
}


def generate_launch_description():
    return LaunchDescription(
        [
            *declare_arguments(
                EXPOSED, memory="A memory file to start from and teach. Empty: none."
            ),
            declare(
                "private",
                "Use a private ROS domain, where the bag cannot teach a live robot: true or false.",
                "true",
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context):
    arguments = context.launch_configurations
    nodes = replay_nodes(**graph_options(arguments, EXPOSED))
    domain = private_domain() if IfCondition(arguments["private"]).evaluate(context) else {}
    actions = [
        node_action(node, arguments["log_level"], additional_env=domain, on_exit=finish)
        for node in nodes
    ]
    if domain:
        actions.insert(0, LogInfo(msg=f"Replaying on ROS_DOMAIN_ID={domain['ROS_DOMAIN_ID']}"))
    return actions


def finish(event, context):
    """The first node to end ends the replay. Raising is what makes `ros2 launch` exit with 1."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise NodeError(f"{event.process_name} stopped, so the replay is incomplete.")
    return Shutdown(reason="the replay has ended")
