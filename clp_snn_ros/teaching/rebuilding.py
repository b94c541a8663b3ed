"""Rebuilding a memory from its lessons' pictures, for another backbone or mode."""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.lessons import Lesson, quoted
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import WHOLE_PICTURE
from clp_snn_ros.memory.storage.database import IN_MEMORY
from clp_snn_ros.scene.boxes import BoxError, as_box
from clp_snn_ros.sets.labelled import abridge
from clp_snn_ros.teaching.describing import Describer, Eyes
from clp_snn_ros.teaching.photographs import Progress
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import ImageError
from clp_snn_ros.wording import plural


def rebuild(
    old: Memory, describer: Describer, path: Path, on_progress: Progress = lambda done, total: None
) -> list[str]:
    """Teach a new file each lesson again, with its name, time and source. The old memory is only
    read. Returns sentences that say what was carried over, and what was not."""
    check_new(path)
    lessons = old.lessons()
    settings = replace(old.settings, threshold=describer.threshold)
    with closing(Memory(IN_MEMORY, settings, old.limits)) as new:
        new.expect(describer.dim, describer.identity)
        carried, boxed = [], Eyes.of(old.backbone).mode == "scene"
        for done, lesson in enumerate(lessons):
            on_progress(done, len(lessons))
            # An inherited lesson stands for a whole object, and has a thumbnail of several views.
            pictures = lesson.album if lesson.inherited else (lesson.picture,)
            if sum(_carry(old.picture(n), lesson, describer, new, boxed) for n in pictures if n):
                carried.append(lesson)
        on_progress(len(lessons), len(lessons))
        if not carried:
            reason = "No lesson has kept its picture" if lessons else "Nothing has been taught"
            raise TeachingError(f"{reason}, so there is nothing to rebuild from.")
        check_new(path)
        new.save_as(path)
    return _account(old, lessons, carried, describer.identity)


def check_new(path: Path) -> None:
    if path.exists():
        raise TeachingError(f"{path} exists, and a rebuild replaces nothing. Choose another name.")


def _carry(picture: bytes, lesson: Lesson, describer: Describer, new: Memory, boxed: bool) -> bool:
    """A whole frame has scenery around its object. A `boxed` lesson's thumbnail has none."""
    try:
        rgb = decode_file(picture)
        size = np.tile(rgb.shape[1::-1], 2)
        box = as_box(size * lesson.box) if boxed or lesson.box != WHOLE_PICTURE else None
        example = describer.study(rgb, box)
    except (ImageError, BoxError):
        return False
    new.add_lesson(
        lesson.name,
        example.views,
        cue=example.cue,
        picture=picture,
        box=(np.divide(example.box, size)).tolist(),
        source=lesson.source,
        time_ns=lesson.time_ns,
        batch="rebuild",
    )
    return True


def _account(old: Memory, lessons: list[Lesson], carried: list[Lesson], identity: str) -> list[str]:
    sentences = [f"Rebuilt {len(carried):,} of {plural(len(lessons), 'lesson')} for {identity}."]
    had, has = (Counter(lesson.name for lesson in each) for each in (lessons, carried))
    if lost := [quoted(name) for name in had if name not in has]:
        sentences.append(
            f"Lost for want of a picture, and to be taught again: {abridge(lost, 50)}."
        )
    if fewer := [f"{quoted(name)} {count:,}" for name, count in (had - has).items() if name in has]:
        sentences.append(f"Lessons left out for want of a picture: {abridge(fewer, 50)}.")
    if small := sum(lesson.picture == lesson.thumbnail for lesson in carried):
        sentences.append(f"{plural(small, 'lesson')} had only thumbnails, which show less detail.")
    if any(lesson.views > 1 or lesson.inherited for lesson in carried):
        sentences.append(
            "A lesson keeps one picture, and any other frames that it learned from are not carried "
            "over. Show such objects again from their other sides."
        )
    left = {
        "open question": len(old.questions),
        "forgotten object": len(old.forgotten),
        "undo step": len(old.history),
    }
    if parts := [plural(count, noun) for noun, count in left.items() if count]:
        sentences.append(f"Only in the old memory: {', '.join(parts)}.")
    return sentences
