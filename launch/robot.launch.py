"""The nodes of a live robot, with the operator's console. A node that dies is restarted."""

from launch import LaunchDescription
from launch.actions import EmitEvent, OpaqueFunction
from launch.conditions import IfCondition
from launch.events import matches_action
from launch.events.process import ShutdownProcess

from clp_snn_ros.launching.actions import declare, declare_arguments, graph_options, node_action
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.processes import BAD_INPUT, RESPAWN_DELAY

EXPOSED = {
    "feature_extractor": ("backbone",),
    "learner": ("memory", "backend"),
    "console": ("host", "port"),
}


def generate_launch_description():
    return LaunchDescription(
        [
            *declare_arguments(EXPOSED),
            declare("image_topic", "The camera's topic. Empty: image, in the namespace."),
            declare("console", "Serve the operator's console: true or false.", "true"),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context):
    arguments = context.launch_configurations
    nodes = robot_nodes(
        image_topic=arguments["image_topic"],
        console=IfCondition(arguments["console"]).evaluate(context),
        **graph_options(arguments, EXPOSED),
    )
    restart = {"respawn": True, "respawn_delay": RESPAWN_DELAY, "on_exit": give_up_on_bad_input}
    return [node_action(node, arguments["log_level"], **restart) for node in nodes]


def give_up_on_bad_input(event, context):
    """A restart would not help. The rest goes on: this may be part of a whole robot's launch."""
    if event.returncode != BAD_INPUT:
        return None
    return EmitEvent(event=ShutdownProcess(process_matcher=matches_action(event.action)))
