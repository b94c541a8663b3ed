"""How well names hold in several rooms, and what each part adds to that."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from clp_snn_ros.experiments.reports.page import Section, Table, percent, write_report
from clp_snn_ros.experiments.reports.scenes import as_text
from clp_snn_ros.experiments.studies.rooms import fitting
from clp_snn_ros.experiments.studies.rooms.labelled_room import SURE, Room, mean
from clp_snn_ros.experiments.studies.rooms.variants import VARIANTS, Recalibrated
from clp_snn_ros.scene import confidence
from clp_snn_ros.sets import SetError

SUMMARY = (
    "Each object is taught from ten boxes, and then looked for in other pictures. "
    "Of several rooms, each is scored with a confidence that was fitted on the others."
)
_ROWS = {
    "ap50": "AP50",
    "f1": "F1",
    "ap50_one_box": "AP50, one box each",
    "f1_one_box": "F1, one box each",
    "named_right": "half taught: true boxes named right",
    "called_unknown": "half taught: the others called unknown",
    "sure_right": f"half taught: right, of those over {SURE}",
    "ap50_shipped": "AP50 with the shipped confidence",
    "f1_shipped": "F1 with the shipped confidence",
}


def run(
    paths: Sequence[Path], out: Path, *, ablation: bool = True, every: int = 1, **settings: Any
) -> str:
    """Write the report, and return its figures as text."""
    rooms = [Room(path, every=every) for path in paths]
    if len({room.name for room in rooms}) < len(rooms):
        raise SetError("Two of the sets have the same name. Give each room once.")
    seen = [fitting.outcomes(room) for room in rooms] if len(rooms) > 1 else []
    results: dict[str, Any] = {}
    for number, room in enumerate(rooms):
        others = [each for n, each in enumerate(seen) if n != number and len(each.boxes)]
        calibration = fitting.fit(others) if others else confidence.shipped()
        results[room.name] = figures = _figures(room, calibration, settings)
        figures["calibration"], figures["ablation"] = calibration._asdict(), {}
        for title, variant in VARIANTS.items() if ablation else ():
            with variant(room, calibration) as finder:
                figures["ablation"][title] = room.find(finder)
        room.detector.forget()

    header = "", *results, "mean"
    rows = [_row(title, [each[key] for each in results.values()]) for key, title in _ROWS.items()]
    tables = {"Figures": Table(header, rows)}
    if ablation:
        tables["AP50 with one part changed"] = Table(header, _ablation(results))
    sections = [Section(title, [table]) for title, table in tables.items()]
    settings |= {"sets": ", ".join(map(str, paths)), "backbone": rooms[0].detector.identity}
    write_report(out, "Study: rooms", SUMMARY, sections, {"rooms": results}, settings)
    return "\n\n".join(f"{title}\n{as_text(table)}" for title, table in tables.items())


def _figures(
    room: Room, calibration: confidence.Calibration, settings: Mapping[str, Any]
) -> dict[str, Any]:
    make = partial(Recalibrated, calibration)
    figures: dict[str, float] = {}
    ways = {"": (10, make), "_one_box": (1, make), "_shipped": (10, None)}
    for suffix, (boxes, kind) in ways.items():
        with room.taught(room.lessons(boxes), *filter(None, [kind]), **settings) as finder:
            figures |= {key + suffix: value for key, value in room.find(finder).items()}
    return figures | room.with_half_taught(make, **settings)


def _ablation(results: Mapping[str, Any]) -> list[tuple[str, ...]]:
    rooms = results.values()
    return [_row("as it is", [room["ap50"] for room in rooms])] + [
        _row(title, [room["ablation"][title]["ap50"] for room in rooms]) for title in VARIANTS
    ]


def _row(title: str, figures: Sequence[float]) -> tuple[str, ...]:
    return title, *map(percent, [*figures, mean(figures)])
