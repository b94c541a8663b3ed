"""The nodes of a live robot, with the operator's console. A node that dies is restarted."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from launch.conditions import IfCondition

from clp_snn_ros.launching.actions import (
    declare,
    declare_arguments,
    graph_options,
    node_action,
    restarting,
)
from clp_snn_ros.launching.composition import compose
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.inputs import INPUTS

EXPOSED = {
    "feature_extractor": ("backbone",),
    "learner": ("memory", "backend"),
    "console": ("host", "port"),
}


def generate_launch_description():
    return LaunchDescription(
        [
            *declare_arguments(EXPOSED),
            *(declare(name, description) for name, description in INPUTS.items()),
            declare("composed", "Run all the nodes in one process: true or false.", "false"),
            declare("console", "Serve the operator's console: true or false.", "true"),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context):
    arguments = context.launch_configurations
    nodes = robot_nodes(
        **{name: arguments[name] for name in INPUTS if arguments[name]},
        console=IfCondition(arguments["console"]).evaluate(context),
        **graph_options(arguments, EXPOSED),
    )
    if IfCondition(arguments["composed"]).evaluate(context):
        nodes = [compose(nodes)]
    return [node_action(node, arguments["log_level"], **restarting(node)) for node in nodes]
