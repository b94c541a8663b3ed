"""What the launch files take and what they start, as plain values.

It needs no `launch`, so it is tested where that is missing. `actions` turns it into launch actions.
"""

import atexit
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from clp_snn_ros.launching import composition
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.graph import NodeSpec, replay_nodes, robot_nodes
from clp_snn_ros.launching.inputs import INPUTS
from clp_snn_ros.launching.processes import NodeError
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, SETTINGS
from clp_snn_ros.settings import SettingError

# The launch arguments that set parameters: for each node, the parameters' names.
Exposed = Mapping[str, tuple[str, ...]]
Values = Mapping[str, str]

_ROBOT: Exposed = {
    "feature_extractor": ("backbone", "map_frame", "pose_topic"),
    "learner": ("memory", "backend"),
    "console": ("host", "port"),
}
_REPLAY: Exposed = {
    "player": (
        "bag",
        "out",
        "topic",
        "labels",
        "rate",
        "map_frame",
        "depth_topic",
        "camera_info_topic",
        "pose_topic",
    ),
    "feature_extractor": ("backbone",),
    "learner": ("memory", "backend", "readout"),
}
_FOR_ALL_NODES = {
    "mode": "frame: one object fills the picture. scene: find each object in it. "
    "Empty: the parameter file's value, or frame.",
    "use_sim_time": "Follow /clock: true or false. Empty: the parameter file's value, or false.",
    "autostart": "Configure and activate without a lifecycle manager: true or false. "
    "Empty: the parameter file's value, or true.",
}


class Argument(NamedTuple):
    """An empty value overrides nothing."""

    description: str
    default_value: str = ""
    choices: list[str] | None = None


def robot_arguments() -> dict[str, Argument]:
    return {
        **_arguments(_ROBOT),
        **{name: Argument(description) for name, description in INPUTS.items()},
        "composed": Argument("Run all the nodes in one process: true or false.", "false"),
        "console": Argument("Serve the operator's console: true or false.", "true"),
    }


def plan_robot(values: Values) -> list[NodeSpec]:
    topics: dict[str, Any] = {name: values[name] for name in INPUTS}
    nodes = robot_nodes(console=_is_on(values, "console"), **topics, **_options(values, _ROBOT))
    return [composition.compose(nodes)] if _is_on(values, "composed") else nodes


def replay_arguments() -> dict[str, Argument]:
    private = "Use a private ROS domain, where the bag cannot teach a live robot: true or false."
    return {
        **_arguments(_REPLAY),
        "memory": Argument("A memory file to start from and teach. Empty: none."),
        "private": Argument(private, "true"),
    }


def plan_replay(values: Values) -> tuple[list[NodeSpec], dict[str, str]]:
    """The nodes, and what their environment gains."""
    nodes = replay_nodes(**_options(values, _REPLAY))
    return nodes, private_domain() if _is_on(values, "private") else {}


def check_replay_exit(name: str, status: int) -> None:
    """The first node to end ends a replay. Raising is what makes `ros2 launch` exit with 1."""
    if status:
        raise NodeError(f"{name} stopped, so the replay is incomplete.")


def node_options(node: NodeSpec, log_level: str, as_text: Callable[[str], Any]) -> dict[str, Any]:
    """The arguments of launch_ros's `Node`. Without `as_text`, it would read a folder named 2024
    as a number."""
    options: dict[str, Any] = {
        "package": "clp_snn_ros",
        "executable": node.executable,
        "namespace": node.namespace,
        "remappings": list(node.remappings.items()),
        "ros_arguments": ["--log-level", log_level],
        "output": "screen",
    }
    if isinstance(node, composition.ComposedSpec):
        return options | {"arguments": composition.arguments(node), "parameters": [_as_file(node)]}
    given = {k: as_text(v) if isinstance(v, str) else v for k, v in node.parameters.items()}
    return options | {"name": node.name or node.executable, "parameters": [given] if given else []}


def _arguments(exposed: Exposed) -> dict[str, Argument]:
    """Nav2's arguments, and one for each exposed parameter."""
    levels = ["info", "debug", "warn", "error", "fatal"]
    arguments = {
        "namespace": Argument("Namespace of the nodes.", DEFAULT_NAMESPACE),
        "params_file": Argument("A ROS parameter file. Empty: the defaults."),
        "log_level": Argument("Least severity to log.", "info", levels),
        **{name: Argument(description) for name, description in _FOR_ALL_NODES.items()},
    }
    for node, names in exposed.items():
        for name in names:
            spec = SETTINGS[node].specs()[name]
            usual = f" Empty: the parameter file's value, or {spec.default}."
            arguments[name] = Argument(spec.doc + (usual if spec.default else ""))
    return arguments


def _options(values: Values, exposed: Exposed) -> dict[str, Any]:
    """What the arguments ask of `robot_nodes` or `replay_nodes`, which check the values."""
    overrides = {"*": {name: yaml.safe_load(values[name]) for name in _FOR_ALL_NODES}}
    for node, names in exposed.items():
        specs = SETTINGS[node].specs()
        overrides[node] = {name: _parsed(values[name], specs[name].default) for name in names}
    return {name: values[name] for name in ("namespace", "params_file")} | {"overrides": overrides}


def _parsed(value: str, default: object) -> Any:
    return (value or None) if isinstance(default, str) else yaml.safe_load(value)


def _is_on(values: Values, name: str) -> bool:
    """As launch's `IfCondition` reads it."""
    if (value := values[name].strip().lower()) not in ("true", "1", "false", "0"):
        raise SettingError(f"{name} takes true or false, not {values[name]!r}.")
    return value in ("true", "1")


def _as_file(node: NodeSpec) -> str:
    folder = tempfile.TemporaryDirectory(prefix="clp_snn_")
    atexit.register(folder.cleanup)
    file = Path(folder.name, "parameters.yaml")
    composition.write_parameters(node, file)
    return str(file)
