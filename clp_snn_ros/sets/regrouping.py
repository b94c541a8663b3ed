"""Other ways to read a set of folders, which only its owner can choose between."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from clp_snn_ros.learning.names import name_key
from clp_snn_ros.sets.folders import is_clip, is_container, is_openloris_clip
from clp_snn_ros.sets.labelled import Annotation, Findings, Photograph, PhotographSet
from clp_snn_ros.sets.splits import split_called

_SIDE = re.compile(r"(front|back|rear|left|right|top|bottom|side|near|far)[ _-]?\d*", re.IGNORECASE)


def with_folders_as_groups(found: PhotographSet) -> PhotographSet | None:
    """`drinks/cola/` is the object cola in the group drinks. None if no folder can be a group."""
    if found.kind != "folders":
        return None
    outer, inner = zip(*map(_folders, found.photographs), strict=True)
    is_nested = any(len(folders) > 1 for folders in inner)
    paths = inner if is_nested else [a[-1:] + b for a, b in zip(outer, inner, strict=True)]
    groups = {name_key(group) for path in paths for group in path[:-1]}
    if not groups or all(_SIDE.fullmatch(path[-1]) for path in paths):
        return None
    return _renamed(found, paths, lambda name: name_key(name) in groups)


def with_outer_folder_as_name(found: PhotographSet) -> PhotographSet | None:
    """`dog/front/` and `dog/back/` are one object. None if no folder holds all the others."""
    if found.kind != "folders":
        return None
    paths = [_folders(photo)[0][-1:] for photo in found.photographs]
    return _renamed(found, paths, lambda _: False) if all(paths) else None


def _folders(photo: Photograph) -> tuple[list[str], list[str]]:
    """The folders that could be names: those above the present name, and those from it down."""
    *folders, _ = photo.file.split("/")
    keys, name = list(map(name_key, folders)), photo.objects[0].name
    if name_key(name) not in keys or is_openloris_clip(folders):
        return [], [name]
    at = keys.index(name_key(name))
    outer, inner = (
        [f for f in part if not (is_container(f) or is_clip(f) or split_called(f))]
        for part in (folders[:at], folders[at + 1 :])
    )
    inner = [f for f in inner if not _SIDE.fullmatch(f) and name_key(f) != name_key(name)]
    return outer, [name, *inner]


def _renamed(
    found: PhotographSet, paths: Sequence[list[str]], is_group: Callable[[str], bool]
) -> PhotographSet:
    """Each path is a photograph's groups and then its name."""
    findings = Findings()
    for photo, (*groups, stated) in zip(found.photographs, paths, strict=True):
        if is_group(stated):
            findings.pass_over("pictures in a group's folder, outside that of a name", photo.file)
            continue
        name = findings.name(stated, photo.file)
        findings.photographs.append(replace(photo, objects=(Annotation(name, None),)))
        for group in groups:
            findings.group(group, name, photo.file)
    new = findings.finish(found.kind)
    return replace(new, notes=found.notes, passed_over={**found.passed_over, **new.passed_over})
