"""One labelled room, and what a `Finder` that was taught there scores."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.detection import Shown, lessons_of, teaching_and_tests, true_boxes
from clp_snn_ros.experiments.studies.scenes.trials import RememberingDetector, progress, share
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.sets import Photograph, read_set, splits_of

SURE = 0.9

_MOST_FOR_FITTING = 40

MakeFinder = Callable[..., Finder]


class Room:
    def __init__(self, path: Path, split: str = "test", every: int = 1) -> None:
        self.path, self.name = path, path.resolve().name
        self.teaching, tests = teaching_and_tests(path, split)
        self.tests: Sequence[Photograph] = tests.photographs[::every]
        self.detector = RememberingDetector()

    def lessons(self, boxes: int = detection.BOXES_TAUGHT) -> list[Shown]:
        return lessons_of(self.teaching, boxes)

    def halves(self, boxes: int = detection.BOXES_TAUGHT) -> list[list[Shown]]:
        """The lessons of every other object, and those of the rest."""
        lessons = self.lessons(boxes)
        names = list(dict.fromkeys(lesson.name for lesson in lessons))
        return [[x for x in lessons if x.name in half] for half in (names[0::2], names[1::2])]

    def spare_pictures(self) -> Sequence[Photograph]:
        """Those that neither teach nor test: the validation split, or unused training pictures."""
        if {"val", "test"} <= set(splits_of(self.path)):
            spare = list(read_set(self.path, "val").photographs)
        else:
            used = {id(lesson.photograph) for lesson in self.lessons()}
            spare = [each for each in self.teaching.photographs if id(each) not in used]
        return spare[:: -(-len(spare) // _MOST_FOR_FITTING) or 1]

    def taught(
        self, lessons: Sequence[Shown], make: MakeFinder = Finder, **settings: Any
    ) -> Finder:
        finder = make(detector=self.detector, keep_pictures=False, **settings)
        for photograph, name, box in progress(lessons, f"{self.name}: teaching"):
            finder.teach(photograph.read(), name, box=box)
        return finder

    def find(self, finder: Finder) -> dict[str, float]:
        """AP50 over every candidate, and F1 at the default cut-off."""
        ranked, truths = self._ranked(finder), [photograph.objects for photograph in self.tests]
        least = finder.memory.settings.min_confidence
        found = [[each for each in picture if each.confidence >= least] for picture in ranked]
        return {"ap50": detection.ap50(truths, ranked), "f1": detection.tally(truths, found).f1}

    def with_half_taught(self, make: MakeFinder = Finder, **settings: Any) -> dict[str, float]:
        """How true boxes are named, and how many of the sure detections are right."""
        right, unknown, sure = [], [], []
        for lessons in self.halves():
            with self.taught(lessons, make, **settings) as finder:
                known = {lesson.name for lesson in lessons}
                for photograph, ranked in zip(self.tests, self._ranked(finder), strict=True):
                    true = true_boxes(photograph.objects)
                    answers = finder.find(photograph.read(), boxes=[box for _, box in true])
                    pairs = [(name, a.label) for (name, _), a in zip(true, answers, strict=True)]
                    right += [label == name for name, label in pairs if name in known]
                    unknown += [label is None for name, label in pairs if name not in known]
                    surest = [each for each in ranked if each.confidence > SURE]
                    sure += [
                        v for v in detection.judge(photograph.objects, surest) if v is not None
                    ]
        shares = {"named_right": right, "called_unknown": unknown, "sure_right": sure}
        return {key: share(verdicts) for key, verdicts in shares.items()} | {"sure": len(sure)}

    def _ranked(self, finder: Finder) -> list[list[Detection]]:
        pictures = progress(self.tests, f"{self.name}: finding")
        return [finder.find(photograph.read(), min_confidence=0) for photograph in pictures]


def mean(figures: Sequence[float]) -> float:
    known = [figure for figure in figures if not np.isnan(figure)]
    return float(np.mean(known)) if known else float("nan")
