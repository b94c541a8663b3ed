"""The paper's figures, for any methods: a replay draws one, and an experiment all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from clp_snn_ros.experiments.reports.page import Block, Plot, Section, subplots
from clp_snn_ros.experiments.scoring import Retention, Shares, deviation, mean

_STEP_LABELS = {"class": "classes taught", "shot": "shots taught"}
_MOST_NAMED_TICKS = 40


@dataclass(frozen=True)
class Series:
    """One method's results, with one run for each seed."""

    title: str
    colour: str
    line: str
    runs: Sequence[Retention]

    def over_runs(self, measure: str) -> Shares:
        return np.array([getattr(run, measure) for run in self.runs])


def learning_sections(
    methods: Sequence[Series], unit: str, names: Sequence[str] = ()
) -> list[Section]:
    """`unit` is what a step teaches. `names` are the classes, if all runs share their order."""
    steps = _STEP_LABELS.get(unit, "steps")
    bands = " Bands are one standard deviation over the seeds." * (len(methods[0].runs) > 1)
    accuracy = Plot(
        _curves(methods, "accuracy", steps),
        f"Accuracy on the test frames of the classes taught so far.{bands}",
    )
    retention = Plot(
        _heat_maps(methods, steps, names),
        "Accuracy on each class, in order of teaching, after each step. A row that fades toward "
        "the right is a class being lost.",
    )
    forgetting: list[Block] = [
        "A class's forgetting is the drop from its best accuracy so far to its present one. It "
        "includes what is lost because more classes make the task harder. Lower is better.",
        Plot(_curves(methods, "forgetting", steps), f"The mean over the classes taught.{bands}"),
        Plot(_forgetting_by_class(methods, names), "Each class's forgetting after the last step."),
    ]
    return [
        Section("Accuracy while learning", [accuracy]),
        Section("Retention", [retention]),
        Section("Forgetting", forgetting),
    ]


def trade_off(methods: Sequence[Series], costs: Sequence[float], cost_label: str) -> Any:
    """Final accuracy against a cost, such as step time."""
    figure, axes = subplots(height=4.2)
    for number, (method, cost) in enumerate(zip(methods, costs, strict=True)):
        final = method.over_runs("accuracy")[:, -1]
        marker = "osD^vPX"[number % 7]
        axes.errorbar(cost, mean(final), deviation(final), color=method.colour, linewidth=1)
        axes.plot(cost, mean(final), marker, color=method.colour, ms=8, label=method.title)
    axes.set(xscale="log", xlabel=cost_label, ylabel="final accuracy")
    _percent_axis(axes)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _curves(methods: Sequence[Series], measure: str, steps: str) -> Any:
    figure, axes = subplots(height=4.2 if len(methods) > 1 else 3.0)
    for method in methods:
        runs = method.over_runs(measure)
        centre, spread = mean(runs), deviation(runs)
        x = np.arange(1, len(centre) + 1)
        marker = "o" if len(x) <= 12 else ""
        axes.plot(x, centre, method.line + marker, color=method.colour, ms=4, label=method.title)
        axes.fill_between(x, centre - spread, centre + spread, color=method.colour, alpha=0.1, lw=0)
    axes.set(xlabel=steps, ylabel=measure)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _percent_axis(axes)
    if len(methods) > 1:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _percent_axis(axes: Any) -> None:
    """At least ten points of range, so that a flat curve looks flat."""
    low, high = axes.get_ylim()
    low = max(min(low, 0.9), -0.005)
    axes.set_ylim(low, min(max(high, low + 0.1), 1.005))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _heat_maps(methods: Sequence[Series], steps: str, names: Sequence[str]) -> Any:
    rows = math.ceil(len(methods) / 5)
    columns = math.ceil(len(methods) / rows)
    names = names if rows == 1 else ()
    named = 0 < len(names) <= _MOST_NAMED_TICKS
    height = max(2.0 * rows + 0.8, 1.0 + 0.18 * len(names) if named else 0)
    figure, grid = subplots(rows, columns, height=height, squeeze=False, sharey=True)
    for axes, method in zip(grid.flat, methods, strict=False):
        image = _heat_map(axes, mean(method.over_runs("matrix")).T, "YlGnBu")
        axes.set_title(method.title if len(methods) > 1 else "", fontsize=9)
        _class_ticks(axes.yaxis, names)
    for axes in grid.flat[len(methods) :]:
        axes.remove()
    figure.supxlabel(steps, fontsize=10)
    figure.supylabel("class", fontsize=10)
    _colour_bar(image, grid.flat[: len(methods)], "accuracy")
    return figure


def _forgetting_by_class(methods: Sequence[Series], names: Sequence[str]) -> Any:
    named = 0 < len(names) <= _MOST_NAMED_TICKS
    figure, axes = subplots(height=1.2 + 0.26 * len(methods) + 0.9 * named)
    drops = np.array([mean(method.over_runs("drops")[:, -1]) for method in methods])
    image = _heat_map(axes, drops, "OrRd")
    axes.set_yticks(range(1, len(methods) + 1), [method.title for method in methods])
    axes.set_xlabel("class, in order of teaching")
    _class_ticks(axes.xaxis, names, rotation=35, ha="right", rotation_mode="anchor")
    _colour_bar(image, axes, "forgetting")
    return figure


def _heat_map(axes: Any, shares: Shares, colours: str) -> Any:
    """Rows and columns count from 1."""
    rows, columns = shares.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    axes.grid(visible=False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return axes.imshow(
        shares, colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="none"
    )


def _class_ticks(axis: Any, names: Sequence[str], **text_style: Any) -> None:
    if 0 < len(names) <= _MOST_NAMED_TICKS:
        short = [name if len(name) <= 20 else f"{name[:19]}…" for name in names]
        axis.set_ticks(range(1, len(names) + 1), short, fontsize=9, **text_style)
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _colour_bar(image: Any, axes: Any, label: str) -> None:
    figure = image.get_figure()
    length = min(figure.get_figheight(), 3.0)
    figure.colorbar(
        image,
        ax=axes,
        label=label,
        format=PercentFormatter(1.0),
        shrink=length / figure.get_figheight(),
        aspect=6 * length,
        pad=0.02,
    ).outline.set_visible(False)
