"""Reading a folder for each name."""

import re
from collections.abc import Sequence

from clp_snn_ros.sets.foreign import foreign_labels
from clp_snn_ros.sets.labelled import Annotation, Findings, NamelessError, SetError, abridge
from clp_snn_ros.sets.placing import Labels, add_picture
from clp_snn_ros.sets.splits import split_called, split_folders
from clp_snn_ros.sets.tree import Tree, is_picture

LOOSE = "pictures outside the folder of a name"

_OPENLORIS_FACTORS = {"clutter", "illumination", "occlusion", "pixel"}
_CONTAINERS = {"images", "jpegimages", "imgs", "img", "photos", "pictures", "data", "dcim"}
_SEGMENT = re.compile(r"(segment|task|batch)\d+", re.IGNORECASE)
_CLIP = re.compile(r"(clip|take|video|view|shot|session|seq|run)[ _-]?\d+", re.IGNORECASE)


class Folders:
    """With a `name`, every picture shows that object, wherever it lies."""

    kind, has_boxes = "folders", False

    def __init__(self, tree: Tree, name: str | None = None) -> None:
        self._tree, self._is_named = tree, name is not None
        self._pictures = (
            _named_pictures(tree) if name is None else dict.fromkeys(tree.pictures, ("", name))
        )

    def is_present(self) -> bool:
        return True

    def splits(self) -> set[str]:
        return {split for split, _ in self._pictures.values()}

    def read(self, split: str | None, findings: Findings) -> None:
        if not self._is_named:
            self._check_names()
        for file in self._tree.files:
            if not is_picture(file):
                findings.pass_over("files that are not pictures", file)
            elif file not in self._pictures:
                findings.pass_over(LOOSE, file)
            elif split in (None, self._pictures[file][0]):
                its_split, name = self._pictures[file]
                labels = Labels([Annotation(name, None)], split=its_split)
                add_picture(self._tree, file, labels, findings)

    def _check_names(self) -> None:
        names = {name for _, name in self._pictures.values()}
        say_nothing = all(split_called(name) or is_container(name) for name in names)
        if labels := foreign_labels(self._tree, len(names) < 2 or say_nothing):
            raise SetError(
                f"{abridge([labels])} seems to label the pictures, in a form that is not read. "
                "Export the set as COCO, YOLO, Pascal VOC or LabelMe, or as CSV with the columns "
                "filename, class, xmin, ymin, xmax and ymax. If it holds no labels, remove it."
            )
        if names and say_nothing and names != {"train"}:
            raise NamelessError(
                f"The folders {abridge(sorted(names))} hold pictures, but no folder for each name "
                "and no labels. Add either, or say what all the pictures show."
            )


def is_container(folder: str) -> bool:
    return folder.lower() in _CONTAINERS


def is_clip(folder: str) -> bool:
    return bool(_CLIP.fullmatch(folder))


def is_openloris_factor(folder: str) -> bool:
    return folder in _OPENLORIS_FACTORS


def is_openloris_clip(folders: Sequence[str]) -> bool:
    """Whether the innermost of these folders names an object, as in OpenLORIS-Object."""
    return len(folders) > 1 and bool(
        _SEGMENT.fullmatch(folders[-2])
        or (is_openloris_factor(folders[-2]) and re.search(r"._\d+$", folders[-1]))
    )


def _named_pictures(tree: Tree) -> dict[str, tuple[str, str]]:
    """The split and the name of each picture that lies in the folder of a name."""
    paths = {name: name.split("/") for name in tree.pictures}
    depth = _wrapping(list(paths.values()))
    paths = {name: parts[depth:] for name, parts in paths.items()}
    splits = split_folders({parts[0] for parts in paths.values() if len(parts) > 2})
    inner = {parts[1] for parts in paths.values() if len(parts) > 2}
    by_name = all(map(split_called, inner))  # As in mug/train/.
    found = {}
    for name, parts in paths.items():
        if splits:
            if len(parts) > 2 and parts[0] in splits:
                found[name] = splits[parts[0]], parts[1]
        elif len(parts) > 1:
            found[name] = (by_name and len(parts) > 2 and split_called(parts[1])) or "", parts[0]
        if name in found and is_openloris_clip(parts[:-1]):
            found[name] = found[name][0], parts[-2]
    return found


def _wrapping(paths: list[list[str]]) -> int:
    """How many folders only wrap the set, as the one at the top of an archive does."""
    depth = 0
    while True:
        inside = [parts for parts in paths if len(parts) > depth + 1]
        tops = {parts[depth] for parts in inside}
        deeper = [parts for parts in inside if len(parts) > depth + 2]
        if len(tops) != 1 or 2 * len(deeper) <= len(inside) or split_called(*tops):
            return depth
        if all(is_clip(parts[depth + 1]) for parts in deeper):  # As in mug/clip1/.
            return depth
        depth += 1
