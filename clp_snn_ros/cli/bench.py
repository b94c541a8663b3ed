"""`clp-snn bench`: speed and memory, as ratios within one run."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from clp_snn_ros.bench import learning, lessons, runtimes, seeing
from clp_snn_ros.bench.timing import Comparison, Timing
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.reports.page import Note, Section, Table, write_report
from clp_snn_ros.vision.backbone import Backbone

PARTS = ("learning", "growth", "lava", "backbone", "graph")
STEPS = 11_000
FRAMES = 220
SUMMARY = (
    "Rivals take turns in one process, with the same threads: one for learning, and the "
    "backbone's own number for seeing. Times are medians, with the 99th percentile in brackets."
)

Results = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="Report's folder.")
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=[*_MEASURES, "all"],
        default=PARTS,
        metavar="PART",
        help=f"Of %(choices)s. Default: {', '.join(PARTS)}.",
    )
    parser.add_argument("--set", type=Path, metavar="DIR", help="A labelled set, for finding.")
    parser.add_argument("--film", type=Path, metavar="DIR", help="A labelled film, for following.")
    parser.add_argument("--backbone", default="dinov2_small", metavar="NAME")
    parser.add_argument("--quick", action="store_true", help="A tenth of the repeats.")


def run(args: argparse.Namespace) -> None:
    args.out.mkdir(parents=True, exist_ok=True)
    results: Results = {key: [] for key in ("comparisons", "growth", "lessons", "not_measured")}
    results["graph"] = {}
    args.steps, args.frames = (STEPS // 10, FRAMES // 10) if args.quick else (STEPS, FRAMES)
    parts = list(_MEASURES if "all" in args.parts else dict.fromkeys(args.parts))
    for part in parts:
        print(f"Measuring: {part}", file=sys.stderr)
        try:
            _MEASURES[part](args, results)
        except ClpSnnError as error:
            if len(parts) == 1:
                raise
            results["not_measured"].append(f"{part}: {error}")

    tables = _tables(results)
    for table in tables.values():
        print("", *(" | ".join(map(str, row)) for row in [table.header, *table.rows]), sep="\n")
    sections = [Section(title, [table]) for title, table in tables.items()]
    if missing := results["not_measured"]:
        sections.append(Section("Not measured", [Note(reason) for reason in missing]))
        print("", *(f"Not measured: {reason}" for reason in missing), sep="\n")
    results["comparisons"] = [comparison.as_dict() for comparison in results["comparisons"]]
    settings = {"backbone": args.backbone, "quick": args.quick}
    write_report(args.out, "Benchmark", SUMMARY, sections, results, settings)
    print(f"\nReport: {args.out / 'report.html'}")


def _learning(args: argparse.Namespace, results: Results) -> None:
    with threadpool_limits(1):
        results["comparisons"] += learning.against_plain_steps(args.steps)
        results["comparisons"] += learning.against_slda(args.steps)


def _growth(args: argparse.Namespace, results: Results) -> None:
    with threadpool_limits(1):
        results["growth"] += learning.growth(args.steps)


def _lava(args: argparse.Namespace, results: Results) -> None:
    with threadpool_limits(1):
        results["comparisons"] += learning.against_lava(args.steps)


def _lessons(args: argparse.Namespace, results: Results) -> None:
    results["lessons"] += lessons.measure(args.frames)
    results["comparisons"].append(lessons.dropping_in_a_scene())


def _backbone(args: argparse.Namespace, results: Results) -> None:
    for rows in seeing.over_files, seeing.against_torch:
        results["comparisons"] += rows(Backbone(args.backbone), args.frames)


def _runtimes(args: argparse.Namespace, results: Results) -> None:
    for rows in runtimes.against_one_product, runtimes.against_openvino:
        results["comparisons"] += rows(Backbone(args.backbone), args.frames)


def _finding(args: argparse.Namespace, results: Results) -> None:
    from clp_snn_ros.bench import scene

    results["comparisons"] += scene.whole_picture(args.backbone, args.frames, args.set)


def _following(args: argparse.Namespace, results: Results) -> None:
    from clp_snn_ros.bench import following

    results["comparisons"] += following.per_frame(Backbone(args.backbone), args.frames, args.film)


def _places(args: argparse.Namespace, results: Results) -> None:
    from clp_snn_ros.bench import places
    from clp_snn_ros.scene.detector import Detector

    for rows in places.outlines, places.large_map:
        results["comparisons"] += rows(Detector(args.backbone), args.frames // 5)


def _graph(args: argparse.Namespace, results: Results) -> None:
    from clp_snn_ros.bench import running_nodes  # The other parts run without ROS.

    latency, results["graph"] = running_nodes.measure(Backbone(args.backbone), args.frames)
    results["comparisons"].append(latency)


_MEASURES: dict[str, Callable[[argparse.Namespace, Results], None]] = {
    "learning": _learning,
    "growth": _growth,
    "lava": _lava,
    "lessons": _lessons,
    "backbone": _backbone,
    "runtimes": _runtimes,
    "finding": _finding,
    "following": _following,
    "places": _places,
    "graph": _graph,
}


def _tables(results: Results) -> dict[str, Table]:
    speed = [
        [c.what, c.against, _time(c.ours), _time(c.theirs), _ratio(c)]
        for c in results["comparisons"]
    ]
    growth = [
        [g[key] for key in ("backend", "readout", "prototypes", "names")]
        + [_time(Timing(g["median"], g["p99"])), f"{g['bytes'] / 1e6:.2f}"]
        for g in results["growth"]
    ]
    graph = [[name, f"{value:.1f}"] for name, value in results["graph"].items()]
    tables = {
        "Speed": Table(["what", "against", "ours", "theirs", "ours is"], speed, 2),
        "Growth": Table(["backend", "readout", "prototypes", "names", "step", "MB"], growth, 2),
        "Lessons": Table(lessons.HEADER, lessons.table_rows(results["lessons"]), 2),
        "The running nodes": Table(["what", "measured"], graph),
    }
    return {title: table for title, table in tables.items() if table.rows}


def _time(timing: Timing) -> str:
    scale, unit = (1e6, "µs") if timing.median < 1e-3 else (1e3, "ms")
    return f"{scale * timing.median:.1f} ({scale * timing.p99:.1f}) {unit}"


def _ratio(comparison: Comparison) -> str:
    speedup = comparison.theirs.median / comparison.ours.median
    return f"{speedup:.2f} times faster" if speedup >= 1 else f"{1 / speedup:.2f} times as long"
