"""What the launch files share: their arguments, and the graph's nodes as launch actions.

`ros2 launch` runs on the system's Python, so this imports nothing that pip installs.
"""

import atexit
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from clp_snn_ros.launching import composition
from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.launching.processes import RESPAWN_DELAY
from clp_snn_ros.launching.restarts import Restarts
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, SETTINGS

ALL_NODES = "*"
_COMMON = {
    "mode": "frame: one object fills the picture. scene: find each object in it. "
    "Empty: the parameter file's value, or frame.",
    "use_sim_time": "Follow /clock: true or false. Empty: the parameter file's value, or false.",
    "autostart": "Configure and activate without a lifecycle manager: true or false. "
    "Empty: the parameter file's value, or true.",
}

# The launch arguments that set parameters: for each node, the parameters' names.
Exposed = Mapping[str, tuple[str, ...]]


def declare_arguments(exposed: Exposed, **reworded: str) -> list[Any]:
    """Nav2's arguments, and one for each exposed parameter. An empty one overrides nothing."""
    descriptions = dict(_COMMON)
    for node, names in exposed.items():
        for name in names:
            spec = SETTINGS[node].specs()[name]
            default = (
                f" Empty: the parameter file's value, or {spec.default}." if spec.default else ""
            )
            descriptions[name] = spec.doc + default
    return [
        declare("namespace", "Namespace of the nodes.", DEFAULT_NAMESPACE),
        declare("params_file", "A ROS parameter file. Empty: the defaults."),
        declare("log_level", "Least severity to log.", "info", "debug", "warn", "error", "fatal"),
        *(declare(name, description) for name, description in (descriptions | reworded).items()),
    ]


def declare(name: str, description: str, default: str = "", *alternatives: str) -> Any:
    choices = [default, *alternatives] if alternatives else None
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=choices
    )


def graph_options(arguments: Mapping[str, str], exposed: Exposed) -> dict[str, Any]:
    """What the arguments ask of `robot_nodes` or `replay_nodes`, which check the values."""
    overrides = {ALL_NODES: {name: _parsed(arguments[name]) for name in _COMMON}}
    for node, names in exposed.items():
        specs = SETTINGS[node].specs()
        overrides[node] = {
            name: _parsed(arguments[name], text=isinstance(specs[name].default, str))
            for name in names
        }
    return {
        "namespace": arguments["namespace"],
        "params_file": arguments["params_file"],
        "overrides": overrides,
    }


def node_action(node: NodeSpec, log_level: str, **options: Any) -> Any:
    if isinstance(node, composition.ComposedSpec):
        options |= {"arguments": composition.arguments(node), "parameters": [_as_file(node)]}
    else:
        # Unless it is told, launch_ros reads a folder named 2024 as a number.
        parameters = {
            name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for name, value in node.parameters.items()
        }
        options["name"] = node.name or node.executable
        options["parameters"] = [parameters] if parameters else []
    return Node(
        package="clp_snn_ros",
        executable=node.executable,
        namespace=node.namespace,
        remappings=list(node.remappings.items()),
        ros_arguments=["--log-level", log_level],
        output="screen",
        **options,
    )


def restarting(node: NodeSpec) -> dict[str, Any]:
    """Options for `node_action`. If the node stays down, the rest of a robot's launch goes on."""
    restarts = Restarts(node.name or node.executable)
    atexit.register(restarts.close)

    def on_exit(event: Any, context: Any) -> list[Any] | None:
        if context.is_shutdown or not (objection := restarts.objection(event.returncode)):
            return None
        stop = ShutdownProcess(process_matcher=matches_action(event.action))
        return [EmitEvent(event=stop), LogInfo(msg=objection)]

    return {
        "respawn": True,
        "respawn_delay": RESPAWN_DELAY,
        "on_exit": on_exit,
        "additional_env": restarts.environment,
    }


def _as_file(node: NodeSpec) -> str:
    folder = tempfile.TemporaryDirectory(prefix="clp_snn_")
    atexit.register(folder.cleanup)
    file = Path(folder.name, "parameters.yaml")
    composition.write_parameters(node, file)
    return str(file)


def _parsed(argument: str, *, text: bool = False) -> Any:
    return (argument or None) if text else yaml.safe_load(argument)
