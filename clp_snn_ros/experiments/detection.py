"""The protocol for scenes: which boxes are taught, and how detections are scored."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clp_snn_ros.scene.boxes import Box, areas, intersections, overlaps
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.sets import (
    Annotation,
    Photograph,
    PhotographSet,
    SetError,
    read_set,
    splits_of,
)

BOXES_TAUGHT = 10
LEAST_OVERLAP = 0.5

Truths = Sequence[Sequence[Annotation]]
Findings = Sequence[Sequence[Detection]]


class Shown(NamedTuple):
    photograph: Photograph
    name: str
    box: Box


class Tally(NamedTuple):
    right: int
    found: int
    true: int

    @property
    def precision(self) -> float:
        return self.right / max(self.found, 1)

    @property
    def recall(self) -> float:
        return self.right / max(self.true, 1)

    @property
    def f1(self) -> float:
        return 2 * self.right / max(self.found + self.true, 1)


def teaching_and_tests(path: Path, split: str = "test") -> tuple[PhotographSet, PhotographSet]:
    """A set without splits teaches from its first half, and is tested on the rest."""
    if splits := splits_of(path):
        teaching = read_set(path, "train")
        tests = read_set(path, "val" if split == "test" and "test" not in splits else split)
    else:
        whole = read_set(path)
        half = len(whole.photographs) // 2
        note = "The set has no splits: its first half teaches, and the rest tests."
        teaching = replace(whole, photographs=whole.photographs[:half], notes=(*whole.notes, note))
        tests = replace(whole, photographs=whole.photographs[half:])
    for part, job in ((teaching, "teach from"), (tests, "test on")):
        if not lessons_of(part):
            raise SetError(f"{path} has no box to {job}. Give a COCO or YOLO set.")
    return teaching, tests


def lessons_of(photographs: PhotographSet, count: int = BOXES_TAUGHT) -> list[Shown]:
    """So many boxes of each object, evenly spread through the set, one object after the other."""
    boxes: dict[str, list[Shown]] = {name: [] for name in photographs.names}
    for photograph in photographs.photographs:
        for name, box in true_boxes(photograph.objects):
            boxes[name].append(Shown(photograph, name, box))
    return [
        shown[index]
        for shown in boxes.values()
        for index in np.linspace(0, len(shown) - 1, min(count, len(shown))).round().astype(int)
    ]


def true_boxes(objects: Iterable[Annotation]) -> list[tuple[str, Box]]:
    return [(each.name, each.box) for each in objects if each.box and not each.crowd]


def judge(objects: Sequence[Annotation], detections: Sequence[Detection]) -> list[bool | None]:
    """Whether each detection is right. None if it has no name, or lies in a crowd of its name.

    As in COCO's evaluation, the surest detection takes the true box that it overlaps most.
    """
    verdicts: list[bool | None] = [None] * len(detections)
    unclaimed = true_boxes(objects)
    for index in sorted(range(len(detections)), key=lambda i: -detections[i].confidence):
        label, box = detections[index].label, detections[index].box
        rivals = [true for true in unclaimed if true[0] == label]
        fits = overlaps(box, [true[1] for true in rivals])[0]
        crowds = [each.box for each in objects if each.box and each.crowd and each.name == label]
        if fits.max(initial=0) >= LEAST_OVERLAP:
            unclaimed.remove(rivals[fits.argmax()])
            verdicts[index] = True
        elif label and not (intersections(box, crowds) >= LEAST_OVERLAP * areas(box)).any():
            verdicts[index] = False
    return verdicts


def tally(truths: Truths, findings: Findings) -> Tally:
    """Over all pictures, each given as its true objects and its detections."""
    verdicts = [v for pair in zip(truths, findings, strict=True) for v in judge(*pair)]
    right, true = verdicts.count(True), sum(len(true_boxes(objects)) for objects in truths)
    return Tally(right, right + verdicts.count(False), true)


def average_precisions(truths: Truths, findings: Findings) -> dict[str, float]:
    """COCO's AP50 for each name that has a true box: precision at 101 levels of recall."""
    judged = [
        (detection, verdict)
        for objects, detections in zip(truths, findings, strict=True)
        for detection, verdict in zip(detections, judge(objects, detections), strict=True)
        if verdict is not None
    ]
    judged.sort(key=lambda pair: -pair[0].confidence)
    names = [name for objects in truths for name, _ in true_boxes(objects)]
    precisions = {}
    for name in dict.fromkeys(names):
        right = np.cumsum([verdict for detection, verdict in judged if detection.label == name])
        best = np.maximum.accumulate((right / np.arange(1, len(right) + 1))[::-1])[::-1]
        reached = np.searchsorted(right / names.count(name), np.linspace(0, 1, 101))
        precisions[name] = float(np.append(best, 0)[reached].mean())
    return precisions


def ap50(truths: Truths, findings: Findings) -> float:
    return float(np.mean([*average_precisions(truths, findings).values()] or [0]))
