"""Reading the JSON that LabelMe and its descendants save for each picture."""

import base64
import io
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from clp_snn_ros.sets.labelled import Annotation, Findings, SetError, abridge
from clp_snn_ros.sets.placing import (
    Labels,
    add_photograph,
    add_picture,
    bounds_of,
    numbers,
    pass_over_unlabelled,
    picture_of,
    read_json,
)
from clp_snn_ros.sets.splits import split_around
from clp_snn_ros.sets.tree import Tree
from clp_snn_ros.vision.picture_files import read_header
from clp_snn_ros.vision.pictures import ImageError

_KEY = re.compile(rb'"(shapes|imagePath|imageData)"\s*:')
_SHAPE = re.compile(rb'"shapes"\s*:\s*\[\s*\{')
_NO_OBJECT = ("__ignore__", "_background_")
_NO_AREA = ("point", "points", "line", "linestrip")


class LabelMe:
    kind = "LabelMe"

    def __init__(self, tree: Tree) -> None:
        self._tree, self._files, self.has_boxes = tree, list[str](), False
        for file in tree.with_suffix(".json"):
            if _KEY.search(opening := tree.opening(file)):
                self._files.append(file)
                self.has_boxes |= bool(_SHAPE.search(opening))

    def is_present(self) -> bool:
        return bool(self._files)

    def splits(self) -> set[str]:
        return set(map(split_around, self._files))

    def read(self, split: str | None, findings: Findings) -> None:
        labelled = set()
        for file in (file for file in self._files if split in (None, split_around(file))):
            document = read_json(self._tree, file, findings)
            shapes = document.get("shapes") if isinstance(document, dict) else None
            if not isinstance(shapes, list) or not all(isinstance(s, dict) for s in shapes):
                raise SetError(f'{abridge([file])} has no list of "shapes", as LabelMe writes.')
            is_drawn = shapes or self.has_boxes
            objects = _objects(shapes, file, findings) if is_drawn else _flags(document)
            size = document.get("imageWidth"), document.get("imageHeight")
            labels = Labels(objects, size, split_around(file))
            if picture := picture_of(self._tree, file, str(document.get("imagePath") or "")):
                add_picture(self._tree, picture, labels, findings)
                labelled.add(picture)
                continue
            try:
                header = read_header(io.BytesIO(_embedded(document)))
            except ImageError:
                findings.pass_over("label files without one picture of their name", file)
            else:
                add_photograph(file, header, partial(self._picture_in, file), labels, findings)
        if split is None:
            pass_over_unlabelled(self._tree, labelled, findings)

    def _picture_in(self, file: str) -> bytes:
        return _embedded(read_json(self._tree, file, Findings()))


def _embedded(document: dict[str, Any]) -> bytes:
    try:
        return base64.b64decode(document.get("imageData") or "")
    except (TypeError, ValueError):
        return b""


def _flags(document: dict[str, Any]) -> Iterator[Annotation]:
    """A set without shapes names whole pictures by their flags."""
    flags = document.get("flags")
    for name, is_set in flags.items() if isinstance(flags, dict) else ():
        if is_set and name not in _NO_OBJECT:
            yield Annotation(name, None)


def _objects(shapes: list[dict[str, Any]], file: str, findings: Findings) -> Iterator[Annotation]:
    """Shapes with one label and one `group_id` are the visible parts of one object."""
    parts: dict[tuple[str, object], list[float]] = {}
    for number, shape in enumerate(shapes):
        label, group = str(shape.get("label") or ""), shape.get("group_id")
        if label in _NO_OBJECT:
            continue
        if points := _points(shape):
            key = findings.name(label, file), number if group is None else str(group)
            parts.setdefault(key, []).extend(points)
        else:
            findings.pass_over("shapes without an area, such as points and lines", file)
    for (name, _), points in parts.items():
        yield Annotation(name, bounds_of(points))


def _points(shape: dict[str, Any]) -> list[float]:
    stated, kind = shape.get("points"), shape.get("shape_type")
    pairs = [numbers(point) for point in stated] if isinstance(stated, list) else []
    if kind in _NO_AREA or len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
        return []
    if kind == "circle":  # Its middle, and a point on its rim.
        (x, y), radius = pairs[0], math.dist(pairs[0], pairs[1])
        return [x - radius, y - radius, x + radius, y + radius]
    return [value for pair in pairs for value in pair]
