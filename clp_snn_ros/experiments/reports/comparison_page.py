"""An experiment's report: report.json, report.html, results.csv and predictions.csv."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clp_snn_ros.experiments.comparison import PREDICTION_COLUMNS, Experiment
from clp_snn_ros.experiments.methods import METHODS
from clp_snn_ros.experiments.reports.page import (
    Block,
    Note,
    Plot,
    Section,
    Table,
    Tiles,
    write_csv,
    write_report,
)
from clp_snn_ros.experiments.reports.plots import Series, learning_sections, trade_off
from clp_snn_ros.experiments.reports.published import PUBLISHED
from clp_snn_ros.wording import plural

Figures = Mapping[str, Any]  # One method's part of report.json.

# Each figure's heading, and the factor from its unit in report.json to the heading's.
_COLUMNS = {
    "accuracy": ("Final accuracy, %", 100),
    "average_accuracy": ("Average accuracy, %", 100),
    "forgetting": ("Forgetting, %", 100),
    "unknown_auroc": ("Unknown AUROC, %", 100),
    "prototypes": ("Prototypes", 1),
    "memory_bytes": ("Memory, MB", 1e-6),
    "step_seconds": ("Step, ms", 1e3),
    "step_joules": ("Energy, mJ", 1e3),
}
_COSTS = ("prototypes", "memory_bytes", "step_seconds", "step_joules")


def write_comparison(out: Path, comparison: Experiment, settings: Mapping[str, Any]) -> Table:
    """Write all four files, and return the table of accuracy."""
    results = comparison.results()
    methods = results["methods"]
    keys = [key for key in _COLUMNS if key in next(iter(methods.values()))]
    scores = _table(methods, [key for key in keys if key not in _COSTS])
    series = [
        Series(METHODS[name].title, METHODS[name].colour, METHODS[name].line, runs)
        for name, trials in comparison.trials.items()
        for runs in [[trial.retention for trial in trials]]
    ]
    draw, *other_draws = comparison.draws
    names = () if other_draws else draw.names[: draw.taught]
    about = [(name, METHODS[name].about) for name in methods]
    sections = [
        Section(
            "Results", [_tiles(comparison), scores, _EXPLANATION, *map(Note, comparison.notes)]
        ),
        *learning_sections(series, comparison.unit, names),
        Section("Cost", _costs(comparison, methods, series)),
        Section("Beside the paper", _beside_the_paper(methods)),
        *(study.section for study in comparison.studies.values()),
        Section("Methods", [Table(("Name", "What it is"), about, 2)]),
    ]
    title = f"Continual learning on {Path(settings['data']).name}"
    write_report(out, title, _summary(comparison, settings), sections, results, settings)
    header = [key + suffix for key in keys for suffix in ("", "_std")]
    rows = ([name, row["title"], *(row[key] for key in header)] for name, row in methods.items())
    write_csv(out / "results.csv", ["method", "title", *header], rows)
    write_csv(out / "predictions.csv", PREDICTION_COLUMNS, comparison.predictions())
    return scores


_EXPLANATION = (
    "Mean ± standard deviation over the seeds. Accuracy counts the best label among the classes "
    "taught, with no threshold; average accuracy is its mean over the steps. Methods marked "
    "“Ours” are this package's, and are not in the paper."
)


def _summary(comparison: Experiment, settings: Mapping[str, Any]) -> str:
    steps = len(next(iter(comparison.trials.values()))[0].retention.seen)
    protocol = (
        "One shot, class by class"
        if comparison.unit == "class"
        else f"{steps} shots, one clip of each class at a time"
    )
    limit = settings["frames"]
    frames = "all frames" if limit == "all" else f"the first {plural(limit, 'frame')}"
    scope = " Half of the classes are taught, and all are tested." * settings["open_set"]
    return (
        f"{protocol}, at {settings['level']} level, on features from {settings['backbone']}. One "
        f"pass over {frames} of each clip, unshuffled.{scope}"
    )


def _tiles(comparison: Experiment) -> Tiles:
    counts = [draw.training_frames for draw in comparison.draws]
    draw = comparison.draws[0]
    return Tiles(
        {
            "classes taught": f"{draw.taught:,}",
            "training frames": " to ".join(f"{n:,}" for n in sorted({min(counts), max(counts)})),
            "test frames": f"{len(draw.test_frames):,}",
            "seeds": len(counts),
        }
    )


def _table(methods: Mapping[str, Figures], keys: list[str]) -> Table:
    rows = [
        (figures["title"], name, *(_cell(figures, key) for key in keys))
        for name, figures in methods.items()
    ]
    return Table(("Method", "Name", *(_COLUMNS[key][0] for key in keys)), rows, 2)


def _cell(figures: Figures, key: str) -> str:
    value, spread = (figures[key + suffix] * _COLUMNS[key][1] for suffix in ("", "_std"))
    if math.isnan(value):
        return "not measured" if key == "step_joules" else ""
    decimals = 0 if key == "prototypes" else 1
    if key in ("memory_bytes", "step_seconds", "step_joules"):  # Three significant digits.
        decimals = max(2 - math.floor(math.log10(value or 1)), 0)
    varies = spread > 0 if key in _COSTS else len(figures["accuracy_by_seed"]) > 1
    return f"{value:,.{decimals}f}" + (f" ± {spread:,.{decimals}f}" if varies else "")


def _costs(
    comparison: Experiment, methods: Mapping[str, Figures], series: list[Series]
) -> list[Block]:
    energy = "No energy meter can be read on this machine."
    if comparison.meter:
        energy = f"Energy is all that the meter saw ({comparison.meter.name}), idle power included."
    blocks: list[Block] = [
        "A step names one frame and then learns from it, with features at hand, on one thread of "
        "this machine's processor, once all is taught. Memory is the size of the learned arrays, "
        f"with one triangle of a symmetric matrix. {energy}",
        _table(methods, list(_COSTS)),
    ]
    for key in ("step_seconds", "step_joules") if comparison.meter else ("step_seconds",):
        heading, factor = _COLUMNS[key]
        costs = [figures[key] * factor for figures in methods.values()]
        blocks.append(Plot(trade_off(series, costs, heading.lower()), "Up and left is better."))
    return blocks


def _beside_the_paper(methods: Mapping[str, Figures]) -> list[Block]:
    accuracy = {
        row.method: (
            row.title,
            row.method,
            *(_cell(methods[row.method], key) for key in ("accuracy", "forgetting")),
            row.one_shot,
            row.many_shots,
            row.forgetting,
        )
        for row in PUBLISHED
        if row.method in methods and (row.one_shot or row.forgetting)
    }
    header = (
        "Method",
        "Name",
        "This run: accuracy, %",
        "This run: forgetting, %",
        "Paper: 1 shot, %",
        "Paper: 25 shots, %",
        "Paper: forgetting at 1 shot, %",
    )
    costs = [(r.title, r.hardware, r.milliseconds, r.millijoules) for r in PUBLISHED if r.hardware]
    return [
        Note(
            "Columns marked “Paper” are quoted from arXiv 2511.01553, and were not measured here. "
            "They are for OpenLORIS-Object's 40 categories with EfficientNet-B0 features, and "
            "compare with this run only if it used the same."
        ),
        *([Table(header, list(accuracy.values()), 2)] if accuracy else []),
        Table(("Method", "Paper: hardware", "Paper: step, ms", "Paper: energy, mJ"), costs, 2),
    ]
