"""`Finder.find` on a whole picture: against torch, against DETR, and with many objects taught."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from skimage import data

from clp_snn_ros.bench.timing import Comparison, race
from clp_snn_ros.demo import tabletop
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.detection import lessons_of, teaching_and_tests
from clp_snn_ros.experiments.studies.scenes.baseline import Detr, NearestCrop
from clp_snn_ros.installation.extras import has_torch
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.vision.catalogue import find_model
from clp_snn_ros.vision.pictures import Pixels
from clp_snn_ros.vision.weights import eager_embedder

MANY = 100

_PHOTOGRAPHS = ("astronaut", "coffee", "chelsea", "rocket", "immunohistochemistry")
_PIECE = 100

Lessons = list[tuple[Pixels, str, Box]]


def whole_picture(backbone: str, frames: int, labelled: Path | None = None) -> Iterator[Comparison]:
    """On composed scenes, or on the test pictures of a labelled set."""
    lessons, pictures = _material(labelled, frames)
    few = Finder(backbone)
    many = Finder(detector=few.detector)
    for rgb, name, box in lessons:
        few.teach(rgb, name, box)
    for rgb, name, box in lessons + list(islice(_pieces(), max(MANY - len(few.names), 0))):
        many.teach(rgb, name, box)
    height, width, _ = pictures[0].shape
    what = f"Finder.find, {width}x{height}, {len(few.names)} objects taught"

    times = race({"few": few.find, "many": many.find}, pictures)
    yield Comparison(f"the same, {len(many.names)} taught", times["many"], what, times["few"])

    if not has_torch():
        raise ClpSnnError("Eager torch is not installed. Install the extra [torch].")
    import torch

    torch.set_num_threads(few.detector.threads)
    embed = eager_embedder(find_model(backbone))
    times = race({"ours": few.find, "torch": embed}, pictures)
    yield Comparison(what, times["ours"], "one 224x224 frame in eager torch", times["torch"])
    times = race(
        {"ours": few.find, "detr": _baseline(embed, lessons)}, pictures[::10] + pictures[:1]
    )
    yield Comparison(
        what, times["ours"], "DETR's boxes and a crop for each, in torch", times["detr"]
    )


def _material(labelled: Path | None, frames: int) -> tuple[Lessons, list[Pixels]]:
    if labelled is None:
        view = tabletop.picture(seed=1)
        lessons = [(view.rgb, name, view.boxes[name]) for name in tabletop.NAMES[:3]]
        return lessons, [view.rgb for view in tabletop.film(frames // 2)]
    teaching, tests = teaching_and_tests(labelled)
    chosen = np.linspace(0, len(tests.photographs) - 1, frames // 2).astype(int)
    lessons = [(photograph.read(), name, box) for photograph, name, box in lessons_of(teaching)]
    return lessons, [tests.photographs[index].read() for index in chosen]


def _pieces() -> Iterator[tuple[Pixels, str, Box]]:
    """Squares of photographs, which stand in for further objects."""
    random = np.random.default_rng(0)
    photographs = [getattr(data, name)() for name in _PHOTOGRAPHS]
    for number, rgb in enumerate(cycle(photographs)):
        top, left = (float(random.integers(side - _PIECE)) for side in rgb.shape[:2])
        yield rgb, f"piece {number}", (left, top, left + _PIECE, top + _PIECE)


def _baseline(
    embed: Callable[[Pixels], np.ndarray], lessons: Lessons
) -> Callable[[Pixels], object]:
    detr, namer = Detr(), NearestCrop(embed)
    for lesson in lessons:
        namer.teach(*lesson)
    return lambda rgb: [namer.name(rgb, box) for box in detr.boxes(rgb)]
