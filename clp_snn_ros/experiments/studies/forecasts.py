"""Whether the check's readiness foretells which objects will later be named right."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from clp_snn_ros.experiments.detection import judge, lessons_of, teaching_and_tests, true_boxes
from clp_snn_ros.experiments.reports.page import Section, Table, percent, write_report
from clp_snn_ros.memory.lessons import unit
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.readiness import NEW_VIEW, check
from clp_snn_ros.sets import Annotation

BOXES = 4
MOST_TESTS = 40
CHOICES = (1.0, NEW_VIEW, 0.6, 0.5)  # For `NEW_VIEW`. With 1, views are tried as they are.


class Forecast(NamedTuple):
    room: str
    name: str
    readiness: dict[float, float]  # For each of the choices.
    likeness: float  # The baseline: the mean cosine between the object's lessons.
    named: float  # The share of its true boxes that get its name.
    found: float  # The share that a search of the whole picture finds and names.


def forecasts(path: Path, detector: Detector) -> list[Forecast]:
    """Teach a room's objects from a few boxes, check them, and only then look at the tests."""
    teaching, tests = teaching_and_tests(path, "test")
    named, found = defaultdict(list), defaultdict(list)
    with Finder(detector=detector) as finder:
        for photograph, name, box in lessons_of(teaching, BOXES):
            finder.teach(photograph.read(), name, box=box)
        checks = {c: {row.name: row.readiness for row in check(finder.memory, c)} for c in CHOICES}
        for photograph in tests.photographs[:: -(-len(tests.photographs) // MOST_TESTS)]:
            if not (true := true_boxes(photograph.objects)):
                continue
            searched = finder.find(rgb := photograph.read())
            answers = finder.find(rgb, boxes=[box for _, box in true])
            for (name, box), answer in zip(true, answers, strict=True):
                named[name].append(answer.label == name)
                found[name].append(True in judge([Annotation(name, box)], searched))
        return [
            Forecast(
                path.name,
                name,
                {choice: checks[choice][name] for choice in CHOICES},
                _likeness(finder, name),
                *(float(np.mean(each[name])) for each in (named, found)),
            )
            for name in finder.names
            if named[name]
        ]


def correlations(rows: Sequence[Forecast]) -> dict[str, tuple[float, float]]:
    """Each forecast's rank correlation with the shares named and found, over all rooms' objects."""
    ways = {
        "readiness": [row.readiness[NEW_VIEW] for row in rows],
        "views tried as they are": [row.readiness[1.0] for row in rows],
        "likeness of the lessons": [row.likeness for row in rows],
    }
    if len(rooms := {row.room for row in rows}) > 1:
        chosen = {room: _best([row for row in rows if row.room != room]) for room in rooms}
        ways["readiness, set without the room"] = [row.readiness[chosen[row.room]] for row in rows]
    return {way: _correlated(values, rows) for way, values in ways.items()}


def run(paths: Sequence[Path], out: Path) -> str:
    detector = Detector()
    rows = [row for path in paths for row in forecasts(path, detector)]
    figures = correlations(rows)
    overall = [(way, f"{named:.2f}", f"{found:.2f}") for way, (named, found) in figures.items()]
    each = [
        (row.room, row.name, *map(percent, (row.readiness[NEW_VIEW], row.named, row.found)))
        for row in rows
    ]
    tables = [
        Table(("forecast", "with the share named", "with the share found"), overall),
        Table(("room", "object", "readiness", "named", "found"), each, 2),
    ]
    write_report(
        out,
        "Study: readiness",
        f"Rank correlations over {len(rows)} objects, each taught from {BOXES} boxes.",
        [Section("Forecasts and outcomes", tables)],
        {"correlations": figures, "objects": [row._asdict() for row in rows]},
        {"sets": list(paths), "most_tests": MOST_TESTS, "backbone": detector.identity},
    )
    return "\n".join(f"{way}: named {named}, found {found}" for way, named, found in overall)


def _best(rows: Sequence[Forecast]) -> float:
    return max(CHOICES, key=lambda c: sum(_correlated([row.readiness[c] for row in rows], rows)))


def _correlated(values: Sequence[float], rows: Sequence[Forecast]) -> tuple[float, float]:
    named, found = [row.named for row in rows], [row.found for row in rows]
    return float(spearmanr(values, named)[0]), float(spearmanr(values, found)[0])


def _likeness(finder: Finder, name: str) -> float:
    centres = unit(np.stack([lesson.centre for lesson in finder.lessons(name)]))
    pairs = (centres @ centres.T)[np.triu_indices(len(centres), 1)]
    return float(pairs.mean()) if pairs.size else 0.0
