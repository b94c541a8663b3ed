"""Telling the kinds of set apart."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from clp_snn_ros.errors import suggest
from clp_snn_ros.sets.coco import Coco
from clp_snn_ros.sets.csv_labels import CsvLabels
from clp_snn_ros.sets.folders import Folders
from clp_snn_ros.sets.labelled import (
    Findings,
    NamelessError,
    PhotographSet,
    SetError,
    describe_passed_over,
)
from clp_snn_ros.sets.labelme import LabelMe
from clp_snn_ros.sets.splits import SPLITS, split_called
from clp_snn_ros.sets.tree import Tree, is_picture
from clp_snn_ros.sets.xml_labels import Cvat, Voc
from clp_snn_ros.sets.yolo import Yolo


class Reader(Protocol):
    """One format. Only `read` opens pictures, and only their headers."""

    kind: str
    has_boxes: bool

    def is_present(self) -> bool: ...

    def splits(self) -> set[str]: ...

    def read(self, split: str | None, findings: Findings) -> None: ...


# A set that has labels in several formats is read by the first.
_READERS: tuple[Callable[[Tree], Reader], ...] = (
    Coco,
    Yolo,
    Voc,
    LabelMe,
    Cvat,
    CsvLabels,
    Folders,
)
_READERS_OF_ONE_FILE: dict[str, Callable[[Tree, str], Reader]] = {
    ".json": Coco,
    ".yaml": Yolo,
    ".yml": Yolo,
    ".xml": Cvat,
    ".csv": CsvLabels,
    ".tsv": CsvLabels,
}


def splits_of(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Which of "train", "val" and "test" a set has. No picture is opened."""
    return _splits(_open(Path(path))[1])


def has_boxes(path: str | os.PathLike[str]) -> bool:
    """Whether there is a set with boxes at this path. No picture is opened."""
    try:
        return _open(Path(path))[1].has_boxes
    except SetError:
        return False


def read_set(
    path: str | os.PathLike[str], split: str | None = None, *, name: str | None = None
) -> PhotographSet:
    """The set in a folder or a zip archive, or the one that a file of labels describes.

    `split` picks one part, in any usual spelling. With `name` there are no labels to read: every
    picture shows that object, and the path may be one picture. Only headers are read here.
    """
    (tree, reader), findings = _open(Path(path), name), Findings()
    if split is not None:
        splits, asked = _splits(reader), split
        if (split := split_called(asked)) not in splits:
            hint = suggest(asked, splits) if splits else "It is not split."
            raise SetError(f"{Path(path).name} has no split {asked!r}. {hint}")
    if tree.warning:
        findings.note(tree.warning)
    reader.read(split, findings)
    found = findings.finish(reader.kind)
    if not found.photographs:
        is_nameless = name is None and isinstance(reader, Folders) and tree.pictures
        sentences = [
            f"Found no labelled photograph in {Path(path).name}.",
            *describe_passed_over(found.passed_over),
            "Give a folder of pictures for each name or a labelled set with its pictures, or say "
            "what all the pictures show.",
        ]
        raise (NamelessError if is_nameless else SetError)(" ".join(sentences))
    return found


def _splits(reader: Reader) -> tuple[str, ...]:
    found = reader.splits()
    return tuple(split for split in SPLITS if split in found)


def _open(path: Path, name: str | None = None) -> tuple[Tree, Reader]:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if not path.exists():
        raise SetError(f"There is no {path}. Check the path.")
    if name is not None:
        return (tree := Tree(path)), Folders(tree, name)
    if is_picture(suffix):
        raise NamelessError(
            f"{path.name} is one picture, and nothing says what it shows. Give its name."
        )
    if suffix in _READERS_OF_ONE_FILE:
        tree, file = _around(path.absolute())
        if not (reader := _READERS_OF_ONE_FILE[suffix](tree, file)).is_present():
            raise SetError(f"{path.name} does not describe a set. Try the folder that holds it.")
        return tree, reader
    tree = Tree(path)
    return tree, next(reader for kind in _READERS if (reader := kind(tree)).is_present())


def _around(file: Path) -> tuple[Tree, str]:
    """The folder of a file, or the one above where the file lies apart, as in annotations/."""
    tree = Tree(file.parent)
    if not tree.pictures and file.parent.name.lower().startswith(
        ("annot", "label", "json", "coco")
    ):
        tree = Tree(file.parent.parent)
    return tree, file.relative_to(tree.root).as_posix()
