"""The nodes of a graph as one process, and the parameter file that starts a process."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from clp_snn_ros.launching.graph import NodeSpec


@dataclass(frozen=True)
class ComposedSpec(NodeSpec):
    members: tuple[NodeSpec, ...] = ()


def compose(nodes: Sequence[NodeSpec]) -> ComposedSpec:
    """One process for nodes that are in one namespace, each under the name of its executable."""
    remappings = {
        f"{node.executable}:{source}": target
        for node in nodes
        for source, target in node.remappings.items()
    }
    return ComposedSpec("composed", nodes[0].namespace, {}, remappings, members=tuple(nodes))


def arguments(node: NodeSpec) -> list[str]:
    """What comes before --ros-args."""
    return [member.executable for member in node.members] if isinstance(node, ComposedSpec) else []


def write_parameters(node: NodeSpec, file: Path) -> None:
    """In a file, text stays text: `-p name:=value` would parse it as YAML."""
    sections = {"/**": node}
    if isinstance(node, ComposedSpec):
        sections = {f"{m.namespace.rstrip('/')}/{m.executable}": m for m in node.members}
    contents = {
        name: {"ros__parameters": {"use_sim_time": False} | member.parameters}
        for name, member in sections.items()
    }
    file.write_text(yaml.dump(contents, Dumper=_Quoting))


class _Quoting(yaml.SafeDumper):
    """ROS reads more plain words as numbers or booleans than PyYAML would quote."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')

    def ignore_aliases(self, data: object) -> bool:
        return True  # ROS does not read them.


_Quoting.add_representer(str, _Quoting.represent_str)
