"""Teaching from a set of photographs, into a memory or a running robot."""

import os
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.pictures import photograph
from clp_snn_ros.scene.boxes import Box, BoxError, as_box, check_box
from clp_snn_ros.sets import (
    Annotation,
    Photograph,
    PhotographSet,
    SetError,
    read_set,
    splits_of,
)
from clp_snn_ros.sets.labelled import abridge, describe_passed_over
from clp_snn_ros.sets.regrouping import with_folders_as_groups
from clp_snn_ros.teaching.describing import Describer
from clp_snn_ros.vision.pictures import ImageError, Pixels, bounds, shrink, to_jpeg
from clp_snn_ros.wording import plural

SOURCE = "photograph"
MOST_EXAMPLES = 100  # Of each name, unless more are asked for.
LONGEST_SIDE = 1920  # A photograph is scaled down to what a robot's camera gives.

Progress = Callable[[int, int], object]
_Learn = Callable[[Pixels, str, Box | None], int]
_Plan = list[tuple[Photograph, list[Annotation]]]


class Robot(Protocol):
    """What is needed of `clp_snn_ros.Robot`, which lies in a higher layer."""

    @property
    def study(self) -> Callable[..., Any]: ...

    @property
    def add_lesson(self) -> Callable[..., int]: ...


@dataclass
class Report:
    taught: Counter[str] = field(default_factory=Counter)
    lessons: list[int] = field(default_factory=list)
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cancelled: bool = False
    batch: str = field(default_factory=lambda: uuid.uuid4().hex)  # For `batch_change`.

    def summary(self) -> list[str]:
        names = abridge([f"{name} {count:,}" for name, count in self.taught.items()], 20)
        done = (
            f"Taught {plural(len(self.lessons), 'lesson')} ({names}). Undo takes them back."
            if self.lessons
            else "Nothing was taught."
        )
        stopped = "Stopped before the end. " if self.cancelled else ""
        return [stopped + done, *self.notes, *describe_passed_over(self.passed_over)]


def read_lessons(
    path: str | os.PathLike[str],
    split: str | None = None,
    name: str | None = None,
    *,
    groups: bool = False,
) -> PhotographSet:
    """The part of a set that is for teaching. With `name`, every picture shows that object.

    With `groups`, the folder `drinks/cola/` is the object cola in the group drinks.
    """
    notes = []
    if split is None and name is None and "train" in (splits := splits_of(path)):
        split = "train"
        if splits[1:]:
            notes.append(f"Only the train split is taught, and not {' or '.join(splits[1:])}.")
    found = read_set(path, split, name=name)
    if groups and not found.groups:
        if not (grouped := with_folders_as_groups(found)):
            raise SetError("The set has no groups. They are folders such as drinks/cola/.")
        found = grouped
    if crowds := sum(each.crowd for photo in found.photographs for each in photo.objects):
        notes.append(f"Boxes marked as a crowd, difficult or ignored are not taught: {crowds:,}.")
    return replace(found, notes=(*found.notes, *notes))


def teach_memory(
    memory: Memory,
    describer: Describer,
    found: PhotographSet,
    *,
    most: int = MOST_EXAMPLES,
    on_progress: Progress = lambda done, total: None,
    cancel: threading.Event | None = None,
) -> Report:
    """Make a lesson of each example, with at most so many of one name (0: all)."""
    memory.expect(describer.dim, describer.identity)
    report = Report()

    def learn(rgb: Pixels, name: str, box: Box | None) -> int:
        example = describer.study(rgb, box)
        return memory.add_lesson(name, example.views, **_record(rgb, example, report.batch))

    return _teach(found, learn, report, most, on_progress, cancel)


def teach_robot(
    robot: Robot,
    found: PhotographSet,
    *,
    most: int = MOST_EXAMPLES,
    camera: str = "",
    on_progress: Progress = lambda done, total: None,
    cancel: threading.Event | None = None,
) -> Report:
    """The same for a running robot, whose own extractor looks at the photographs."""
    report = Report()

    def learn(rgb: Pixels, name: str, box: Box | None) -> int:
        example = robot.study(to_jpeg(rgb, quality=95), box=box, camera=camera)
        views = np.reshape(example.views, (-1, example.dim))
        origin = {"backbone": example.backbone, "threshold": example.threshold}
        return robot.add_lesson(name, views, **origin, **_record(rgb, example, report.batch))

    return _teach(found, learn, report, most, on_progress, cancel)


def _record(rgb: Pixels, example: Any, batch: str) -> dict[str, Any]:
    picture, box = photograph(rgb, as_box(example.box))
    return {"cue": example.cue, "picture": picture, "box": box, "source": SOURCE, "batch": batch}


def _teach(
    found: PhotographSet,
    learn: _Learn,
    report: Report,
    most: int,
    on_progress: Progress,
    cancel: threading.Event | None,
) -> Report:
    plan = _plan(found, most)
    total = sum(len(objects) for _, objects in plan)
    if not total:
        raise SetError("The set has photographs, but no object is marked in them.")
    if total < (present := sum(found.counts().values())):
        report.notes.append(
            f"Of the {present:,} examples, at most {most:,} of each name were taken, evenly spread."
        )
    on_progress(0, total)
    try:
        for done, example in enumerate(_examples(plan, report), 1):
            if cancel and cancel.is_set():
                report.cancelled = True
                break
            if example:
                report.lessons.append(learn(*example))
                report.taught[example[1]] += 1
            on_progress(done, total)
    except ClpSnnError as error:
        if not report.lessons:
            raise
        raise SetError(f"{error} Before that: {report.summary()[0]}") from error
    if not report.cancelled and (lost := [n for n in found.counts() if n not in report.taught]):
        report.notes.append(f"No example could be used of: {abridge(lost, 20)}.")
    return report


def _plan(found: PhotographSet, most: int) -> _Plan:
    """The examples to teach, in the set's order, so that each picture is decoded once."""
    if most < 0:
        raise SetError(f"The most examples of a name cannot be {most}. Give 0 for all of them.")
    chosen = {
        name: set(np.linspace(0, count - 1, min(most or count, count)).round().astype(int).tolist())
        for name, count in found.counts().items()
    }
    met: Counter[str] = Counter()
    plan: _Plan = []
    for photo in found.photographs:
        objects = []
        for each in (each for each in photo.objects if not each.crowd):
            if met[each.name] in chosen[each.name]:
                objects.append(each)
            met[each.name] += 1
        if objects:
            plan.append((photo, objects))
    return plan


def _examples(plan: _Plan, report: Report) -> Iterator[tuple[Pixels, str, Box | None] | None]:
    """One for each of the plan's, or None where it cannot be used."""
    for photo, objects in plan:
        try:
            rgb = shrink(photo.read(), LONGEST_SIDE)
        except ImageError:
            report.passed_over.setdefault("pictures that are damaged", []).append(photo.file)
            yield from [None] * len(objects)
            continue
        scale = np.tile([rgb.shape[1] / photo.width, rgb.shape[0] / photo.height], 2)
        for name, box, _ in objects:
            try:
                scaled = check_box(scale * box if box else bounds(rgb, None), rgb.shape)
            except BoxError:
                report.passed_over.setdefault("objects that are too small", []).append(photo.file)
                yield None
            else:
                yield rgb, name, scaled if box else None
