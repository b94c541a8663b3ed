"""Reading YOLO sets, as Ultralytics, Roboflow, CVAT, LabelImg and Darknet write them."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import yaml

from clp_snn_ros.sets.file_names import fold, folder_of, folders_above, in_common, parts_of
from clp_snn_ros.sets.labelled import Annotation, Findings, Photograph, SetError, abridge
from clp_snn_ros.sets.splits import split_around, split_called, split_mentioned
from clp_snn_ros.sets.tree import Tree
from clp_snn_ros.sets.yolo_rows import lengths_if_tracked, parse_row, values_of
from clp_snn_ros.text import EncodingError, decode_text

MAX_TEXT_BYTES = 2**24
MAX_YAML_BYTES = 2**20

_LISTS_OF_NAMES = ("classes.txt", "labels.txt", "names.txt", ".names", ".labels")
_PICTURE_FOLDERS = ("images", "jpegimages", "imgs", "img")
_ROW = re.compile(r"\s*\d+(\.0*)?([\s,]+[-+.,\de]+){4}", re.IGNORECASE)


class Yolo:
    """Pictures, each with a text file of rows: class, centre, width and height, as shares."""

    kind, has_boxes = "YOLO", True

    def __init__(self, tree: Tree, description: str | None = None) -> None:
        self._tree = tree
        self._description = description
        texts = {fold(name): name for name in tree.files if name.lower().endswith(".txt")}
        self._labels = {
            picture: found
            for picture in tree.pictures
            if texts and (found := next(filter(None, map(texts.get, _label_paths(picture))), None))
        }

    def is_present(self) -> bool:
        """Text beside a picture could be its caption, so one row at least must look the part."""
        for label in self._labels.values():
            with self._tree.opened(label) as stream:
                start = stream.read(256).replace(b"\0", b"").decode("ascii", "ignore")
            if _ROW.match(start):
                return True
        return bool(self._description)

    def splits(self) -> set[str]:
        return set(self.pictures().values())

    def pictures(self) -> dict[str, str]:
        """The split of each picture: as the description or a list says, or else its folder."""
        splits: dict[str, str] = {}
        for split, place in self._stated_splits():
            for picture in self._pictures_at(place):
                splits.setdefault(picture, split)
        for picture in self._tree.pictures:
            splits.setdefault(picture, split_around(picture))
        homes = {picture.rpartition("/")[0] for picture in self._labels}
        return {
            picture: splits[picture]
            for picture in self._tree.pictures
            if splits[picture] or picture.rpartition("/")[0] in homes
        }

    def read(self, split: str | None, findings: Findings) -> None:
        source, stated = self._names()
        names = {number: findings.name(name, source) for number, name in stated.items()}
        pictures = self.pictures()
        for picture in self._tree.pictures:
            if picture not in pictures:
                findings.pass_over("pictures in folders without labels", picture)
            elif split in (None, pictures[picture]) and (
                header := self._tree.header(picture, findings)
            ):
                objects = tuple(self._objects(picture, names, *header[:2], findings))
                load = self._tree.loader(picture)
                photo = Photograph(picture, *header[:2], objects, pictures[picture], load)
                findings.photographs.append(photo)
        used = {*self._labels.values(), source}
        homes = {label.rpartition("/")[0] for label in self._labels.values()}
        for name in self._tree.files:
            folder, _, file = name.rpartition("/")
            stray = folder in homes and name not in used and not file.endswith(_LISTS_OF_NAMES)
            if stray and file.endswith(".txt") and not split_mentioned(file):
                findings.pass_over("label files without a picture", name)

    def _objects(
        self, picture: str, names: dict[int, str], width: int, height: int, findings: Findings
    ) -> Iterator[Annotation]:
        if not (label := self._labels.get(picture)):
            findings.note("A picture without a label file was taken to show none of the objects.")
            return
        for number, values in self._rows(label):
            place = f"{label}, line {number}"
            kind, shares, has_more = parse_row(
                values, place, self._keypoints, lambda: self._tracked
            )
            if has_more:
                findings.note(
                    "Columns after the box or outline were taken for a confidence, a track or "
                    "keypoints, and not used."
                )
            if kind not in names:
                raise SetError(f"{place}: class {kind:.0f} has no name. There are {len(names)}.")
            left, top, right, bottom = shares
            pixels = left * width, top * height, right * width, bottom * height
            if box := findings.box(pixels, width, height, place):
                yield Annotation(names[int(kind)], box)

    def _rows(self, label: str) -> Iterator[tuple[int, list[float]]]:
        for number, line in enumerate(self._text(label).split("\n"), 1):
            if row := line.partition("#")[0].strip():
                yield number, values_of(row)

    @cached_property
    def _tracked(self) -> list[int]:
        labels = self._labels.values()
        return lengths_if_tracked(values for label in labels for _, values in self._rows(label))

    @cached_property
    def _keypoints(self) -> bool:
        return "kpt_shape" in self._described[1]

    @cached_property
    def _described(self) -> tuple[str, dict[str, Any]]:
        """The YAML file that names the classes, and what it holds."""
        files = self._tree.with_suffix(".yaml", ".yml")
        found = {}
        for file in [self._description] if self._description else files:
            text = self._text(file, MAX_YAML_BYTES)
            if re.search(r"\bnames['\"]?\s*:", text):
                found[file] = _parse_yaml(text, file)
        _check_agreement({file: _listed(found[file].get("names"), file) for file in found})
        return min(found.items(), key=lambda item: item[0].count("/"), default=("", {}))

    def _names(self) -> tuple[str, dict[int, str]]:
        file, description = self._described
        if file:
            names = _listed(description.get("names"), file)
            if description.get("nc", "") not in ("", str(len(names))):
                raise SetError(f"{file}: `nc` is not {len(names)}, the number of its names.")
            return file, names
        lists = {
            file: dict(enumerate(self._text(file).strip().split("\n")))
            for file in self._tree.files
            if file.lower().endswith(_LISTS_OF_NAMES)
        }
        if not lists:
            raise SetError(
                f"The YOLO set in {self._tree.root.name} does not name its classes. Add a "
                "data.yaml with `names: [mug, pen]`, or a classes.txt with a name on each line."
            )
        _check_agreement(lists)
        return next(iter(lists.items()))

    def _stated_splits(self) -> Iterator[tuple[str, str]]:
        description = self._described[1]
        for key, places in description.items():
            if split := split_called(key):
                for place in places if isinstance(places, list) else [places]:
                    if isinstance(place, str) and place:
                        yield split, place
        labels = set(self._labels.values())
        for name in self._tree.files:
            stem, _, suffix = name.rpartition("/")[2].rpartition(".")
            if suffix == "txt" and name not in labels and (split := split_called(stem)):
                yield split, name

    def _pictures_at(self, place: str) -> list[str]:
        """The pictures in a folder, or on a list. Such paths are often those of the machine that
        made the set, so they are matched from their ends."""
        if not (wanted := parts_of(fold(place))):
            return []
        if not wanted[-1].endswith(".txt"):
            chosen = _best_matches(wanted, self._below)
            return [
                picture
                for folder in chosen
                for picture in self._below[folder]
                if not split_around(picture[len(folder) :])  # As images/val within `train: images`.
            ]
        found = []
        for file in _best_matches(wanted, self._tree.namesakes(wanted)):
            for line in self._text(file, 8 * MAX_TEXT_BYTES).split("\n"):
                beside = "/".join(parts_of(f"{folder_of(file)}/{line.strip()}"))
                if parts := parts_of(fold(beside if beside in self._tree else line.strip())):
                    found += _best_matches(parts, self._tree.namesakes(parts))
        return found

    @cached_property
    def _below(self) -> dict[str, list[str]]:
        """The pictures below each folder, however deep."""
        below: dict[str, list[str]] = {}
        for picture in self._tree.pictures:
            for folder in folders_above(picture):
                below.setdefault(folder, []).append(picture)
        return below

    def _text(self, file: str, limit: int = MAX_TEXT_BYTES) -> str:
        try:
            return decode_text(self._tree.read(file, limit))
        except EncodingError as error:
            raise SetError(f"{file}: {error}") from None


def _label_paths(picture: str) -> Iterator[str]:
    *folders, file = fold(picture).split("/")
    file = f"{file.rpartition('.')[0]}.txt"
    for i in reversed(range(len(folders))):
        if folders[i] in _PICTURE_FOLDERS:
            yield "/".join([*folders[:i], "labels", *folders[i + 1 :], file])
    yield "/".join([*folders, file])
    yield "/".join([*folders, "labels", file])
    yield "/".join([*folders[:-1], "labels", file])


def _best_matches(wanted: list[str], paths: Iterable[str]) -> list[str]:
    shared = {path: in_common(fold(path).split("/")[::-1], wanted[::-1]) for path in paths}
    best = max(shared.values(), default=0)
    chosen = [path for path, count in shared.items() if count == best > 0]
    # valid/images does not mean train/images where the former is missing.
    return chosen if best == len(wanted) or not split_called(wanted[-best - 1]) else []


def _parse_yaml(text: str, file: str) -> dict[str, Any]:
    try:
        # This loader leaves every value as text: a class called `no` or `007` keeps its name.
        description = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        raise SetError(
            f"{file} is not YAML{f': see line {mark.line + 1}' if mark else ''}."
        ) from None
    return description if isinstance(description, dict) else {}


def _listed(names: Any, file: str) -> dict[int, str]:
    if isinstance(names, list):
        names = {str(number): name for number, name in enumerate(names)}
    if not isinstance(names, dict) or not all(
        re.fullmatch(r"\d{1,9}", key) and isinstance(name, str) for key, name in names.items()
    ):
        raise SetError(f"{file}: `names` must list the classes, as in `names: [mug, pen]`.")
    return {int(key): name for key, name in names.items()}


def _check_agreement(lists: dict[str, dict[int, str]]) -> None:
    if any(names != next(iter(lists.values())) for names in lists.values()):
        raise SetError(f"{abridge(list(lists))} name the classes differently. Keep one of them.")
