"""Reading a folder for each name."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from clp_snn_ros.sets.labelled import Annotation, Findings, Photograph, SetError, abridge
from clp_snn_ros.sets.splits import split_called, split_folders
from clp_snn_ros.sets.tree import Tree, is_picture

_OPENLORIS_FACTORS = {"clutter", "illumination", "occlusion", "pixel"}
_CONTAINERS = {"images", "jpegimages", "imgs", "img", "photos", "pictures", "data", "dcim"}
_SEGMENT = re.compile(r"(segment|task|batch)\d+", re.IGNORECASE)
_CLIP = re.compile(r"(clip|take|video|view|shot|session|seq|run)[ _-]?\d+", re.IGNORECASE)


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


def pictures(tree: Tree) -> dict[str, tuple[str, str]]:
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


def read(tree: Tree, split: str | None, findings: Findings, name: str | None = None) -> None:
    found = pictures(tree) if name is None else dict.fromkeys(tree.pictures, ("", name))
    names = {name for _, name in found.values()}
    says_nothing = [n for n in names if split_called(n) or n.lower() in _CONTAINERS]
    if name is None and names and len(says_nothing) == len(names) and names != {"train"}:
        raise SetError(
            f"The folders {abridge(sorted(names))} hold pictures, but no folder for each name "
            "and no COCO or YOLO labels. Add either."
        )
    if name is None and (labels := _other_labels(tree)):
        raise SetError(
            f"{abridge(labels, 1)} may be the labels of Pascal VOC, LabelMe or another tool, which "
            "are not read. Export the set as COCO or YOLO, or remove those files."
        )
    for file in tree.files:
        if not is_picture(file):
            findings.pass_over("files that are not pictures", file)
        elif file not in found:
            findings.pass_over("pictures outside the folder of a name", file)
        elif split in (None, found[file][0]) and (header := tree.header(file, findings)):
            objects = (Annotation(findings.name(found[file][1], file), None),)
            photo = Photograph(file, *header[:2], objects, found[file][0], tree.loader(file))
            findings.photographs.append(photo)


def _other_labels(tree: Tree) -> list[str]:
    """A folder `JPEGImages` beside such files names no object."""
    stems = {PurePosixPath(picture).stem for picture in tree.pictures}
    files = (file for file in tree.files if file.lower().endswith((".xml", ".json")))
    return [file for file in files if PurePosixPath(file).stem in stems]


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
