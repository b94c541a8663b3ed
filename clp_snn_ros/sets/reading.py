"""Telling the kinds of set apart."""

import os
from pathlib import Path

from clp_snn_ros.errors import suggest
from clp_snn_ros.sets import coco, folders
from clp_snn_ros.sets.labelled import Findings, PhotographSet, SetError, describe_passed_over
from clp_snn_ros.sets.splits import SPLITS, split_called
from clp_snn_ros.sets.tree import Tree, is_picture
from clp_snn_ros.sets.yolo import Yolo


def splits_of(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Which of "train", "val" and "test" a set has. No picture is opened."""
    return _Source(Path(path)).splits()


def has_boxes(path: str | os.PathLike[str]) -> bool:
    """Whether there is a COCO or a YOLO set at this path. No picture is opened."""
    try:
        return _Source(Path(path)).has_boxes
    except SetError:
        return False


def read_set(
    path: str | os.PathLike[str], split: str | None = None, *, name: str | None = None
) -> PhotographSet:
    """The set in a folder or a zip archive, or the one that a COCO or YOLO file describes.

    `split` picks one part, in any usual spelling. With `name` there are no labels to read: every
    picture shows that object, and the path may be one picture. Only headers are read here.
    """
    source = _Source(Path(path), name)
    if split is not None:
        splits, asked = source.splits(), split
        if (split := split_called(asked)) not in splits:
            hint = suggest(asked, splits) if splits else "It is not split."
            raise SetError(f"{Path(path).name} has no split {asked!r}. {hint}")
    found = source.read(split)
    if not found.photographs:
        raise SetError(
            " ".join(
                [
                    f"Found no labelled photograph in {Path(path).name}.",
                    *describe_passed_over(found.passed_over),
                    "Give a folder of pictures for each name, a COCO set or a YOLO set, or say "
                    "what all the pictures show.",
                ]
            )
        )
    return found


class _Source:
    def __init__(self, path: Path, name: str | None = None) -> None:
        suffix = "" if path.is_dir() else path.suffix.lower()
        if not path.exists():
            raise SetError(f"There is no {path}. Check the path.")
        self._name = name
        self._coco: list[str] = []
        self._yolo: Yolo | None = None
        if name is not None:
            self._tree = Tree(path)
            return
        if is_picture(suffix):
            raise SetError(
                f"{path.name} is one picture, and nothing says what it shows. Give its name."
            )
        if suffix in (".json", ".yaml", ".yml"):
            self._tree, file = _around(path.absolute())
            if suffix == ".json":
                self._coco = [file]
            else:
                self._yolo = Yolo(self._tree, file)
            return
        self._tree = Tree(path)
        self._coco = coco.find_files(self._tree)
        if not self._coco and (yolo := Yolo(self._tree)).is_present():
            self._yolo = yolo

    @property
    def has_boxes(self) -> bool:
        return bool(self._coco or self._yolo)

    def splits(self) -> tuple[str, ...]:
        if self._name is not None:
            return ()
        if self._coco:
            found = set(map(coco.split_of, self._coco))
        elif self._yolo:
            found = set(self._yolo.pictures().values())
        else:
            found = {split for split, _ in folders.pictures(self._tree).values()}
        return tuple(split for split in SPLITS if split in found)

    def read(self, split: str | None) -> PhotographSet:
        findings = Findings()
        if self._coco:
            coco.read_files(self._tree, self._coco, split, findings)
            return findings.finish("COCO")
        if self._yolo:
            self._yolo.read(split, findings)
            return findings.finish("YOLO")
        folders.read(self._tree, split, findings, self._name)
        return findings.finish("folders")


def _around(file: Path) -> tuple[Tree, str]:
    """The folder of a file, or the one above where the file lies apart, as in annotations/."""
    tree = Tree(file.parent)
    if not tree.pictures and file.parent.name.lower().startswith(
        ("annot", "label", "json", "coco")
    ):
        tree = Tree(file.parent.parent)
    return tree, file.relative_to(tree.root).as_posix()
