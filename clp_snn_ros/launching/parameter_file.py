"""Reads a ROS parameter file, so that mistakes are named before any node starts."""

import logging
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from clp_snn_ros.errors import suggest
from clp_snn_ros.launching.parameter_yaml import KEY, Item, read_sections, value_of
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, SETTINGS
from clp_snn_ros.settings import SettingError, Spec, brief, meant

__all__ = ["BUILT_IN", "KEY", "MAX_BYTES", "read_parameters"]

MAX_BYTES = 2**20
BUILT_IN = ("use_sim_time", "start_type_description_service", "qos_overrides")

_SWITCH = Spec(False, "A parameter that every ROS node has.")
_Sections = dict[str, dict[str, Item]]
_log = logging.getLogger(__name__)


def read_parameters(path: str, namespace: str) -> dict[str, dict[str, Any]]:
    """Each node's parameters, as ROS would hand them to it in this namespace.

    So that one file serves under any namespace, a section also applies if it names the node
    alone or under the default namespace. Other nodes' sections and parameters are passed over,
    so the file may be the whole robot's.
    """
    try:
        sections = read_sections(_load(path))
        applied = {node: list(_applied(node, namespace, sections)) for node in SETTINGS}
        _check_node_names(sections, namespace)
        if not any(applied.values()):
            raise SettingError(f"No section is for these nodes: {', '.join(SETTINGS)}.")
        _check_shared_names(sections, {name for names in applied.values() for name in names}, path)
        return {
            node: {
                name: _checked(node, name, item)
                for name, item in _merged(node, namespace, sections, names, path).items()
            }
            for node, names in applied.items()
        }
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


def _load(path: str) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingError(f"It cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise SettingError(f"A parameter file may have {MAX_BYTES >> 20} MiB at most.")
    return data


def _parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part]


def _matches(section: str, namespace: str, node: str) -> bool:
    """As in ROS, * stands for one part of a node's full name, and ** for any number."""
    parts, reached = [*_parts(namespace), node], {0}
    for word in _parts(section):
        if word == "**" and reached:
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {n + 1 for n in reached if n < len(parts) and word in ("*", parts[n])}
    return len(parts) in reached


def _applies(section: str, namespace: str, node: str) -> bool:
    parts = _parts(section)
    at_home = parts[:1] == [DEFAULT_NAMESPACE] and _matches(section, DEFAULT_NAMESPACE, node)
    return parts == [node] or at_home or _matches(section, namespace, node)


def _applied(node: str, namespace: str, sections: _Sections) -> Iterator[str]:
    return (section for section in sections if _applies(section, namespace, node))


def _merged(
    node: str, namespace: str, sections: _Sections, applied: list[str], path: str
) -> dict[str, Item]:
    """The later section wins, as in ROS. One for another namespace yields to the node's own."""
    specs = SETTINGS[node].specs()
    merged: dict[str, Item] = {}
    origins: dict[str, str] = {}
    for section in applied:
        borrowed = not _matches(section, namespace, node)
        for name, item in sections[section].items():
            if name not in specs and name.partition(".")[0] not in BUILT_IN:
                if _parts(section)[-1] == node:
                    raise SettingError(
                        f"line {item.line}: {node} has no parameter {brief(name)}. "
                        f"{suggest(name, specs)}"
                    )
                continue
            named = name in origins and _parts(origins[name])[-1] == node
            if named and borrowed and _matches(origins[name], namespace, node):
                continue
            if named and section.endswith("*") and merged[name].content != item.content:
                _log.warning(
                    f"{path}: {name} on line {item.line} overrides the {node}'s own on line "
                    f"{merged[name].line}, as in ROS. To change that, move the wildcard to the top."
                )
            merged[name], origins[name] = item, section
    return merged


def _checked(node: str, name: str, item: Item) -> Any:
    try:
        if (value := value_of(item)) is None:
            raise SettingError(f"{brief(name)} has no value. Give one, or remove the line.")
        if not item.literal and _is_impossible_date(value):  # `ros2 param load` fails on it.
            raise SettingError(f"{name} is {value}, which is no date. Put it in quotes.")
        if name.startswith("qos_overrides"):
            return value
        return SETTINGS[node].specs().get(name, _SWITCH).check(name, value)
    except SettingError as error:
        raise SettingError(f"line {item.line}: {error}") from None


def _is_impossible_date(value: Any) -> bool:
    if not isinstance(value, str) or not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        return False
    try:
        date.fromisoformat(value)
    except ValueError:
        return True
    return False


def _check_node_names(sections: _Sections, namespace: str) -> None:
    """A section is ours and misspelt if its name is one slip away, and so is all that it sets."""
    for section, values in sections.items():
        home, _, last = section.rpartition("/")
        if (node := meant(last, SETTINGS)) and _applies(f"{home}/{node}", namespace, node):
            names = values.keys() - {*BUILT_IN, "autostart"}
            if names and names <= SETTINGS[node].specs().keys():
                raise SettingError(f"There is no node {last!r}. Did you mean {node!r}?")


def _check_shared_names(sections: _Sections, applied: set[str], path: str) -> None:
    """Under a wildcard, a name one slip away from ours may be another node's. It is refused only
    where the file holds nothing else, and so would have no effect."""
    ours = {name for settings in SETTINGS.values() for name in settings.specs()}
    shared = {name for section in applied if section.endswith("*") for name in sections[section]}
    slips = {name: nearest for name in sorted(shared) if (nearest := meant(name, ours))}
    alone = slips.keys() == {name for values in sections.values() for name in values}
    for name, nearest in list(slips.items())[:10]:
        message = f"These nodes have no parameter {name!r}. Did you mean {nearest!r}?"
        if alone:
            raise SettingError(message)
        _log.warning(f"{path}: {message}")
