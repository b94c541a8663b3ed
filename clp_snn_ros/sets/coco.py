"""Reading COCO sets."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from clp_snn_ros.sets.labelled import (
    Annotation,
    Box,
    Findings,
    Photograph,
    SetError,
    abridge,
)
from clp_snn_ros.sets.splits import SPLITS, split_called, split_mentioned
from clp_snn_ros.sets.tree import Tree, fold, in_common, parts_of
from clp_snn_ros.text import EncodingError, decode_text
from clp_snn_ros.vision.picture_files import Header

MAX_JSON_BYTES = 2**29  # COCO's own instances_train2017.json has 448 MB.

_KEY = re.compile(rb'"(images|annotations|categories)"\s*:')
_OTHER_TASKS = ("captions", "person_keypoints", "image_info", "panoptic", "stuff")
_SAME_SHAPE = 0.02  # By which the proportions of a picture and of its scaled copy may differ.


def find_files(tree: Tree) -> list[str]:
    """The JSON files that open like a COCO file. Where some are called `instances`, only those."""
    found = [
        name
        for name in tree.files
        if name.lower().endswith(".json")
        and not name.rpartition("/")[2].startswith(_OTHER_TASKS)
        and _opens_like_coco(tree, name)
    ]
    return [name for name in found if "instances" in name.rpartition("/")[2]] or found


def split_of(file: str) -> str:
    *folders, name = file.split("/")
    return split_mentioned(name) or next(filter(None, map(split_called, reversed(folders))), "")


def read_files(tree: Tree, files: list[str], split: str | None, findings: Findings) -> None:
    """Files that are called after splits are the set, and one beside them only repeats it."""
    is_split = any(map(split_of, files))
    for file in sorted(files, key=lambda file: (*SPLITS, "").index(split_of(file))):
        if is_split and not split_of(file):
            findings.pass_over("COCO files of no split", file)
        elif split in (None, split_of(file)):
            _read_file(tree, file, findings)


def _read_file(tree: Tree, file: str, findings: Findings) -> None:
    try:
        document = json.loads(decode_text(tree.read(file, MAX_JSON_BYTES)))
        _read_document(tree, file, document, findings)
    except json.JSONDecodeError as error:
        raise SetError(f"{file} is not JSON: line {error.lineno}: {error.msg}.") from None
    except SetError:
        raise
    except (EncodingError, _MalformedError) as error:
        raise SetError(f"{file}: {error}") from None
    except (RecursionError, ValueError):
        raise SetError(f"{file} is nested too deep, or holds a huge number.") from None


class _MalformedError(Exception):
    pass


def _opens_like_coco(tree: Tree, name: str) -> bool:
    with tree.opened(name) as stream:
        return bool(_KEY.search(stream.read(2**16).replace(b"\0", b"")))


def _read_document(tree: Tree, file: str, document: Any, findings: Findings) -> None:
    names: dict[str, str] = {}
    for category in _entries(document, "categories"):
        key, name = _key(category, "id", "A category"), category.get("name")
        if not isinstance(name, str | int):
            raise _MalformedError(f"The category {abridge([key])} has no name.")
        if names.setdefault(key, name := findings.name(str(name), file)) != name:
            raise _MalformedError(f"{names[key]!r} and {name!r} have the same category id.")
    annotations = defaultdict(list)
    for entry in _entries(document, "annotations"):
        annotations[_key(entry, "image_id", "An annotation")].append(entry)
    boxes = [entry.get("bbox") for entries in annotations.values() for entry in entries]
    if boxes and all(_is_in_shares(box) for box in boxes):
        raise _MalformedError("Every bbox is within 0 and 1. COCO counts in pixels: convert them.")

    seen: set[str] = set()
    for image in _entries(document, "images"):
        if (key := _key(image, "id", "An image")) in seen:
            raise _MalformedError(f"Two images have the id {abridge([key])}.")
        seen.add(key)
        name = _locate(tree, file, image, findings)
        if not name or not (header := tree.header(name, findings)):
            continue
        if not (frame := _Frame.of(image, header, findings)):
            findings.pass_over("pictures of another shape than the set states", name)
            continue
        objects = tuple(_objects(annotations[key], names, frame, name, findings))
        findings.photographs.append(
            Photograph(name, *header[:2], objects, split_of(file), tree.loader(name))
        )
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


def _numbers(values: Any) -> list[float]:
    try:
        return [float(value) for value in values] if isinstance(values, list) else []
    except (TypeError, ValueError, OverflowError):
        return []


def _is_in_shares(box: Any) -> bool:
    numbers = _numbers(box)
    return any(numbers) and all(0 <= number <= 1 for number in numbers)


def _locate(tree: Tree, file: str, image: dict[str, Any], findings: Findings) -> str | None:
    """The picture's path in the tree. COCO does not say which folder a `file_name` starts from, so
    it is the namesake with most folders in common, in the same split, and nearest to the file."""
    stated = image.get("file_name") or image.get("coco_url")
    if not isinstance(stated, str) or not (wanted := parts_of(fold(stated))):
        raise _MalformedError('An image has no "file_name".')
    split, home = split_of(file), fold(file).split("/")[:-1]
    stem = fold(file).rpartition("/")[2]

    def fit(name: str) -> tuple[int, ...]:
        parts = fold(name).split("/")
        splits = set(filter(None, map(split_called, parts[:-1])))
        return (
            in_common(parts[::-1], wanted[::-1]),
            (split in splits) - bool(splits - {split}) if split else 0,
            in_common(parts, home),
            any(folder in stem for folder in parts[len(home) :][:-1]),
            name.endswith(stated),
            -len(parts),
        )

    if (beside := "/".join([*file.split("/")[:-1], stated])) in tree:
        return beside
    namesakes = [name for name in tree.namesakes(wanted) if not _is_another(tree, name, wanted)]
    ranked = sorted(namesakes, key=fit, reverse=True) if len(namesakes) > 1 else namesakes
    if len(ranked) > 1 and fit(ranked[0]) == fit(ranked[1]):
        findings.pass_over("pictures whose name several files have", stated)
    elif not ranked or (split in tree.splits and fit(ranked[0])[:2] == (1, -1)):
        findings.pass_over("pictures that are missing", stated)
    else:
        return ranked[0]
    return None


def _is_another(tree: Tree, name: str, wanted: list[str]) -> bool:
    """Whether the folder that should hold the picture is there, and this namesake is elsewhere."""
    parts = fold(name).split("/")
    shared = in_common(parts[::-1], wanted[::-1])
    return shared < len(wanted) and wanted[-shared - 1] in tree.picture_folders


class _Frame:
    """From the coordinates in which a picture was labelled to those in which it is shown."""

    def __init__(self, header: Header, width: float, height: float, *, stored: bool) -> None:
        self.header, self._size, self._stored = header, (width, height), stored

    @classmethod
    def of(cls, image: dict[str, Any], header: Header, findings: Findings) -> "_Frame | None":
        size = _numbers([image.get("width"), image.get("height")])
        width, height = size if size and min(size) > 0 else header[:2]
        for stored in (False, True)[: 1 + header.transposed]:
            across, down = (height, width) if stored else (width, height)
            if abs(across * header.height / (down * header.width) - 1) <= _SAME_SHAPE:
                if stored:
                    findings.note("Boxes drawn on pictures that lay on their side were turned.")
                if (across, down) != header[:2]:
                    findings.note("Boxes drawn on pictures of another size were scaled.")
                return cls(header, across, down, stored=stored)
        return None

    def show(self, box: Box) -> Box:
        left, top, right, bottom = box
        width, height = self._size
        if self._stored:
            left, top, right, bottom = top, left, bottom, right
            if self.header.mirrored_across:
                left, right = width - right, width - left
            if self.header.mirrored_down:
                top, bottom = height - bottom, height - top
        across, down = self.header.width / width, self.header.height / height
        return left * across, top * down, right * across, bottom * down


def _objects(
    entries: list[dict[str, Any]], names: dict[str, str], frame: _Frame, file: str, found: Findings
) -> Iterator[Annotation]:
    for entry in entries:
        name = names.get(_key(entry, "category_id", "An annotation"))
        if name is None:
            found.pass_over("boxes of a category that is not listed", file)
        elif not (stated := _box_of(entry)):
            found.pass_over("annotations without a box", file)
        elif box := found.box(frame.show(stated), *frame.header[:2], file):
            crowd = any(
                str(entry.get(flag)).lower() in ("1", "1.0", "true")
                for flag in ("iscrowd", "ignore")
            )
            yield Annotation(name, box, crowd)


def _box_of(entry: dict[str, Any]) -> Box | None:
    """The bbox, or else the bounds of the outline."""
    if len(numbers := _numbers(entry.get("bbox"))) == 4:
        x, y, width, height = numbers  # Some tools let a box be dragged up or to the left.
        return min(x, x + width), min(y, y + height), max(x, x + width), max(y, y + height)
    outlines = entry.get("segmentation")
    points = [n for part in outlines for n in _numbers(part)] if isinstance(outlines, list) else []
    if len(points) < 6:
        return None
    return min(points[::2]), min(points[1::2]), max(points[::2]), max(points[1::2])
