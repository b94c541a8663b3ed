"""What a replay's report says and draws."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from clp_snn_ros.experiments.reports.page import (
    COLOURS,
    Block,
    Note,
    Plot,
    Section,
    Table,
    Tiles,
    percent,
    subplots,
)
from clp_snn_ros.experiments.reports.plots import Series, learning_sections
from clp_snn_ros.experiments.scoring import Retention
from clp_snn_ros.wording import plural


class Grade(IntEnum):
    """How the answer to one frame turned out."""

    RIGHT = 0
    WRONG = 1
    MATCHED = 2
    UNKNOWN = 3
    UNREADABLE = 4


_VERDICTS = {
    Grade.RIGHT: ("named right", "#34a877"),
    Grade.WRONG: ("named wrong", "#dc2626"),
    Grade.MATCHED: ("seen before", "#60a5fa"),
    Grade.UNKNOWN: ("unknown", "#fbbf24"),
    Grade.UNREADABLE: ("unreadable", "#64748b"),
}
_OUTCOMES = {
    "allocated": "became a new prototype",
    "recycled": "became a prototype in the slot of another",
    "rewarded": "moved the winning prototype toward it",
    "punished": "moved a wrong winner away from it",
    "named": "gave its name to an unnamed prototype",
    "kept": "left the winner as it was",
    "full": "needed a prototype, and the memory was full",
    "skipped": "was not learned from",
}
_SOURCES = {
    "test_frames": "Accuracy is the share of the {:,} test frames of taught classes whose best "
    "label, with no threshold, was right. Test frames are never learned from.",
    "before_learning": "The bag has labels but no test frames, so accuracy counts the answer that "
    "each of its {:,} labelled frames got before it was learned from. An object's first frame "
    "cannot be right, and later ones follow a frame much like them.",
    None: "The bag has no labels, so the learner ran unsupervised and there is no accuracy.",
}
_BARS = 240


def summary(results: Mapping[str, Any]) -> str:
    names = results["classes"]
    taught = ", ".join(names) if 0 < len(names) <= 10 else f"{len(names) or 'no'} names"
    return (
        f"{plural(results['frames'], 'frame')} went through the ROS 2 nodes, one at a time. "
        f"They taught {taught}."
    )


def sections(
    results: Mapping[str, Any],
    verdicts: NDArray[np.int8],
    retention: Retention | None,
    unit: str,
    others: Sequence[Section],
) -> list[Section]:
    parts = [Section("Result", _result(results)), *others]
    if len(verdicts):
        parts.append(Section("Frame by frame", _stream(verdicts, results["outcomes"])))
    if retention:
        series = Series("this replay", COLOURS[0], "-", [retention])
        parts += learning_sections([series], unit, results["classes"])
    return parts


def _result(results: Mapping[str, Any]) -> list[Block]:
    tiles = {"accuracy": percent(results["accuracy"])} if results["accuracy_from"] else {}
    if "forgetting" in results:
        tiles["forgetting"] = percent(results["forgetting"])
    if "unknown_auroc" in results and results["scored_frames"]:
        tiles["AUROC, taught against untaught"] = f"{results['unknown_auroc']:.3f}"
    tiles |= {"frames read": f"{results['frames']:,}", "predictions": f"{results['predictions']:,}"}
    if "prototypes" in results:
        tiles["prototypes"] = f"{results['prototypes']:,}"
    source = _SOURCES[results["accuracy_from"]].format(results["scored_frames"])
    warnings = map(Note, results.get("warnings", ()))
    return [Tiles(tiles), source, *results.get("notes", ()), *warnings]


def _stream(verdicts: NDArray[np.int8], outcomes: Mapping[str, int]) -> list[Block]:
    width = -(-len(verdicts) // _BARS)
    edges = np.append(np.arange(0, len(verdicts), width), len(verdicts))
    figure, axes = subplots(height=2.6)
    below = np.zeros(len(edges) - 1)
    for verdict, (name, colour) in _VERDICTS.items():
        counts = np.add.reduceat(verdicts == verdict, edges[:-1], dtype=np.int64)
        if counts.any():
            above = below + counts / np.diff(edges)
            label = f"{name}: {counts.sum():,}"
            axes.stairs(above, edges, baseline=below, fill=True, color=colour, label=label)
            below = above
    axes.set(xlabel="frame", ylabel="share of frames", xlim=(0, len(verdicts)), ylim=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    figure.legend(loc="outside upper center", ncols=len(_VERDICTS), frameon=False)
    caption = (
        "The answer to each frame before it was learned from, as a robot would have heard it. "
        "Unlike in the accuracy, a doubtful answer counts as unknown."
    )
    rows = [(name, _OUTCOMES.get(name, ""), f"{count:,}") for name, count in outcomes.items()]
    return [
        Plot(figure, caption),
        *[Table(("Outcome", "The frame…", "Frames"), rows, 2)] * bool(rows),
    ]
