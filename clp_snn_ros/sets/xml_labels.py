"""Reading labels in XML: Pascal VOC, the original LabelMe, and CVAT's own format."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from xml.etree.ElementTree import Element, ParseError, fromstring

from clp_snn_ros.sets.code_pages import text_of
from clp_snn_ros.sets.file_names import fold, folders_above, is_picture, stem_of
from clp_snn_ros.sets.labelled import Annotation, Box, Findings, SetError, abridge
from clp_snn_ros.sets.placing import (
    Labels,
    add_picture,
    bounds_of,
    locate,
    numbers,
    pass_over_unlabelled,
    picture_of,
    turned,
)
from clp_snn_ros.sets.splits import split_around, split_called, split_of_list
from clp_snn_ros.sets.tree import Tree

MAX_XML_BYTES = 2**26

_CORNERS = "xmin", "ymin", "xmax", "ymax"


class Voc:
    """A file for each picture, with its splits listed in ImageSets/Main or given by folders."""

    kind, has_boxes = "Pascal VOC", True

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._files = _files_with(tree, rb"<annotation[\s>]")

    def is_present(self) -> bool:
        return bool(self._files)

    def splits(self) -> set[str]:
        return set(map(self._split_of, self._files))

    def read(self, split: str | None, findings: Findings) -> None:
        labelled = set()
        for file in self._files:
            if split not in (None, self._split_of(file)):
                continue
            root = _parse(self._tree, file, findings)
            if not (picture := picture_of(self._tree, file, root.findtext("filename") or "")):
                findings.pass_over("label files without one picture of their name", file)
                continue
            size = _values(root.find("size"), "width", "height")
            size = size or _values(root.find("imagesize"), "ncols", "nrows")
            labels = Labels(_voc_objects(root, file, findings), size, self._split_of(file))
            add_picture(self._tree, picture, labels, findings)
            labelled.add(picture)
        if split is None:
            pass_over_unlabelled(self._tree, labelled, findings)
        elif unlisted := sum(not self._split_of(file) for file in self._files):
            findings.note(f"Label files that are in no split were left out: {unlisted:,}.")

    def _split_of(self, file: str) -> str:
        listed = (self._listed.get((folder, stem_of(file))) for folder in folders_above(file))
        return next(filter(None, listed), split_around(file))

    @cached_property
    def _listed(self) -> dict[tuple[str, str], str]:
        """The splits by folder and stem. `trainval` counts only for what no other list has."""
        listed = {}
        for file in sorted(self._tree.with_suffix(".txt"), key=lambda f: stem_of(f) != "trainval"):
            parts = file.split("/")
            is_list = fold("/".join(parts[-3:-1])) == "imagesets/main"
            if is_list and (split := split_called(stem_of(file))):
                text = text_of(self._tree.read(file, MAX_XML_BYTES), file, Findings())
                for line in map(str.strip, text.split("\n")):
                    stem = stem_of(line if is_picture(line) else f"{line}.xml")
                    listed["/".join(parts[:-3]), stem] = split
        return listed


class Cvat:
    """One file for all pictures, as "CVAT for images" writes it."""

    kind, has_boxes = "CVAT", True

    def __init__(self, tree: Tree, file: str | None = None) -> None:
        self._tree = tree
        self._files = [f for f in _files_with(tree, rb"<annotations[\s>]") if file in (None, f)]

    def is_present(self) -> bool:
        return bool(self._files)

    def splits(self) -> set[str]:
        return {split for _, _, split in self._images(Findings())}

    def read(self, split: str | None, findings: Findings) -> None:
        for file, image, its_split in self._images(findings):
            if split in (None, its_split):
                stated = image.get("name", "")
                picture = locate(self._tree, file, stated, its_split, findings)
                size = image.get("width"), image.get("height")
                labels = Labels(_cvat_objects(image, stated, findings), size, its_split)
                add_picture(self._tree, picture, labels, findings)

    def _images(self, findings: Findings) -> Iterator[tuple[str, Element, str]]:
        for file in self._files:
            root = _parse(self._tree, file, findings)
            if root.find("track") is not None:
                raise SetError(f'{file} holds tracks. Export as "CVAT for images" or COCO instead.')
            for image in root.iterfind("image"):
                yield file, image, split_called(image.get("subset", "")) or split_of_list(file)


def _files_with(tree: Tree, tag: bytes) -> list[str]:
    root = re.compile(rb"[^<]*(?:<[?!][^>]*>[^<]*)*" + tag)
    return [file for file in tree.with_suffix(".xml") if root.match(tree.opening(file))]


def _parse(tree: Tree, file: str, findings: Findings) -> Element:
    data = tree.read(file, MAX_XML_BYTES)
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']([\w-]{1,40})""", data):
        with suppress(LookupError, ValueError):
            try:
                data.decode()  # Editors convert a file to UTF-8 and leave its declaration.
            except UnicodeError:
                data = data.decode(declared[1].decode()).encode()
    text = text_of(data, file, findings).lstrip()
    if "<!ENTITY" in text:  # They can expand to any size.
        raise SetError(f"{abridge([file])} defines entities, which no labelling tool does.")
    try:
        return fromstring(text)
    except ParseError as error:
        raise SetError(f"{abridge([file])} is not XML: {error}.") from None


def _values(element: Element | None, *tags: str) -> list[float]:
    if element is None:
        return []
    return numbers([element.findtext(tag, "").replace(",", ".") for tag in tags])


def _voc_objects(root: Element, file: str, findings: Findings) -> Iterator[Annotation]:
    for each in root.iterfind("object"):  # Not their parts, such as a person's hands.
        if any(_values(each, "deleted")):
            continue
        if not (box := _voc_box(each)):
            findings.pass_over("annotations without a box", file)
        else:  # VOC's own scoring neither teaches a difficult object nor faults finding one.
            difficult = each.findtext("difficult", "").strip().lower() in ("1", "true")
            yield Annotation(findings.name(each.findtext("name", ""), file), box, difficult)


def _voc_box(each: Element) -> Box | None:
    if corners := _values(each.find("bndbox"), *_CORNERS):
        stated = {a.findtext("name"): a.findtext("value") for a in each.iter("attribute")}
        return turned(bounds_of(corners), stated.get("rotation"))
    if rotated := _values(each.find("robndbox"), "cx", "cy", "w", "h", "angle"):
        x, y, width, height, angle = rotated
        box = x - width / 2, y - height / 2, x + width / 2, y + height / 2
        return turned(box, math.degrees(angle))
    points = [n for point in each.iterfind("polygon/pt") for n in _values(point, "x", "y")]
    points = points or _values(each.find("segm/box"), *_CORNERS)
    return bounds_of(points) if points else None


def _cvat_objects(image: Element, file: str, findings: Findings) -> Iterator[Annotation]:
    for shape in image:
        if not shape.get("label"):
            findings.pass_over("shapes without a name", file)
        elif box := _cvat_box(shape):
            yield Annotation(shape.get("label", ""), turned(box, shape.get("rotation")))
        else:
            findings.pass_over("shapes without an area, such as points and lines", file)


def _cvat_box(shape: Element) -> Box | None:
    def values(*keys: str) -> list[float]:
        return numbers([shape.get(key) for key in keys])

    if ellipse := values("cx", "cy", "rx", "ry"):
        x, y, across, down = ellipse
        return x - across, y - down, x + across, y + down
    if mask := values("left", "top", "width", "height"):
        return mask[0], mask[1], mask[0] + mask[2], mask[1] + mask[3]
    outline = numbers(re.split("[,;]", shape.get("points", ""))) if shape.tag == "polygon" else []
    points = outline or values("xtl", "ytl", "xbr", "ybr")
    return bounds_of(points) if len(points) >= 4 else None
