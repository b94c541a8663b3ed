"""Reading a folder of clips: OpenLORIS-Object's layout, or a plain folder for each class."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import Names, NamingError

F = TypeVar("F")  # A frame: the path of an image, or a row of features.

LEVELS = ("category", "object")
IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff", ".ppm", ".pgm")

_OPENLORIS_FACTORS = {"clutter", "illumination", "occlusion", "pixel"}
_SEGMENT = re.compile(r"(segment|task|batch)\d+", re.IGNORECASE)
_OBJECT_NUMBER = re.compile(r"(?<=.)_\d+$")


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


def read_clips(root: Path, level: str) -> Dataset[Path]:
    """Every folder that holds images is a clip. No image is opened."""
    if not root.is_dir():
        raise DatasetError(f"{root} is not a folder. Name the folder that holds the clips.")
    children = {child.name.lower(): child for child in root.iterdir() if child.is_dir()}
    if "test" in children and "train" not in children:
        raise DatasetError(f"{root} has a test folder but no train folder. Add one.")
    names = Names()
    folder = children.get("train", root)
    train = _read_split(folder, level, names)
    if "test" in children:
        dataset = Dataset(train, _read_split(children["test"], level, names))
    else:
        dataset = _hold_out(train)
    return replace(dataset, openloris=any((folder / f).is_dir() for f in _OPENLORIS_FACTORS))


def _read_split(root: Path, level: str, names: Names) -> list[Clip[Path]]:
    found = {folder.relative_to(root).parts: images for folder, images in _image_folders(root)}
    for parts in found:
        if "train" in parts[1:-1]:
            inner = root.joinpath(*parts[: parts.index("train", 1)])
            raise DatasetError(f"There is a data set inside {root}. Name that instead: {inner}")
    # In OpenLORIS's layout the innermost folder names the object, and images elsewhere are strays.
    objects = {parts: parts[-1] for parts in found if _is_openloris_clip(parts)}
    clips = []
    for parts, name in (objects or {parts: parts[0] for parts in found}).items():
        folder = root.joinpath(*parts)
        label = _OBJECT_NUMBER.sub("", name.rstrip()) if level == "category" else name
        try:
            number = names.find(label)
        except NamingError as error:
            raise DatasetError(f"Rename the folder {str(folder)!r}. {error}") from None
        label = names.spellings[names.add(label) if number is None else number]
        clips.append(Clip(label, _Images(folder, found[parts])))
    if not clips:
        raise DatasetError(
            f"No folder under {root} holds images ({', '.join(IMAGE_SUFFIXES)}). Put each "
            "class's images in a folder of its name, or use OpenLORIS-Object's layout."
        )
    return clips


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


def _is_openloris_clip(parts: tuple[str, ...]) -> bool:
    return len(parts) > 1 and bool(
        _SEGMENT.fullmatch(parts[-2])
        or (parts[-2] in _OPENLORIS_FACTORS and _OBJECT_NUMBER.search(parts[-1]))
    )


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


def _image_folders(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Folders below `root` with the names of their images, both in natural order."""
    for place, folders, files in os.walk(root, followlinks=True, onerror=_raise):
        folder = Path(place)
        if folder.is_symlink() and folder.resolve() in map(Path.resolve, folder.parents):
            folders.clear()  # The link leads in a circle.
            continue
        folders[:] = sorted(filter(_is_visible, folders), key=_natural)
        images = [f for f in files if _is_visible(f) and f.lower().endswith(IMAGE_SUFFIXES)]
        if images and folder != root:
            yield folder, sorted(images, key=_natural)


def _raise(error: OSError) -> None:
    raise error


def _is_visible(name: str) -> bool:
    return not name.startswith(".") and name not in ("__MACOSX", "@eaDir")


def _natural(name: str) -> tuple[list[str | int], str]:
    """A key that puts frame2 before frame10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name
