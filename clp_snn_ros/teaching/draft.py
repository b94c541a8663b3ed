"""A set of photographs as an operator sees and edits it, before anything is taught."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from clp_snn_ros.memory.lessons import checked_box
from clp_snn_ros.sets import Annotation, PhotographSet, SetError, read_set
from clp_snn_ros.sets.folders import LOOSE
from clp_snn_ros.sets.labelled import Box, Findings, NamelessError, abridge
from clp_snn_ros.sets.placing import numbers
from clp_snn_ros.sets.regrouping import with_folders_as_groups, with_outer_folder_as_name
from clp_snn_ros.teaching.photographs import LONGEST_SIDE, MOST_EXAMPLES, Pupil, read_lessons
from clp_snn_ros.vision.pictures import shrink, to_jpeg

_NAMELESS = (Annotation("", None),)
_COUNTED = re.compile(r"(.*?[^\W\d_])[\W\d_]*")  # As in "cola_01" and "cola (2)".
_OF_CAMERAS = {"img", "image", "dsc", "dscn", "dscf", "pxl", "photo", "frame", "screenshot"}


class Draft:
    """Boxes are in shares of their picture here. A photograph without a name has ""."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            named = read_lessons(path)
            loose = set(named.passed_over.get(LOOSE, ()))
        except NamelessError:
            named, loose = PhotographSet("folders", (), ()), None
        self._named = self._found = named
        if loose is None or loose:
            every = read_set(path, name="?")
            nameless = [
                replace(photo, objects=_NAMELESS)
                for photo in every.photographs
                if loose is None or photo.file in loose
            ]
            base = every if loose is None else named
            self._found = replace(
                base,
                names=named.names,
                photographs=(*named.photographs, *nameless),
                passed_over={why: at for why, at in base.passed_over.items() if why != LOOSE},
            )

    def describe(self) -> dict[str, Any]:
        """All that a page shows, as plain JSON."""
        photographs = [
            {
                "file": abridge([photo.file]),
                "width": photo.width,
                "height": photo.height,
                "objects": [
                    {"name": name, "box": box and _shares(box, photo.width, photo.height)}
                    for name, box, crowd in photo.objects
                    if not crowd
                ],
            }
            for photo in self._found.photographs
        ]
        return {
            "kind": self._found.kind,
            "notes": replace(self._found, groups={}).summary()[1:],
            "most": MOST_EXAMPLES,
            "photographs": photographs,
            "groups": _listed(self._found.groups),
            "offers": list(self._offers()),
        }

    def preview(self, index: int, side: int = 320) -> bytes:
        return to_jpeg(self._found.photographs[self._checked(index)].read(), side)

    def main_box(self, robot: Pupil, index: int, camera: str = "") -> list[float]:
        """The box that the robot would teach from this photograph if it were given none."""
        rgb = shrink(self._found.photographs[self._checked(index)].read(), LONGEST_SIDE)
        example = robot.study(to_jpeg(rgb, quality=95), camera=camera)
        return _shares(example.box, rgb.shape[1], rgb.shape[0])

    def edited(
        self,
        objects: Mapping[Any, Sequence[Mapping[str, Any]]],
        groups: Mapping[str, Sequence[str]] | None = None,
    ) -> PhotographSet:
        """The set to teach, given new objects for some photographs, by their index."""
        if not isinstance(objects, Mapping) or not isinstance(groups, Mapping | None):
            raise SetError("The edits must give objects by photograph, and members by group.")
        changes = {self._checked(index): given for index, given in objects.items()}
        findings = Findings()
        for index, photo in enumerate(self._found.photographs):
            stated = photo.objects
            if index in changes:
                stated = tuple(_annotations(changes[index], photo.width, photo.height, photo.file))
            kept = [
                each._replace(name=findings.name(each.name, photo.file))
                for each in stated
                if each.name.strip()
            ]
            findings.photographs.append(replace(photo, objects=tuple(kept)))
        for group, members in (self._found.groups if groups is None else groups).items():
            if not isinstance(members, list | tuple):
                raise SetError(f"The group {abridge([str(group)])} needs a list of names.")
            for member in filter(None, members):
                findings.group(group, findings.name(member, "A group"), "A group")
        found = findings.finish(self._found.kind)
        if not found.counts():
            raise SetError("No photograph has a name yet. Say what they show.")
        return found

    def _offers(self) -> Iterator[dict[str, Any]]:
        photographs = self._found.photographs
        for title, read in (
            ("The outer folders are groups", with_folders_as_groups),
            ("All photographs show one object", with_outer_folder_as_name),
        ):
            if self._named.photographs and (other := read(self._named)):
                names = {photo.file: photo.objects[0].name for photo in other.photographs}
                yield {
                    "title": f"{title}: {abridge(list(other.groups or other.names), 5)}",
                    "names": [names.get(photo.file, "") for photo in photographs],
                    "groups": _listed(other.groups),
                }
        if not self._named.photographs:
            stems = [_name_in(photo.file) for photo in photographs]
            if distinct := list(dict.fromkeys(filter(None, stems))):
                title = f"The files are named after their objects: {abridge(distinct, 5)}"
                yield {"title": title, "names": stems, "groups": {}}

    def _checked(self, index: object) -> int:
        text = str(index)
        if not (re.fullmatch("[0-9]{1,9}", text) and int(text) < len(self._found.photographs)):
            raise SetError(f"The upload has no photograph {abridge([text])}.")
        return int(text)


def _annotations(given: Any, width: int, height: int, file: str) -> Iterator[Annotation]:
    if not isinstance(given, list | tuple) or not all(
        isinstance(each, Mapping) and isinstance(each.get("name"), str) for each in given
    ):
        raise SetError(f"{abridge([file])}: each of its objects needs a name.")
    for each in given:
        box: Box | None = None
        if each.get("box") is not None:
            left, top, right, bottom = checked_box(numbers(each["box"]) or [0.0])
            box = left * width, top * height, right * width, bottom * height
        yield Annotation(each["name"], box)


def _shares(box: Sequence[float], width: int, height: int) -> list[float]:
    return [float(edge) / side for edge, side in zip(box, (width, height) * 2, strict=True)]


def _listed(groups: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    return {group: list(members) for group, members in groups.items()}


def _name_in(file: str) -> str:
    found = _COUNTED.fullmatch(PurePosixPath(file).stem[:100])
    return found[1].replace("_", " ") if found and found[1].lower() not in _OF_CAMERAS else ""
