"""Reads a ROS parameter file, so that mistakes are named before any node starts."""

from collections.abc import Iterator
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from clp_snn_ros.errors import suggest
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, SETTINGS
from clp_snn_ros.settings import SettingError

MAX_BYTES = 2**20
KEY = "ros__parameters"
BUILT_IN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def read_parameters(path: str, namespace: str) -> dict[str, dict[str, Any]]:
    """Each node's parameters.

    A section applies if it names the node alone, under the default namespace, under this one or
    by wildcard. Other nodes' sections are passed over, so the file may be the whole robot's.
    """
    found: dict[str, dict[str, Any]] = {node: {} for node in SETTINGS}
    applies = False
    try:
        # Wildcards first, so that the more specific section wins.
        for section, values in sorted(_sections(_load(path)), key=lambda s: "*" not in s[0]):
            for node in _nodes_named(section, namespace):
                found[node] |= _own(node, values, shared=section.endswith("*"))
                applies = True
        if not applies:
            raise SettingError(f"No section is for these nodes: {', '.join(SETTINGS)}.")
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None
    return found


def _load(path: str) -> Any:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise SettingError(f"A parameter file may have {MAX_BYTES >> 20} MiB at most.")
        return yaml.safe_load(data)
    except OSError as error:
        raise SettingError(f"It cannot be read: {error.strerror}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise SettingError(f"It is not valid YAML in UTF-8 or UTF-16: {error}") from None


def _sections(tree: Any, prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(tree, dict) or prefix.count("/") > 10:
        raise SettingError(f"Expected a node's name, and under it {KEY}, at {prefix or 'the top'}.")
    for key, value in tree.items():
        if key != KEY:
            yield from _sections(value, f"{prefix}/{str(key).strip('/')}")
        elif isinstance(value, dict | None):
            yield prefix, {str(name): item for name, item in (value or {}).items()}
        else:
            raise SettingError(f"Expected lines of the form name: value under {prefix}.")


def _nodes_named(section: str, namespace: str) -> list[str]:
    last = section.rpartition("/")[2]
    if last not in SETTINGS and get_close_matches(last, SETTINGS, cutoff=0.8):
        raise SettingError(f"There is no node {last!r}. {suggest(last, SETTINGS)}")
    homes = {"", f"/{DEFAULT_NAMESPACE}", namespace.rstrip("/")}
    pattern = section.replace("/**/", "/*")  # ** also matches no namespace at all.
    return [
        node
        for node in SETTINGS
        if fnmatchcase(node, last) and any(fnmatchcase(f"{h}/{node}", pattern) for h in homes)
    ]


def _own(node: str, values: dict[str, Any], *, shared: bool) -> dict[str, Any]:
    """The values that are for this node, checked. A shared section holds other nodes' too."""
    specs = SETTINGS[node].specs()
    ours = {name for settings in SETTINGS.values() for name in settings.specs()}
    own = {}
    for name, value in values.items():
        if name in specs:
            own[name] = specs[name].check(name, value)
        elif name in BUILT_IN:
            own[name] = value
        elif not shared:
            raise SettingError(f"{node} has no parameter {name!r}. {suggest(name, specs)}")
        elif name not in ours and get_close_matches(name, ours, cutoff=0.8):
            raise SettingError(f"There is no parameter {name!r}. {suggest(name, ours)}")
    return own
