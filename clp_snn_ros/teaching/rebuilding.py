"""Rebuilding a memory from its lessons' pictures, for another backbone or mode."""

from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from clp_snn_ros.learning.names import NamingError
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.lessons import Lesson, quoted
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import WHOLE_PICTURE, summed
from clp_snn_ros.memory.storage.database import IN_MEMORY
from clp_snn_ros.scene.boxes import BoxError, as_box
from clp_snn_ros.scene.readiness import VIEWS_OF_ONE_FRAME
from clp_snn_ros.sets.labelled import abridge
from clp_snn_ros.teaching.describing import Describer
from clp_snn_ros.teaching.photographs import Progress
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import ImageError
from clp_snn_ros.wording import plural

_BATCH = "rebuild"

_Shown = list[tuple[int, tuple[float, ...]]]  # Ids of pictures, each with its box in shares.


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
        carried, boxed = [], old.mode == "scene"
        for done, lesson in enumerate(lessons):
            on_progress(done, len(lessons))
            if sum(_carry(old, shown, lesson, describer, new, boxed) for shown in _shown(lesson)):
                carried.append(lesson)
        on_progress(len(lessons), len(lessons))
        if not carried:
            reason = "No lesson has kept its picture" if lessons else "Nothing has been taught"
            raise TeachingError(f"{reason}, so there is nothing to rebuild from.")
        for group, members in old.groups().items():
            if kept := [name for name in members if name in new.objects]:
                with suppress(NamingError):  # An object has been given the group's name since.
                    new.group(group, kept, batch=_BATCH)
        check_new(path)
        new.save_as(path)
    return _account(old, lessons, carried, describer.identity)


def check_new(path: Path) -> None:
    if path.exists():
        raise TeachingError(f"{path} exists, and a rebuild replaces nothing. Choose another name.")


def _shown(lesson: Lesson) -> list[_Shown]:
    """An inherited lesson stands for a whole object, so each thumbnail becomes a lesson."""
    if lesson.inherited:
        return [[(number, lesson.box)] for number in lesson.album]
    return [[(lesson.picture, lesson.box), *lesson.sides]]


def _carry(
    old: Memory, shown: _Shown, lesson: Lesson, describer: Describer, new: Memory, boxed: bool
) -> bool:
    """A whole frame has scenery around its object. A `boxed` lesson's thumbnail has none."""
    examples, sides = [], []
    for number, shares in shown:
        with suppress(ImageError, BoxError):
            rgb = decode_file(picture := old.picture(number))
            size = np.tile(rgb.shape[1::-1], 2)
            box = as_box(size * shares) if boxed or shares != WHOLE_PICTURE else None
            examples.append(describer.study(rgb, box))
            sides.append((picture, np.divide(examples[-1].box, size).tolist()))
    if examples:
        new.add_lesson(
            lesson.name,
            np.concatenate([example.views for example in examples]),
            cue=summed([example.cue for example in examples]),
            picture=sides[0][0],
            box=sides[0][1],
            sides=sides[1:],
            source=lesson.source,
            file_name=lesson.file_name,
            time_ns=lesson.time_ns,
            batch=_BATCH,
        )
    return bool(examples)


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
    one_frame = VIEWS_OF_ONE_FRAME if old.mode == "scene" else 1
    if filmed := {quoted(x.name): 0 for x in carried if x.views > one_frame and not x.sides}:
        sentences.append(
            "These kept one picture of a lesson with several frames, and may need showing again "
            f"from their other sides: {abridge(list(filmed), 50)}."
        )
    left = {
        "open question": len(old.questions),
        "forgotten object": len(old.forgotten),
        "place": len(old.places.rows()),
        "undo step": len(old.history),
    }
    if parts := [plural(count, noun) for noun, count in left.items() if count]:
        sentences.append(f"Only in the old memory: {', '.join(parts)}.")
    return sentences
