"""The scene study's report: its figures, and pictures of hits and misses."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from clp_snn_ros.experiments import detection
from clp_snn_ros.experiments.detection import BOXES_TAUGHT, Findings
from clp_snn_ros.experiments.reports import page
from clp_snn_ros.experiments.reports.page import Picture, Section, Table, Tiles, percent
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.sets import Photograph
from clp_snn_ros.vision.pictures import shrink, to_jpeg
from clp_snn_ros.wording import plural

_PICTURES = 6
_SIDE = 560
_RIGHT, _WRONG, _MISSED = (0, 200, 80), (235, 30, 30), (255, 200, 0)


def write(
    out: Path,
    results: Mapping[str, Any],
    settings: Mapping[str, Any],
    notes: Sequence[str],
    tests: Sequence[Photograph],
    found: Findings,
) -> str:
    """Write report.html and report.json. Returns the figures as text."""
    rows = _figures(results)
    ways = {f"{BOXES_TAUGHT} boxes each": results, **results["ways"]}
    taught = [(way, percent(each["ap50"]), percent(each["f1"])) for way, each in ways.items()]
    by_name = [(name, percent(ap)) for name, ap in results["ap50_by_name"].items()]
    tables = Table(("", "ours", "baseline"), rows), Table(("taught from", "AP50", "F1"), taught)
    tiles = Tiles({key: percent(results[key]) for key in ("ap50", "f1", "precision", "recall")})
    rival = (
        "The baseline names each of DETR's first twenty boxes by the nearest taught crop. "
        "Its F1 is at the cut-off that suits these very pictures best."
    )
    page.write_report(
        out,
        "Study: scenes",
        f"Each object is taught from {BOXES_TAUGHT} boxes, and then looked for in other pictures. "
        "A detection is right if it has the name and overlaps a true box by an IoU of 0.5.",
        [
            Section("Figures", [tiles, tables[0], rival, *notes]),
            Section("Ways to teach", [tables[1]]),
            Section("Objects", [Table(("name", "AP50"), by_name)]),
            *_galleries(tests, found),
        ],
        results,
        settings,
    )
    return "\n\n".join(["\n".join(notes), *map(as_text, tables)])


def _figures(results: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    titles = {
        "ap50": "AP50",
        "f1": "F1 at default settings",
        "named_right": "true boxes, every other object taught: named right",
        "called_unknown": "in the same runs, the others called unknown",
        "covered": "nothing taught: covered by the first ten unknown boxes",
    }
    rival = results.get("baseline", {})
    rows = [
        (title, percent(results[key]), percent(rival[key]) if key in rival else "")
        for key, title in titles.items()
    ]
    copies = results["copies"]
    title = f"two copies side by side: both found, of {plural(copies['pairs'], 'pair')}"
    rows.append((title, percent(copies["both_found"]), ""))
    for room, alarms in results["elsewhere"].items():
        place = "/".join(Path(room).parts[-2:])
        title = f"frames of {place} that get any name, of {alarms['frames']}"
        rows.append((title, percent(alarms["named"]), ""))
    return rows


def as_text(table: Table) -> str:
    rows = [list(map(str, row)) for row in (table.header, *table.rows)]
    first, *widths = (max(map(len, column)) + 2 for column in zip(*rows, strict=True))
    lines = (row[0].ljust(first) + "".join(map(str.rjust, row[1:], widths)) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def _galleries(tests: Sequence[Photograph], found: Findings) -> list[Section]:
    pairs = list(zip(tests, found, strict=True))
    tallies = [detection.tally([test.objects], [detections]) for test, detections in pairs]
    hits = [pair for pair, tally in zip(pairs, tallies, strict=True) if tally.f1 == 1]
    misses = [
        pair
        for pair, tally in zip(pairs, tallies, strict=True)
        if tally.right < max(tally.found, tally.true)
    ]
    legend = "Green is right, red is wrong, and yellow was missed."
    return [
        Section(title, [f"{plural(len(chosen), 'picture')}. {legend}", *_spread(chosen)])
        for title, chosen in (("Hits", hits), ("Misses", misses))
    ]


def _spread(pairs: Sequence[tuple[Photograph, Sequence[Detection]]]) -> list[Picture]:
    chosen = np.linspace(0, len(pairs) - 1, min(len(pairs), _PICTURES)).astype(int)
    return [_picture(*pairs[index]) for index in chosen]


def _picture(photograph: Photograph, detections: Sequence[Detection]) -> Picture:
    verdicts = detection.judge(photograph.objects, detections)
    marks: list[tuple[Box, tuple[int, int, int], str]] = [
        (each.box, _RIGHT, f"{each.label} {each.confidence:.0%}")
        if right is not False
        else (each.box, _WRONG, f"not {each.label} {each.confidence:.0%}")
        for each, right in zip(detections, verdicts, strict=True)
    ]
    for true in photograph.objects:
        if true.box and not true.crowd and True not in detection.judge([true], detections):
            marks.append((true.box, _MISSED, f"missed {true.name}"))
    rgb = shrink(photograph.read(), _SIDE).copy()
    for box, colour, _ in marks:
        corners = np.multiply(box, rgb.shape[1] / photograph.width).astype(int).tolist()
        cv2.rectangle(rgb, corners[:2], corners[2:], colour, 2)
    words = ", ".join(text for _, _, text in sorted(marks))
    return Picture(to_jpeg(rgb), f"{photograph.file}, from the left: {words}")
