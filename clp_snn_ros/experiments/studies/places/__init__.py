"""The map of objects, on a real walk into which cartons and tins are drawn."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.experiments.reports.page import Note, Picture, Section, Table, write_report
from clp_snn_ros.experiments.studies.places.staging import stage
from clp_snn_ros.experiments.studies.places.walks import read_walk
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.vision.pictures import to_jpeg

SUMMARY = "Things are staged in a real walk, and then moved, taken away and covered."
STAGED = (
    "The things are drawn into the walk's colour and depth images with the walk's own poses, "
    "which is easier than real things and a real localisation."
)


def run(folder: Path, out: Path, *, seeds: int = 1, detector: Detector | None = None) -> str:
    """Write the report, and return its figures as text."""
    shots, detector = read_walk(folder), detector or Detector()
    stagings, pictures = [], []
    for seed in range(seeds):
        with Finder(detector=detector) as finder:
            results, (before, after) = stage(shots, finder, seed)
        stagings.append(results)
        pictures += [Picture(to_jpeg(before.rgb), "Before"), Picture(to_jpeg(after.rgb), "After")]
    rows = list(_rows(stagings))
    sections = [
        Section("Result", [Table(("Figure", "Value"), rows), Note(STAGED)]),
        Section("Stagings", [*pictures]),
    ]
    settings = {"walk": folder, "frames": len(shots), "seeds": seeds, "backbone": detector.identity}
    write_report(out, "Study: places", SUMMARY, sections, {"stagings": stagings}, settings)
    return "\n".join(f"{title}: {value}" for title, value in rows)


def _rows(stagings: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    def pooled(key: str) -> list[Any]:
        return [value for staging in stagings for value in staging[key]]

    def count(flags: list[bool]) -> str:
        return f"{sum(flags)} of {len(flags)}"

    def spread(errors: list[float]) -> str:
        return f"median {100 * np.median(errors):.1f} cm, worst {100 * max(errors):.1f} cm"

    things = pooled("things")
    yield "things with exactly one entry", count([thing["entries"] == 1 for thing in things])
    yield "false entries", str(sum(staging["false"] for staging in stagings))
    if measured := [thing for thing in things if "baseline" in thing]:
        for key in ("centre", "height"):
            yield f"error of the {key}", spread([thing[key] for thing in measured])
            baseline = [thing["baseline"][key] for thing in measured]
            yield f"baseline from true boxes, error of the {key}", spread(baseline)
    yield "moved or taken away, and answered right", count(pooled("changed"))
    yield "left standing or covered, and wrongly gone", count(pooled("wrongly_gone"))
    yield "old places that outlast a jump of half a metre", count(pooled("after_jump"))
    yield "false entries after all five passes", str(sum(s["false_at_last"] for s in stagings))
