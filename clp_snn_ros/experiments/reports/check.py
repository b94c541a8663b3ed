"""The report of `clp-snn memory check`: each object with its lessons, and what it is taken for."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from clp_snn_ros.experiments.reports.page import (
    Block,
    Note,
    Picture,
    Section,
    Table,
    Tiles,
    write_report,
)
from clp_snn_ros.memory.lessons import Lesson
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.readiness import Readiness
from clp_snn_ros.sets.labelled import abridge
from clp_snn_ros.teaching.tryout import Tryout, is_near_miss, tally
from clp_snn_ros.vision.annotation import Mark, annotate_all
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import shrink, to_jpeg

_LESSON_SIDE, _PHOTOGRAPH_SIDE = 300, 900
_MOST_LESSONS = 2000  # Pictures on the page, shared out among the objects.
_MOST_COLUMNS = 20


def write(
    out: Path, memory: Memory, rows: Sequence[Readiness], tryouts: Sequence[Tryout] = ()
) -> None:
    """Write report.html and report.json into a folder."""
    verdicts = [row.verdict for row in rows]
    overview: list[Block] = [
        Tiles({verdict: verdicts.count(verdict) for verdict in ("ready", "unsure", "weak")}),
        Table(
            ("object", "verdict", "what to do", "readiness", "lessons"),
            [(r.name, r.verdict, r.advice, f"{r.readiness:.0%}", r.lessons) for r in rows],
            text_columns=3,
        ),
    ]
    sections = [Section("Readiness", overview), Section("Confusions", list(_confusions(rows)))]
    tallies = tally([row.name for row in rows], tryouts) if tryouts else []
    if tryouts:
        table = Table(
            ("object", "remark", "found in", "almost in"),
            [(row.name, row.remark(), row.found, row.almost) for row in tallies],
            text_columns=2,
        )
        sections.append(Section("In the photographs", [table, *map(_tried, tryouts)]))
    sections.append(Section("Lessons", list(_lessons(memory, rows))))
    results = {
        "objects": [asdict(row) | {"taken_for": list(row.taken_for.items())} for row in rows],
        "photographs": [row._asdict() for row in tallies],
    }
    summary = "Each object's lessons were left out in turn, and shown to what the others teach."
    settings = {"backbone": memory.backbone, "min_confidence": memory.settings.min_confidence}
    write_report(out, "How ready each object is", summary, sections, results, settings)


def _confusions(rows: Sequence[Readiness]) -> Iterator[Block]:
    tried = [row for row in rows if row.tried]
    yield "A row is an object. It shows which name its left-out views were given."
    others = list(dict.fromkeys(name for row in tried for name in row.taken_for if name))
    if tried:
        shown, rest = others[:_MOST_COLUMNS], others[_MOST_COLUMNS:]
        header = ["object", "its own", "no name", *shown, *["another"] * bool(rest)]
        cells = []
        for row in tried:
            shares = [1 - sum(row.taken_for.values())]
            shares += [row.taken_for.get(name, 0) for name in (None, *shown)]
            shares += [sum(row.taken_for.get(name, 0) for name in rest)] * bool(rest)
            cells.append([row.name, *(f"{s:.0%}" if s > 0.005 else "·" for s in shares)])
        yield Table(header, cells)
    if untried := [row.name for row in rows if not row.tried]:
        yield Note(f"Known from one side only, and so not tried: {abridge(untried, 50)}.")


def _lessons(memory: Memory, rows: Sequence[Readiness]) -> Iterator[Block]:
    yield "Look for a box that misses its object. Redraw it in the console, or by command."
    for row in rows:
        lessons = [lesson for lesson in memory.lessons(row.name) if lesson.picture]
        step = 1 + len(lessons) * len(rows) // _MOST_LESSONS
        yield Note(f"{row.name}: {row.readiness:.0%}. {row.advice}")
        for number, lesson in enumerate(lessons):
            if not number % step or lesson.id == row.weakest:
                yield _boxed(memory.picture(lesson.picture), lesson, lesson.id == row.weakest)


def _boxed(jpeg: bytes, lesson: Lesson, is_weakest: bool) -> Picture:
    rgb = shrink(decode_file(jpeg), _LESSON_SIDE)
    box = np.tile(rgb.shape[1::-1], 2) * lesson.box
    facts = f"Lesson {lesson.id}", lesson.file_name, "fared worst" * is_weakest
    marked = annotate_all(rgb, [Mark(box.tolist(), str(lesson.id), True)])
    return Picture(to_jpeg(marked), ", ".join(filter(None, facts)))


def _tried(tryout: Tryout) -> Picture:
    rgb = shrink(tryout.photograph.read(), _PHOTOGRAPH_SIDE)
    scale = rgb.shape[1] / tryout.photograph.width
    marks = [
        Mark(
            [edge * scale for edge in each.box],
            f"{each.best_label}{'' if each.label else '?'} {each.confidence:.0%}",
            bool(each.label),
        )
        for each in tryout.detections
        if each.label or is_near_miss(each)
    ]
    return Picture(to_jpeg(annotate_all(rgb, marks)), abridge([tryout.photograph.file]))
