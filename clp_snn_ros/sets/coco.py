"""Reading COCO sets."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from clp_snn_ros.learning.names import name_key
from clp_snn_ros.sets.file_names import parts_of
from clp_snn_ros.sets.labelled import Annotation, Box, Findings, SetError, abridge
from clp_snn_ros.sets.placing import (
    Labels,
    add_picture,
    bounds_of,
    locate,
    numbers,
    read_json,
    turned,
)
from clp_snn_ros.sets.splits import SPLITS, split_of_list
from clp_snn_ros.sets.tree import OPENING, Tree

NO_GROUP = "object"

_PART = re.compile(rb'"(images|annotations|categories)"\s*:\s*\[')
_FIELD = re.compile(rb'"(file_name|coco_url|image_id)"\s*:')
_OTHER_TASKS = ("captions", "person_keypoints", "image_info", "panoptic", "stuff")
_PLACEHOLDERS = {"", NO_GROUP, "objects", "none", "null", "n/a", "undefined", "unknown", "default"}


class Coco:
    kind, has_boxes = "COCO", True

    def __init__(self, tree: Tree, file: str | None = None) -> None:
        self._tree, self._files = tree, [file] if file else _find_files(tree)

    def is_present(self) -> bool:
        return bool(self._files)

    def splits(self) -> set[str]:
        return set(map(split_of_list, self._files))

    def read(self, split: str | None, findings: Findings) -> None:
        """Files that are called after splits are the set, and one beside them only repeats it."""
        is_split = any(self.splits())
        for file in sorted(self._files, key=lambda file: (*SPLITS, "").index(split_of_list(file))):
            if is_split and not split_of_list(file):
                findings.pass_over("COCO files of no split", file)
            elif split in (None, split_of_list(file)):
                document = read_json(self._tree, file, findings)
                try:
                    _read_document(self._tree, file, document, findings)
                except _MalformedError as error:
                    raise SetError(f"{file}: {error}") from None


class _MalformedError(Exception):
    pass


def _find_files(tree: Tree) -> list[str]:
    """The JSON files that open like a COCO file. Where some are called `instances`, only those."""
    found = [
        name
        for name in tree.with_suffix(".json")
        if not name.rpartition("/")[2].startswith(_OTHER_TASKS) and _opens_like_coco(tree, name)
    ]
    return [name for name in found if "instances" in name.rpartition("/")[2]] or found


def _opens_like_coco(tree: Tree, name: str) -> bool:
    """Other tools' notes also list `categories` or `images`, and their tasks `annotations`."""
    opening = tree.opening(name)
    parts = set(_PART.findall(opening))
    if not parts or b"[" in opening.partition(b"{")[0]:
        return False
    is_long = len(opening) >= OPENING // 4  # Its fields may come later.
    return bool(_FIELD.search(opening)) or is_long or (b"images" in parts and not tree.pictures)


def _read_document(tree: Tree, file: str, document: Any, findings: Findings) -> None:
    names: dict[str, str] = {}
    for category in _entries(document, "categories"):
        key, name = _key(category, "id", "A category"), category.get("name")
        if not isinstance(name, str | int):
            raise _MalformedError(f"The category {abridge([key])} has no name.")
        if names.setdefault(key, name := findings.name(str(name), file)) != name:
            raise _MalformedError(f"{names[key]!r} and {name!r} have the same category id.")
    _read_groups(_entries(document, "categories"), names, file, findings)
    annotations = defaultdict(list)
    for entry in _entries(document, "annotations"):
        annotations[_key(entry, "image_id", "An annotation")].append(entry)
    boxes = [entry.get("bbox") for entries in annotations.values() for entry in entries]
    if boxes and all(_is_in_shares(box) for box in boxes):
        raise _MalformedError("Every bbox is within 0 and 1. COCO counts in pixels: convert them.")

    seen, split = set[str](), split_of_list(file)
    for image in _entries(document, "images"):
        if (key := _key(image, "id", "An image")) in seen:
            raise _MalformedError(f"Two images have the id {abridge([key])}.")
        seen.add(key)
        stated = image.get("file_name") or image.get("coco_url")
        if not isinstance(stated, str) or not parts_of(stated):
            raise _MalformedError('An image has no "file_name".')
        picture = locate(tree, file, stated, split, findings)
        objects = _objects(annotations[key], names, picture or stated, findings)
        size = image.get("width"), image.get("height")
        add_picture(tree, picture, Labels(objects, size, split), findings)
    for key in (key for key in annotations if key not in seen):
        for _ in annotations[key]:
            findings.pass_over("boxes of an image that is not listed", f"image_id {key}")


def _entries(document: Any, part: str) -> list[dict[str, Any]]:
    entries = document.get(part) if isinstance(document, dict) else None
    if entries is None and part == "annotations":
        return []  # A test split whose truth is withheld.
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise _MalformedError(
            f'It has no list of "{part}". A COCO file has "images", "annotations" and "categories".'
        )
    return entries


def _key(entry: dict[str, Any], field: str, what: str) -> str:
    """Tools write one id as 7, 7.0 and "7"."""
    value = entry.get(field)
    if not isinstance(value, str | int | float):
        raise _MalformedError(f'{what} has no "{field}".')
    return str(value).strip().removesuffix(".0")


def _read_groups(
    categories: list[dict[str, Any]], names: dict[str, str], file: str, findings: Findings
) -> None:
    """Roboflow gives all categories a parent that is itself a category, and that is no group."""
    taken = _PLACEHOLDERS | set(map(name_key, names.values()))
    for category in categories:
        more = category.get("groups")  # Our export's, as an object may be in several.
        for group in more if isinstance(more, list) else [category.get("supercategory")]:
            if isinstance(group, str) and name_key(group) not in taken:
                findings.group(group, names[_key(category, "id", "A category")], file)


def _is_in_shares(box: Any) -> bool:
    values = numbers(box)
    return any(values) and all(0 <= value <= 1 for value in values)


def _objects(
    entries: list[dict[str, Any]], names: dict[str, str], file: str, findings: Findings
) -> Iterator[Annotation]:
    for entry in entries:
        name = names.get(_key(entry, "category_id", "An annotation"))
        if name is None:
            findings.pass_over("boxes of a category that is not listed", file)
        elif not (box := _box_of(entry)):
            findings.pass_over("annotations without a box", file)
        else:
            yield Annotation(name, box, _is_crowd(entry))


def _is_crowd(entry: dict[str, Any]) -> bool:
    """CVAT, known by its `attributes`, sets `iscrowd` on every object that is drawn as a mask."""
    is_mask = all(isinstance(entry.get(key), dict) for key in ("attributes", "segmentation"))
    flags = ["ignore"] if is_mask else ["ignore", "iscrowd"]
    return any(str(entry.get(flag)).lower() in ("1", "1.0", "true") for flag in flags)


def _box_of(entry: dict[str, Any]) -> Box | None:
    """The bbox, or else the bounds of the outline. CVAT gives a box as it was before its turn."""
    outlines, attributes = entry.get("segmentation"), entry.get("attributes")
    if len(stated := numbers(entry.get("bbox"))) == 4:
        x, y, width, height = stated
        box = bounds_of([x, y, x + width, y + height])
        is_rectangle = isinstance(attributes, dict) and not outlines
        return turned(box, entry["attributes"].get("rotation")) if is_rectangle else box
    points = [n for part in outlines for n in numbers(part)] if isinstance(outlines, list) else []
    return bounds_of(points) if len(points) >= 6 else None
