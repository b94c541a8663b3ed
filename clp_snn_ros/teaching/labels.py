"""What operators have labelled, as a COCO set for other tools."""

import hashlib
import io
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, Protocol

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.scene.boxes import Box, BoxError
from clp_snn_ros.scene.outlines import Mask, outline
from clp_snn_ros.sets import Annotation, Photograph, SetError, write_coco
from clp_snn_ros.sets.labelled import abridge
from clp_snn_ros.sets.writing import Outliner
from clp_snn_ros.teaching.describing import FeatureSettings, SceneDescriber
from clp_snn_ros.vision.picture_files import read_header
from clp_snn_ros.vision.pictures import Pixels
from clp_snn_ros.wording import plural


class Lessons(Protocol):
    """A `Memory` or a `Robot`."""

    def lessons(self) -> Sequence[Any]: ...

    def picture(self, number: int, /) -> bytes: ...

    def groups(self) -> Mapping[str, Sequence[str]]: ...


def export_coco(
    source: Lessons,
    target: str | os.PathLike[str] | IO[bytes],
    features: FeatureSettings | None = None,
) -> list[str]:
    """Write each lesson's picture with its box, and say what was written and what was not.

    The target is a folder, a path that ends in .zip, or an open file that takes the archive.
    Given the `features` of a scene memory, each box also gets its outline.
    """
    named = [x for x in source.lessons() if x.name != BACKGROUND and not getattr(x, "ignored", 0)]
    by_picture = defaultdict(list)  # Lessons of one frame share an image.
    for lesson in named:
        if lesson.picture and (picture := source.picture(lesson.picture)):
            by_picture[hashlib.sha256(picture).digest()].append(lesson)
    kept = [lesson for lessons in by_picture.values() for lesson in lessons]
    if not kept:
        reason = "No lesson has kept its picture" if named else "Nothing has been taught"
        raise SetError(f"{reason}, so there is nothing to export.")

    def photographs() -> Iterator[Photograph]:
        for lessons in by_picture.values():
            picture = source.picture(lessons[0].picture)
            if not picture:
                raise SetError("A lesson's picture was erased during the export. Export again.")
            yield _photograph(picture, lessons)

    outliner, remarks = _outliner(features)
    images = write_coco(target, photographs(), groups=source.groups(), outliner=outliner)
    names = {lesson.name for lesson in kept}
    sentences = [
        f"Exported {plural(len(kept), 'lesson')} of {plural(len(names), 'name')} in "
        f"{plural(images, 'picture')}. Objects that nobody taught in a picture have no box there."
    ]
    if small := sum(lesson.picture == lesson.thumbnail for lesson in kept):
        sentences.append(f"Of these, {small:,} kept only a thumbnail, which is their whole box.")
    if len(kept) < len(named):
        sentences.append(f"Left out: {plural(len(named) - len(kept), 'lesson')} without a picture.")
    if lost := sorted({lesson.name for lesson in named} - names):
        sentences.append(f"Names without any picture: {abridge(lost, 20)}.")
    return sentences + remarks


def _outliner(features: FeatureSettings | None) -> tuple[Outliner | None, list[str]]:
    try:
        describer = features.open() if features and features.mode == "scene" else None
    except ClpSnnError as error:
        return None, [f"The boxes have no outlines. {error}"]
    if not isinstance(describer, SceneDescriber):
        return None, []

    def outliner(rgb: Pixels, boxes: list[Box]) -> list[Mask]:
        masks = [np.zeros(rgb.shape[:2], bool)] * len(boxes)
        for number, box in enumerate(boxes):
            with suppress(BoxError):  # It has become too small in the picture that was kept.
                [masks[number]] = outline(describer.detector, rgb, [box])
        return masks

    return outliner, []


def _photograph(picture: bytes, lessons: Sequence[Any]) -> Photograph:
    width, height = read_header(io.BytesIO(picture))[:2]
    objects: dict[Annotation, None] = {}  # Each once, in order.
    for lesson in lessons:
        left, top, right, bottom = map(float, lesson.box)
        box = left * width, top * height, right * width, bottom * height
        objects[Annotation(lesson.name, box)] = None
    return Photograph("", width, height, tuple(objects), "", lambda: picture)
