"""Teaching from a set of photographs, into a memory or a running robot."""

import os
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.memory.memory import Memory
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
_Plan = list[tuple[Photograph, list[Annotation]]]


class Pupil(Protocol):
    """What is needed of `clp_snn_ros.Robot`, which lies in a higher layer."""

    @property
    def study(self) -> Callable[..., Any]: ...

    @property
    def add_lesson(self) -> Callable[..., int]: ...

    @property
    def group(self) -> Callable[..., str]: ...

    def lessons(self) -> Sequence[Any]: ...


class _NamedPicture(NamedTuple):
    rgb: Pixels
    name: str
    box: Box | None
    file: str


@dataclass
class Report:
    taught: Counter[str] = field(default_factory=Counter)
    lessons: list[int] = field(default_factory=list)
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cancelled: bool = False
    repeated: Counter[str] = field(default_factory=Counter)  # Examples that were lessons already.
    batch: str = field(default_factory=lambda: uuid.uuid4().hex)  # For `batch_change`.

    def summary(self) -> list[str]:
        names = abridge([f"{name} {count:,}" for name, count in self.taught.items()], 20)
        done = (
            f"Taught {plural(len(self.lessons), 'lesson')} ({names}). Undo takes them back."
            if self.lessons
            else "Nothing was taught."
        )
        if self.repeated:
            done += f" Known already: {plural(self.repeated.total(), 'example')}."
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

    def learn(shown: _NamedPicture, batch: str) -> int:
        studied = describer.study(shown.rgb, shown.box)
        return memory.add_lesson(shown.name, studied.views, **_record(shown, studied, batch))

    return _teach(memory, found, learn, most, on_progress, cancel)


def teach_robot(
    robot: Pupil,
    found: PhotographSet,
    *,
    most: int = MOST_EXAMPLES,
    camera: str = "",
    on_progress: Progress = lambda done, total: None,
    cancel: threading.Event | None = None,
) -> Report:
    """The same for a running robot, whose own extractor looks at the photographs."""

    def learn(shown: _NamedPicture, batch: str) -> int:
        studied = robot.study(to_jpeg(shown.rgb, quality=95), box=shown.box, camera=camera)
        views = np.reshape(studied.views, (-1, studied.dim))
        origin = {"backbone": studied.backbone, "threshold": studied.threshold}
        return robot.add_lesson(shown.name, views, **origin, **_record(shown, studied, batch))

    return _teach(robot, found, learn, most, on_progress, cancel)


def _record(shown: _NamedPicture, studied: Any, batch: str) -> dict[str, Any]:
    picture, box = photograph(shown.rgb, as_box(studied.box))
    origin = {"source": SOURCE, "file_name": abridge([shown.file]), "batch": batch}
    return {"cue": studied.cue, "picture": picture, "box": box, **origin}


def _teach(
    pupil: Memory | Pupil,
    found: PhotographSet,
    learn: Callable[[_NamedPicture, str], int],
    most: int,
    on_progress: Progress,
    cancel: threading.Event | None,
) -> Report:
    plan, report = _plan(found, most), Report()
    total = sum(len(objects) for _, objects in plan)
    if not total:
        raise SetError("The set has photographs, but no object is marked in them.")
    if total < (present := sum(found.counts().values())):
        report.notes.append(
            f"Of the {present:,} examples, at most {most:,} of each name were taken, evenly spread."
        )
    on_progress(0, total)
    known = {lesson.id for lesson in pupil.lessons()}
    try:
        for done, example in enumerate(_examples(plan, report), 1):
            if cancel and cancel.is_set():
                report.cancelled = True
                break
            if example and (number := learn(example, report.batch)) not in known:
                known.add(number)
                report.lessons.append(number)
                report.taught[example.name] += 1
            elif example:
                report.repeated[example.name] += 1
            on_progress(done, total)
    except ClpSnnError as error:
        if not report.lessons:
            raise
        raise SetError(f"{error} Before that: {report.summary()[0]}") from error
    used = report.taught + report.repeated
    for group, members in found.groups.items():
        try:
            if names := [name for name in members if name in used]:
                pupil.group(group, names, add=True, batch=report.batch)
        except ClpSnnError as error:
            report.notes.append(f"The group “{group}” was not made: {error}")
    if not report.cancelled and (lost := [n for n in found.counts() if n not in used]):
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


def _examples(plan: _Plan, report: Report) -> Iterator[_NamedPicture | None]:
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
                yield _NamedPicture(rgb, name, scaled if box else None, photo.file)
