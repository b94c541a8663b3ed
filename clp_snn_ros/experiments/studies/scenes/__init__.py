"""How well taught objects are found in a room, on any labelled set with splits."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.detection import BOXES_TAUGHT, Shown, lessons_of, teaching_and_tests
from clp_snn_ros.experiments.reports import scenes as page
from clp_snn_ros.experiments.studies.scenes.baseline import Detr, NearestCrop
from clp_snn_ros.experiments.studies.scenes.trials import Trials, progress, share
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.sets import Photograph, SetError, read_set
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.picture_files import SUFFIXES

FEWER_BOXES = (1, 3)
MORE_OBJECTS = 100


def run(
    path: Path,
    out: Path,
    *,
    split: str = "test",
    elsewhere: Sequence[Path] = (),
    more: Path | None = None,
    baseline: bool = True,
    **settings: Any,
) -> str:
    """Write the report, and return its figures as text."""
    teaching, tests = teaching_and_tests(path, split)
    others = _other_lessons(more, teaching.names) if more else []
    rooms = {str(room): _pictures_in(room) for room in elsewhere}
    trials, lessons = Trials(tests.photographs, **settings), lessons_of(teaching)

    with trials.taught(lessons) as finder:
        results, found = trials.find(finder)
        results["copies"] = trials.find_pairs(finder)
        results["elsewhere"] = {room: _false_alarms(finder, rooms[room]) for room in rooms}
    results |= trials.name_true_boxes(lessons)
    results["covered"] = trials.covered(trials.unknown_boxes())
    ways = {f"{n} box{'es' * (n > 1)} each": (lessons_of(teaching, n), False) for n in FEWER_BOXES}
    ways["by point"] = lessons, True
    if others:
        count = len({lesson.name for lesson in others})
        ways[f"then {count} more objects"] = lessons + others, False
    results["ways"] = {}
    for way, (shown, by_point) in ways.items():
        with trials.taught(shown, by_point=by_point) as finder:
            results["ways"][way] = trials.find(finder)[0]
    if baseline:
        results["baseline"] = _baseline(trials, lessons)

    notes = [*teaching.summary(), *tests.summary()]
    settings |= {"set": path, "split": split, "boxes": BOXES_TAUGHT}
    settings |= {"backbone": trials.detector.identity, "precision": trials.detector.precision}
    return page.write(out, results, settings, notes, tests.photographs, found)


def unlabelled_rooms(path: Path) -> list[Path]:
    """The films beside a set, each a folder `video` of frames, of which nothing is labelled."""
    films = sorted(path.resolve().parent.glob("*/video/"))
    return [film for film in films if film.is_dir() and not any(film.parent.glob("*.json"))]


def _other_lessons(path: Path, taken: Sequence[str]) -> list[Shown]:
    found = read_set(path)
    boxed = replace(found, photographs=tuple(map(_with_boxes, found.photographs)))
    lessons = lessons_of(boxed, FEWER_BOXES[-1])
    names = list(dict.fromkeys(lesson.name for lesson in lessons if lesson.name not in taken))
    if not names:
        raise SetError(f"{path} has no further object to teach. Give a set with other names.")
    return [lesson for lesson in lessons if lesson.name in names[:MORE_OBJECTS]]


def _with_boxes(photograph: Photograph) -> Photograph:
    """An object without a box fills its picture."""
    whole = (0.0, 0.0, float(photograph.width), float(photograph.height))
    objects = tuple(each._replace(box=each.box or whole) for each in photograph.objects)
    return replace(photograph, objects=objects)


def _pictures_in(folder: Path) -> list[Path]:
    files = sorted(file for file in folder.rglob("*") if file.suffix.lower() in SUFFIXES)
    if not files:
        raise SetError(f"{folder} holds no pictures. Check the path.")
    return files


def _false_alarms(finder: Finder, files: Sequence[Path]) -> dict[str, float]:
    named = [finder.find(read_image(file)) for file in progress(files, "elsewhere")]
    return {"named": share(named), "frames": len(files)}


def _baseline(trials: Trials, lessons: Sequence[Shown]) -> dict[str, float]:
    """Its F1 is at the cut-off that suits the test pictures best, which flatters it."""
    detr, namer = Detr(), NearestCrop(Backbone().embed)
    for photograph, name, box in lessons:
        namer.teach(photograph.read(), name, box)
    found = [
        [namer.name(rgb, box) for box in detr.boxes(rgb)] for rgb in trials.pictures("baseline")
    ]
    kept = (
        [[each for each in picture if each.confidence >= cut_off] for picture in found]
        for cut_off in np.linspace(0, 1, 51)
    )
    return {
        "ap50": detection.ap50(trials.truths, found),
        "f1": max(detection.tally(trials.truths, findings).f1 for findings in kept),
        "covered": trials.covered([[each.box for each in picture] for picture in found]),
    }
