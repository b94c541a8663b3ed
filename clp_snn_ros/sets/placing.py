"""From what a file of labels says about a picture to that picture, with its boxes in place."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from clp_snn_ros.sets.code_pages import text_of
from clp_snn_ros.sets.file_names import fold, folder_of, in_common, is_picture, parts_of, stem_of
from clp_snn_ros.sets.labelled import Annotation, Box, Findings, Photograph, SetError, abridge
from clp_snn_ros.sets.splits import split_called
from clp_snn_ros.sets.tree import Tree
from clp_snn_ros.vision.picture_files import Header

MAX_JSON_BYTES = 2**29  # COCO's own instances_train2017.json has 448 MB.

_SAME_SHAPE = 0.02  # By which the proportions of a picture and of its scaled copy may differ.
_DRAWN_BY_TOOLS = ("segmentation", "visualization", "mask")  # In the names of folders.


class Labels(NamedTuple):
    """What is said about one picture. The boxes count in pixels of the stated size."""

    objects: Iterable[Annotation]
    size: Sequence[Any] = ()  # Width and height, in any spelling, if they are stated.
    split: str = ""


def add_picture(tree: Tree, picture: str | None, labels: Labels, findings: Findings) -> None:
    if picture and (header := tree.header(picture, findings)):
        add_photograph(picture, header, tree.loader(picture), labels, findings)


def add_photograph(
    file: str, header: Header, contents: Callable[[], bytes], labels: Labels, findings: Findings
) -> None:
    if not (canvas := _Canvas.of(labels.size, header, findings)):
        findings.pass_over("pictures of another shape than the set states", file)
        return
    objects = tuple(
        Annotation(findings.name(name, file), box, crowd)
        for name, stated, crowd in labels.objects
        if (box := stated and findings.box(canvas.show(stated), *header[:2], file)) or not stated
    )
    findings.photographs.append(Photograph(file, *header[:2], objects, labels.split, contents))


def pass_over_unlabelled(tree: Tree, labelled: set[str], findings: Findings) -> None:
    """Pictures in other folders than the labelled ones are masks and the like."""
    homes = set(map(folder_of, labelled))
    for picture in tree.pictures:
        if picture not in labelled and folder_of(picture) in homes:
            findings.pass_over("pictures that the labels do not mention", picture)


def read_json(tree: Tree, file: str, findings: Findings) -> Any:
    data, shown = tree.read(file, MAX_JSON_BYTES), abridge([file])
    # An empty list or object of two bytes takes sixty in memory.
    if data.count(b"{") + data.count(b"[") > max(2**19, len(data) // 16):
        raise SetError(f"{shown} is little but brackets, and no file of labels.")
    try:
        return json.loads(text_of(data, file, findings))
    except json.JSONDecodeError as error:
        raise SetError(f"{shown} is not JSON: line {error.lineno}: {error.msg}.") from None
    except SetError:
        raise
    except (RecursionError, ValueError):
        raise SetError(f"{shown} is nested too deep, or holds a huge number.") from None


def numbers(values: Any) -> list[float]:
    """All of them, or none if one is no number."""
    try:
        return [float(value) for value in values] if isinstance(values, list | tuple) else []
    except (TypeError, ValueError, OverflowError):
        return []


def bounds_of(points: Sequence[float]) -> Box:
    """Of x, y, x, y and so on. Some tools let a box be dragged up or to the left."""
    if not all(map(math.isfinite, points)):
        return math.nan, math.nan, math.nan, math.nan
    return min(points[::2]), min(points[1::2]), max(points[::2]), max(points[1::2])


def turned(box: Box, degrees: Any) -> Box:
    """The bounds of a box that is turned about its middle."""
    [angle] = numbers([degrees]) or [0.0]
    if not angle or not math.isfinite(angle):
        return box
    left, top, right, bottom = box
    cosine, sine = abs(math.cos(math.radians(angle))), abs(math.sin(math.radians(angle)))
    x, y, a, b = (left + right) / 2, (top + bottom) / 2, (right - left) / 2, (bottom - top) / 2
    across, down = a * cosine + b * sine, a * sine + b * cosine
    return x - across, y - down, x + across, y + down


def picture_of(tree: Tree, file: str, stated: str) -> str | None:
    """The picture that a file of its own labels is about. The stated name goes stale when both
    files are renamed, so the picture of the file's own stem comes first."""
    wanted, own = parts_of(fold(stated))[::-1], fold(file).split("/")[-2::-1]

    def fit(name: str) -> tuple[int, ...]:
        parts = fold(name).split("/")[::-1]
        is_drawn = any(word in part for part in parts[1:] for word in _DRAWN_BY_TOOLS)
        return in_common(parts[1:], own), not is_drawn, in_common(parts, wanted)

    stem = stem_of(file)
    for each in (stem_of(stem) if is_picture(stem) else stem, stem_of(stated)):
        ranked = sorted(tree.pictures_near(file, each), key=fit, reverse=True)
        if len(ranked) == 1 or (ranked and fit(ranked[0]) > fit(ranked[1])):
            return ranked[0]
    return None


def locate(tree: Tree, file: str, stated: str, split: str, findings: Findings) -> str | None:
    """The path of a picture that a list of many names. No format says which folder such a name
    starts from, so it is the namesake with most folders in common, in the same split, and nearest
    to the list."""
    wanted, home = parts_of(fold(stated)), fold(file).split("/")[:-1]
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

    for place in (stated, f"images/{stated}"):
        if (beside := "/".join([*file.split("/")[:-1], place])) in tree:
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


class _Canvas:
    """From the coordinates in which a picture was labelled to those in which it is shown."""

    def __init__(self, header: Header, width: float, height: float, *, stored: bool) -> None:
        self.header, self._size, self._stored = header, (width, height), stored

    @classmethod
    def of(cls, stated: Sequence[Any], header: Header, findings: Findings) -> "_Canvas | None":
        size = numbers(stated)
        width, height = size if size and all(0 < side < math.inf for side in size) else header[:2]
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
