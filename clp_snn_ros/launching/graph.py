"""Which nodes run, with which parameters. The launch files and the CLI both start from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from clp_snn_ros.launching.parameter_file import read_parameters
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, SETTINGS, absolute_name
from clp_snn_ros.settings import SettingError

CORE = ("feature_extractor", "learner", "supervisor", "novelty_reporter")

Overrides = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    namespace: str
    parameters: dict[str, Any] = field(default_factory=dict)
    remappings: dict[str, str] = field(default_factory=dict)
    name: str = ""  # If not the executable's, as for a second camera.


def robot_nodes(
    *,
    namespace: str = DEFAULT_NAMESPACE,
    params_file: str | None = None,
    image_topic: str | None = None,
    depth_topic: str | None = None,
    camera_info_topic: str | None = None,
    boxes_topic: str | None = None,
    console: bool = True,
    overrides: Overrides | None = None,
) -> list[NodeSpec]:
    """The nodes of a live robot.

    `overrides` maps a node's name, or "*" for all, to parameters that win over the file's.
    A value of None is not given, and overrides nothing.
    """
    nodes = _nodes((*CORE, "console") if console else CORE, namespace, params_file, overrides or {})
    inputs = {
        "image": image_topic,
        "depth": depth_topic,
        "camera_info": camera_info_topic,
        "detector_boxes": boxes_topic,
    }
    for name, topic in inputs.items():
        if topic:
            # Whoever types camera/image_raw means the topic that `ros2 topic list` shows.
            nodes[0].remappings[name] = absolute_name(topic, "topic")
    extractor = nodes[0].parameters
    if (depth_topic or boxes_topic) and extractor.get("mode") != "scene":
        raise SettingError("Depth images and a detector's boxes are read in scene mode only.")
    if extractor.get("map_frame") and extractor.get("mode") != "scene":
        raise SettingError("A map of objects is kept in scene mode only. Set mode to scene.")
    if extractor.get("pose_topic") and not extractor.get("map_frame"):
        raise SettingError("pose_topic needs map_frame, the frame in which the poses are given.")
    if topic := (overrides or {}).get("feature_extractor", {}).get("pose_topic"):
        extractor["pose_topic"] = absolute_name(topic, "topic")
    return nodes


def replay_nodes(
    *,
    namespace: str = DEFAULT_NAMESPACE,
    params_file: str | None = None,
    overrides: Overrides | None = None,
) -> list[NodeSpec]:
    """The nodes of a replay, the player last. Its `bag` and `out` come in `overrides`."""
    nodes = _nodes((*CORE, "player"), namespace, params_file, overrides or {})
    extractor, learner, supervisor, _, player = (node.parameters for node in nodes)
    # A robot's parameter file must not let a replay teach the robot's own memory.
    learner["memory"] = (overrides or {}).get("learner", {}).get("memory") or ":memory:"
    extractor["camera_timeout"] = 0.0
    supervisor["wait_for_labels"] = True
    if extractor.get("mode") == "scene":
        extractor["lockstep"] = True
        learner.setdefault("smoothing", 1)  # A bag may hold pictures that are no film.
        extractor["pose_topic"] = "pose"  # The player's, which has looked them up in the bag.
    # A robot's parameter file must not make a replay need depth and poses.
    if not any(given.get("map_frame") for given in (overrides or {}).values()):
        for parameters in (extractor, learner, player):
            parameters.pop("map_frame", None)
    elif extractor.get("mode") != "scene":
        raise SettingError("A map of objects is kept in scene mode only. Set mode to scene.")
    for name in ("bag", "out"):
        if not player.get(name):
            raise SettingError(f"A replay needs the argument {name!r}.")
    return nodes


def _nodes(
    names: tuple[str, ...], namespace: str, params_file: str | None, overrides: Overrides
) -> list[NodeSpec]:
    namespace = absolute_name(namespace)
    from_file = read_parameters(params_file, namespace) if params_file else {}
    nodes = []
    for name in names:
        specs = SETTINGS[name].specs()
        shared = {k: v for k, v in overrides.get("*", {}).items() if k in (*specs, "use_sim_time")}
        given = {k: v for k, v in {**shared, **overrides.get(name, {})}.items() if v is not None}
        SETTINGS[name].check_names([key for key in given if key != "use_sim_time"])
        values = from_file.get(name, {}) | given
        checked = SETTINGS[name](**{k: v for k, v in values.items() if k in specs})
        values |= {k: v for k, v in vars(checked).items() if k in values}
        lists = {k: list(v) for k, v in values.items() if isinstance(v, tuple)}
        nodes.append(NodeSpec(name, namespace, values | lists))
    _share("mode", nodes)
    _share("map_frame", nodes)
    return nodes


def _share(name: str, nodes: list[NodeSpec]) -> None:
    """Give a parameter that is set for one node to all that have it."""
    given = {n.executable: n.parameters[name] for n in nodes if n.parameters.get(name)}
    if len(set(given.values())) > 1:
        listed = ", ".join(f"{node} has {value}" for node, value in given.items())
        raise SettingError(f"All nodes need the same {name}, but {listed}.")
    for node in nodes:
        if given and name in SETTINGS[node.executable].specs():
            node.parameters[name] = next(iter(given.values()))
