"""The plans of `launch_plans` as launch actions.

`ros2 launch` runs on the system's Python, so this imports nothing that pip installs.
"""

import atexit
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, LogInfo, OpaqueFunction
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.launching.launch_plans import Argument, node_options
from clp_snn_ros.launching.processes import RESPAWN_DELAY
from clp_snn_ros.launching.restarts import Restarts


def scoped(arguments: Mapping[str, Argument], start: Callable[[Any], list[Any]]) -> Any:
    """In a group, our `namespace` and `params_file` do not reach what is launched after us."""
    declared = [DeclareLaunchArgument(name, **one._asdict()) for name, one in arguments.items()]
    starting = OpaqueFunction(function=lambda context: start(context.launch_configurations))
    return GroupAction([*declared, starting])


def node_action(node: NodeSpec, log_level: str, **options: Any) -> Any:
    return Node(**node_options(node, log_level, partial(ParameterValue, value_type=str)), **options)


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
