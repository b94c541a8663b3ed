"""The trials of the scene study. Each teaches a fresh `Finder`, and asks it about test pictures."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.detection import LEAST_OVERLAP, Findings, Shown, true_boxes
from clp_snn_ros.scene.boxes import Box, BoxError, as_box, overlaps
from clp_snn_ros.scene.crops import Crop, cut
from clp_snn_ros.scene.detector import FRAME_PATCHES, Detector, Survey
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.windows import Window
from clp_snn_ros.sets import Annotation, Photograph
from clp_snn_ros.vision.pictures import Pixels

FIRST_UNKNOWN = 10
MOST_PAIRS = 40

T = TypeVar("T")


class RememberingDetector(Detector):
    """Runs the network once for each picture, however many trials look at it."""

    def __init__(self) -> None:
        super().__init__()
        self._answers: dict[object, Any] = {}

    def survey(self, rgb: Pixels, patch_count: int = FRAME_PATCHES) -> Survey:
        return self._once(partial(super().survey, rgb, patch_count), rgb, patch_count)

    def read(self, window: Window, patch_count: int) -> Crop:
        work = partial(super().read, window, patch_count)
        return self._once(work, window.rgb, window.box, patch_count)

    def forget(self) -> None:
        self._answers.clear()

    def _once(self, work: Callable[[], T], rgb: Pixels, *options: object) -> T:
        key = options, rgb.shape, hashlib.sha256(rgb.tobytes()).digest()
        if key not in self._answers:
            self._answers[key] = work()
        answer: T = self._answers[key]
        return answer


class Trials:
    def __init__(self, tests: Sequence[Photograph], **settings: Any) -> None:
        self.tests, self.truths = tests, [photograph.objects for photograph in tests]
        self.detector, self._settings = RememberingDetector(), settings

    def taught(self, lessons: Sequence[Shown], *, by_point: bool = False) -> Finder:
        finder = Finder(detector=self.detector, keep_pictures=False, **self._settings)
        for photograph, name, (left, top, right, bottom) in progress(lessons, "teaching"):
            if by_point:
                middle = (left + right) / 2, (top + bottom) / 2
                with suppress(BoxError):  # Nothing stands out there, and the lesson is lost.
                    finder.teach(photograph.read(), name, point=middle)
            else:
                finder.teach(photograph.read(), name, box=(left, top, right, bottom))
        return finder

    def find(self, finder: Finder) -> tuple[dict[str, Any], Findings]:
        """AP50 over every candidate, F1 at the default cut-off, and what was found at that."""
        ranked, found = [], []
        for rgb in self.pictures("finding"):
            ranked.append(finder.find(rgb, min_confidence=0))
            found.append(finder.find(rgb))
        tally = detection.tally(self.truths, found)
        return {
            "ap50": detection.ap50(self.truths, ranked),
            "f1": tally.f1,
            "precision": tally.precision,
            "recall": tally.recall,
            "ap50_by_name": detection.average_precisions(self.truths, ranked),
        }, found

    def name_true_boxes(self, lessons: Sequence[Shown]) -> dict[str, float]:
        """Every other object is taught, and then the other half instead."""
        names = list(dict.fromkeys(lesson.name for lesson in lessons))
        right, unknown = [], []
        for known in (names[0::2], names[1::2]):
            with self.taught([lesson for lesson in lessons if lesson.name in known]) as finder:
                for rgb, objects in zip(self.pictures("naming"), self.truths, strict=True):
                    true = true_boxes(objects)
                    answers = finder.find(rgb, boxes=[box for _, box in true])
                    pairs = [(name, a.label) for (name, _), a in zip(true, answers, strict=True)]
                    right += [label == name for name, label in pairs if name in known]
                    unknown += [label is None for name, label in pairs if name not in known]
        return {"named_right": share(right), "called_unknown": share(unknown)}

    def unknown_boxes(self) -> list[list[Box]]:
        with self.taught([]) as finder:
            found = (finder.find(rgb, unknown=True) for rgb in self.pictures("nothing taught"))
            return [[each.box for each in detections] for detections in found]

    def covered(self, boxes: Sequence[Sequence[Box]]) -> float:
        """The share of true objects that one of their picture's first boxes covers."""
        return share(
            overlaps(true, first[:FIRST_UNKNOWN]).max(initial=0) >= LEAST_OVERLAP
            for objects, first in zip(self.truths, boxes, strict=True)
            for _, true in true_boxes(objects)
        )

    def find_pairs(self, finder: Finder) -> dict[str, float]:
        """Of the objects that are found alone, the share found twice once a copy touches them."""
        both = []
        stride = max(len(self.tests) // MOST_PAIRS, 1)
        for turn, photograph in enumerate(progress(self.tests[::stride], "copies")):
            rgb = photograph.read()
            alone = finder.find(rgb)
            pairs = [
                (name, box, copy)
                for name, box in true_boxes(photograph.objects)
                if True in detection.judge([Annotation(name, box)], alone)
                for copy in _beside(box, rgb.shape[1])
            ]
            if pairs:
                name, box, copy = pairs[turn % len(pairs)]
                doubled = rgb.copy()
                cut(doubled, copy)[:] = cut(rgb, box)
                twins = [Annotation(name, box), Annotation(name, copy)]
                both.append(detection.judge(twins, finder.find(doubled)).count(True) == 2)
        return {"both_found": share(both), "pairs": len(both)}

    def pictures(self, title: str) -> Iterator[Pixels]:
        return (photograph.read() for photograph in progress(self.tests, title))


def progress(items: Sequence[T], title: str) -> Iterable[T]:
    return tqdm(items, title, leave=False, disable=None)


def share(verdicts: Iterable[object]) -> float:
    counted = [bool(verdict) for verdict in verdicts]
    return sum(counted) / len(counted) if counted else float("nan")


def _beside(box: Box, picture_width: int) -> list[Box]:
    """The places left and right of a box where a copy of it fits."""
    width = np.ceil(box[2]) - int(box[0])
    moved = (as_box(np.add(box, (step, 0, step, 0))) for step in (width, -width))
    return [copy for copy in moved if copy[0] >= 0 and copy[2] <= picture_width]
