"""Reading a folder of clips: OpenLORIS-Object's layout, or a plain folder for each class."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import Names, NamingError
from clp_snn_ros.sets.folders import is_clip, is_openloris_clip, is_openloris_factor
from clp_snn_ros.sets.labelled import SetError, abridge, describe_passed_over
from clp_snn_ros.sets.splits import split_called, split_folders
from clp_snn_ros.sets.tree import is_picture, is_visible, walk
from clp_snn_ros.wording import plural

F = TypeVar("F")  # A frame: the path of an image, or a row of features.

LEVELS = ("category", "object")

_OBJECT_NUMBER = re.compile(r"(?<=.)_\d+$")
_CLASSES_SHOWN = 12

_Folders = dict[
    tuple[str, ...], list[str]
]  # The pictures in each folder, by its path from the root.


class DatasetError(ClpSnnError):
    """A data set cannot be read, or lacks what the protocol asks for."""


@dataclass(frozen=True)
class Clip(Generic[F]):
    """Frames of one object, in the order in which they were filmed."""

    label: str
    frames: Sequence[F]


@dataclass(frozen=True)
class Dataset(Generic[F]):
    train: Sequence[Clip[F]]
    test: Sequence[Clip[F]]
    openloris: bool = False
    ordered: bool = False  # The clips were drawn and ordered by whoever made the data.
    notes: tuple[str, ...] = ()  # What a reader of the results should know.
    origin: str = ""  # Which folders were taken for what.

    def summary(self) -> str:
        """The classes, splits and counts."""
        taught, tested = (_frames_by_label(clips) for clips in (self.train, self.test))
        counts = [f"{name} {taught[name]:,}+{tested[name]:,}" for name in taught | tested]
        return (
            f"Found {len(counts):,} class{'' if len(counts) == 1 else 'es'}, with "
            f"{plural(sum(taught.values()), 'frame')} to teach and {sum(tested.values()):,} to "
            f"test: {abridge(counts, _CLASSES_SHOWN)}. {self.origin}"
        ).strip()

    def check_comparable(self) -> None:
        """Refuse data on which an accuracy would mean nothing."""
        taught = _frames_by_label(self.train)
        if len(taught) < 2:
            raise DatasetError(
                f"There is only one class, {abridge(list(taught))}, so every answer would be "
                "right. Name the folder that holds a folder for each class, and use --level "
                "object if their names differ only by a number."
            )
        if not taught.keys() & _frames_by_label(self.test).keys():
            raise DatasetError(
                "No class that is taught has a test frame. Give the classes the same names in "
                "both splits, or more than one picture each."
            )


def read_clips(root: Path, level: str) -> Dataset[Path]:
    """Every folder that holds images is a clip. No image is opened."""
    if not root.is_dir():
        raise DatasetError(f"{root} is not a folder. Name the folder that holds the clips.")
    reader = _ClipReader(root, level)
    places = reader.splits()
    train = reader.clips(places.get("train", [""]))
    if tested := places.get("test") or places.get("val"):
        origin = f"Teaching from {abridge(places['train'])}, testing on {abridge(tested)}."
        dataset = Dataset(train, reader.clips(tested), origin=origin)
    else:
        dataset = _hold_out(train)
    notes = (*dataset.notes, *_unmatched(dataset), *reader.passed_over())
    return replace(dataset, openloris=reader.is_openloris, notes=notes)


class _ClipReader:
    def __init__(self, root: Path, level: str) -> None:
        self._root, self._level, self._names = root, level, Names()
        self._unread: _Folders = {}
        self._others: list[str] = []
        self._depth = 0  # Where in a path the split is named: above the class, or below it.
        self.is_openloris = False
        try:
            for folder, files in walk(root):
                parts = folder.relative_to(root).parts
                self._others += ["/".join((*parts, f)) for f in files if not is_picture(f)]
                if images := list(filter(is_picture, files)):
                    self._unread[parts] = images
        except SetError as error:
            raise DatasetError(str(error)) from None

    def splits(self) -> dict[str, list[str]]:
        """The names of the folders of each split."""
        tops = {c.name for c in self._root.iterdir() if c.is_dir() and is_visible(c.name)}
        splits = split_folders(tops)
        flat = not any(len(parts) > 1 and parts[0] in splits for parts in self._unread)
        if flat and len(splits) < len(tops):
            splits = {}  # Pictures of a train and of a test are those of two classes.
        splits = splits or {name: "train" for name in tops if self._is_lone_split(name)}
        inner = {parts[1] for parts in self._unread if len(parts) > 1}
        if not splits and len({parts[0] for parts in self._unread if parts}) > 1:
            splits = split_folders(inner) if all(map(split_called, inner)) else {}
            self._depth = 1 if splits else 0
        places: dict[str, list[str]] = {}
        for name, split in sorted(splits.items()):
            places.setdefault(split, []).append(name)
        if places and "train" not in places:
            raise DatasetError(f"{self._root} has a test folder but no train folder. Add one.")
        return places

    def _is_lone_split(self, folder: str) -> bool:
        """Whether a `train` among other folders holds classes, and not a vehicle's clips."""
        inner = [parts[1] for parts in self._unread if len(parts) > 1 and parts[0] == folder]
        return split_called(folder) == "train" and not all(map(is_clip, inner))

    def clips(self, places: list[str]) -> list[Clip[Path]]:
        at = self._depth
        within = {
            parts: parts[:at] + parts[at + bool(place) :]
            for parts in self._unread
            for place in places
            if not place or parts[at : at + 1] == (place,)
        }
        within = {parts: rest for parts, rest in within.items() if rest}
        for parts, rest in within.items():
            if inner := [n for n in range(1, len(rest) - 1) if split_called(rest[n]) == "train"]:
                found = self._root.joinpath(*parts[: len(parts) - len(rest) + inner[0]])
                raise DatasetError(
                    f"There is a data set inside {self._root}. Name that instead: {found}"
                )
        self.is_openloris |= any(is_openloris_factor(rest[0]) for rest in within.values())
        # In OpenLORIS's layout the innermost folder names the object, and other images are strays.
        objects = {parts: rest[-1] for parts, rest in within.items() if is_openloris_clip(rest)}
        named = objects or {parts: rest[0] for parts, rest in within.items()}
        if not named:
            raise DatasetError(
                f"No folder under {self._root / places[0]} holds images. Put each class's "
                "images in a folder of its name, or use OpenLORIS-Object's layout."
            )
        return [self._clip(parts, name) for parts, name in named.items()]

    def _clip(self, parts: tuple[str, ...], name: str) -> Clip[Path]:
        folder = self._root.joinpath(*parts)
        label = _OBJECT_NUMBER.sub("", name.rstrip()) if self._level == "category" else name
        try:
            number = self._names.find(label)
        except NamingError as error:
            raise DatasetError(f"Rename the folder {str(folder)!r}. {error}") from None
        label = self._names.spellings[self._names.add(label) if number is None else number]
        return Clip(label, _Images(folder, self._unread.pop(parts)))

    def passed_over(self) -> list[str]:
        """By folder and by suffix, so that a class in a format that is not read shows."""
        reasons: dict[str, list[str]] = {}
        for parts, images in self._unread.items():
            where = f"in {abridge([parts[0]])}" if parts else "outside the folder of a class"
            reasons.setdefault(f"pictures {where}", []).extend(
                "/".join((*parts, image)) for image in images
            )
        for file in self._others:
            if "/" in file:
                suffix = abridge([Path(file).suffix.lower() or "unmarked"])
                reasons.setdefault(f"{suffix} files, which are not read as pictures", []).append(
                    file
                )
        return describe_passed_over(reasons)[:20]


def _unmatched(dataset: Dataset[Path]) -> list[str]:
    taught, tested = _frames_by_label(dataset.train), _frames_by_label(dataset.test)
    odd = {
        "taught but never tested": [name for name in taught if name not in tested],
        "tested but never taught": [name for name in tested if name not in taught],
    }
    return [f"Classes {what}: {abridge(names, 20)}." for what, names in odd.items() if names]


def _frames_by_label(clips: Sequence[Clip[F]]) -> Counter[str]:
    return Counter({label: sum(len(c.frames) for c in of) for label, of in by_label(clips).items()})


class _Images(Sequence[Path]):
    """Paths made on demand: OpenLORIS has a million frames, and few of them are used."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder, self._names = folder, names

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Images(self._folder, self._names[index])
        return self._folder / self._names[index]


def _hold_out(clips: Sequence[Clip[Path]]) -> Dataset[Path]:
    train, test = [], []
    for label, (*earlier, last) in by_label(clips).items():
        cut = 0 if earlier else len(last.frames) - max(len(last.frames) // 3, 1)
        if not earlier and not cut:
            train.append(last)  # A single image can only teach.
            continue
        train += earlier or [Clip(label, last.frames[:cut])]
        test.append(Clip(label, last.frames[cut:]))
    note = (
        "The data has no test folder, so each class is tested on its last clip or, if it has only "
        "one, on the last third of that. Frames of one clip are alike, which flatters accuracy."
    )
    return Dataset(train, test, notes=(note,))


def by_label(clips: Sequence[Clip[F]]) -> dict[str, list[Clip[F]]]:
    groups: dict[str, list[Clip[F]]] = {}
    for clip in clips:
        groups.setdefault(clip.label, []).append(clip)
    return groups
