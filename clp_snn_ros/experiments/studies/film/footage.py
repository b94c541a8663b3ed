"""A film on disk: numbered pictures, and perhaps boxes, depth images and poses for some of them."""

import math
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.experiments.detection import lessons_of, true_boxes
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.position import Depth, DepthError, Intrinsics
from clp_snn_ros.sets import Photograph, SetError, has_boxes, read_set
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.pictures import Pixels

_SUFFIXES = (".jpg", ".jpeg", ".png")


class FilmFrame(NamedTuple):
    number: int
    time: float
    file: Path

    def read(self) -> Pixels:
        return read_image(self.file)


class Film:
    """`video/N.jpg` is frame N, and so is a labelled picture of that number in any split.
    `depth/N.png` is its depth in millimetres and `depth/N.pose.txt` its camera-to-world matrix,
    for the camera in `intrinsics.txt`."""

    def __init__(self, path: Path, fps: float) -> None:
        if not (math.isfinite(fps) and fps > 0):
            raise SetError(f"A film cannot have {fps} frames a second.")
        self.path = path
        files = _numbered((path / "video").glob("*"))
        if len(files) < 2:
            raise SetError(f"{path} has no folder `video` of numbered pictures, such as 0001.jpg.")
        step = float(np.median(np.diff(list(files))))
        self.frames = [
            FilmFrame(number, number / step / fps, file) for number, file in files.items()
        ]
        self.is_labelled = has_boxes(path)
        self._depths = _numbered((path / "depth").glob("*"))
        self._matrix = _matrix(path / "intrinsics.txt", 3) if self._depths else np.eye(3)

    def teach(self, finder: Finder) -> None:
        for photograph, name, box in lessons_of(read_set(self.path, "train")):
            finder.teach(photograph.read(), name, box=box)

    def labelled(self, split: str | None = None) -> dict[int, Photograph]:
        """By frame number, in order."""
        numbers = {frame.number for frame in self.frames}
        found = {_number(one.file): one for one in read_set(self.path, split).photographs}
        labelled = {number: found[number] for number in sorted(numbers) if number in found}
        if not labelled:
            raise SetError(f"No labelled picture of {self.path} has the number of a frame.")
        return labelled

    def depth(self, frame: FilmFrame) -> Depth | None:
        if frame.number not in self._depths:
            return None
        file = self._depths[frame.number]
        image = cv2.imdecode(np.fromfile(file, np.uint8), cv2.IMREAD_UNCHANGED)
        if image is None:
            raise DepthError(f"{file} cannot be read as a depth image.")
        height, width = image.shape[:2]
        return Depth(image, Intrinsics.from_matrix(self._matrix.ravel().tolist(), width, height))

    def pose(self, frame: FilmFrame) -> NDArray[Any]:
        return _matrix(self._depths[frame.number].with_suffix(".pose.txt"), 4)


def boxes_at(labelled: dict[int, Photograph], number: int) -> dict[str, Box]:
    """The true boxes in any frame, interpolated between the labelled ones around it."""
    before = max((n for n in labelled if n <= number), default=min(labelled))
    after = min((n for n in labelled if n >= number), default=max(labelled))
    first, second = (dict(true_boxes(labelled[n].objects)) for n in (before, after))
    share = (number - before) / (after - before) if after > before else 0.0
    return {
        name: as_box(np.average([first.get(name, box), box], axis=0, weights=[1 - share, share]))
        for name, box in (first | second).items()
    }


def _numbered(files: Iterable[Path]) -> dict[int, Path]:
    pictures = (f for f in files if f.suffix.lower() in _SUFFIXES and f.name[0] != ".")
    numbered = {number: file for file in pictures if (number := _number(file.name)) is not None}
    return dict(sorted(numbered.items()))


def _number(name: str) -> int | None:
    digits = re.findall(r"[0-9]+", PurePosixPath(name).stem)
    return int(digits[-1]) if digits else None


def _matrix(file: Path, side: int) -> NDArray[Any]:
    try:
        text = file.read_text(encoding="utf-8-sig")
        return np.array(text.split(), float).reshape(side, side)
    except (OSError, ValueError):
        raise DepthError(
            f"{file} must hold a {side}x{side} matrix, as numbers between spaces."
        ) from None
