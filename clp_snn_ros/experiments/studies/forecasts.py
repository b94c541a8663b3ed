"""Whether the check's readiness foretells which objects will later be named right."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from clp_snn_ros.experiments.detection import judge, lessons_of, teaching_and_tests, true_boxes
from clp_snn_ros.experiments.reports.page import Section, Table, Tiles, percent, write_report
from clp_snn_ros.memory.lessons import unit
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.readiness import check
from clp_snn_ros.sets import Annotation

BOXES = 4
MOST_TESTS = 40


class Forecast(NamedTuple):
    room: str
    name: str
    readiness: float
    likeness: float  # The baseline: the mean cosine between the object's lessons.
    named: float  # The share of its true boxes that get its name.
    found: float  # The share that a search of the whole picture finds and names.


def forecasts(path: Path, detector: Detector, most_tests: int = MOST_TESTS) -> list[Forecast]:
    """Teach a room's objects from a few boxes, check them, and only then look at the tests."""
    teaching, tests = teaching_and_tests(path, "test")
    named, found = defaultdict(list), defaultdict(list)
    with Finder(detector=detector) as finder:
        for photograph, name, box in lessons_of(teaching, BOXES):
            finder.teach(photograph.read(), name, box=box)
        rows = check(finder.memory)
        for photograph in tests.photographs[:: -(-len(tests.photographs) // most_tests)]:
            if not (true := true_boxes(photograph.objects)):
                continue
            searched = finder.find(rgb := photograph.read())
            answers = finder.find(rgb, boxes=[box for _, box in true])
            for (name, box), answer in zip(true, answers, strict=True):
                named[name].append(answer.label == name)
                found[name].append(True in judge([Annotation(name, box)], searched))
        return [
            Forecast(
                *(path.name, row.name, row.readiness, _likeness(finder, row.name)),
                *(float(np.mean(each[row.name])) for each in (named, found)),
            )
            for row in rows
            if named[row.name]
        ]


def correlations(rows: Sequence[Forecast]) -> dict[str, float]:
    """Spearman's, over the objects of all rooms together."""
    columns = dict(zip(Forecast._fields, zip(*rows, strict=True), strict=True))
    return {
        f"{forecast} and {outcome}": float(spearmanr(columns[forecast], columns[outcome])[0])
        for forecast in ("readiness", "likeness")
        for outcome in ("named", "found")
    }


def run(paths: Sequence[Path], out: Path) -> str:
    detector = Detector()
    rows = [row for path in paths for row in forecasts(path, detector)]
    figures = {pair: round(value, 2) for pair, value in correlations(rows).items()}
    table = Table(Forecast._fields, [(*row[:2], *map(percent, row[2:])) for row in rows], 2)
    write_report(
        out,
        "Study: readiness",
        f"Rank correlations over {len(rows)} objects, each taught from {BOXES} boxes.",
        [Section("Forecasts and outcomes", [Tiles(figures), table])],
        {"correlations": figures, "objects": [row._asdict() for row in rows]},
        {"sets": list(paths), "most_tests": MOST_TESTS, "backbone": detector.identity},
    )
    return "\n".join(f"{pair}: {value}" for pair, value in figures.items())


def _likeness(finder: Finder, name: str) -> float:
    centres = unit(np.stack([lesson.centre for lesson in finder.lessons(name)]))
    pairs = (centres @ centres.T)[np.triu_indices(len(centres), 1)]
    return float(pairs.mean()) if pairs.size else 0.0
