"""Every spike of one novel and one known sample, and what a stream of samples costs."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from clp_snn_ros.backends.fixed_point import EPOCH, WAIT
from clp_snn_ros.backends.spiking import SpikingBackend
from clp_snn_ros.backends.spiking.network import Spikes
from clp_snn_ros.experiments.reports.page import COLOURS, Block, Plot, Section, Table, subplots
from clp_snn_ros.experiments.studies import Study
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner, Outcome

MOST_SAMPLES = 1000

Lesson = tuple[Floats, str | None]

_COUNTS = ("Ticks", "Spikes", "Synaptic operations", "Learning operations", "Weight updates")
_CONTROLS = ("modulator", "novelty", "hub")


class _Presentation(NamedTuple):
    number: int
    raster: Sequence[Spikes]
    operations: dict[str, int]


def study(lessons: Iterable[Lesson], **settings: Any) -> Study:
    """Teach the start of a stream of one sample or more to a new spiking learner.

    `settings` are those of a `Learner`. The last novel and the last known sample are drawn.
    """
    stream = list(islice(lessons, MOST_SAMPLES))
    settings |= {"backend": "spiking", "readout": "winner"}
    learner = Learner(len(stream[0][0]), **settings)
    network = cast(SpikingBackend, learner.backend).network
    examples: dict[str, _Presentation] = {}
    for number, (x, label) in enumerate(stream, start=1):
        before = asdict(network.operations)
        outcome = learner.learn_one(x, label).outcome
        cost = {key: total - before[key] for key, total in asdict(network.operations).items()}
        if any(spikes.novelty for spikes in network.raster):
            examples["novel"] = _Presentation(number, network.raster, cost)
        elif outcome in (Outcome.REWARDED, Outcome.KEPT):
            examples["known"] = _Presentation(number, network.raster, cost)

    examples = {kind: examples[kind] for kind in ("novel", "known") if kind in examples}
    costs = {kind: example.operations for kind, example in examples.items()}
    mean = {key: total / len(stream) for key, total in asdict(network.operations).items()}
    rows = [
        [name, *(f"{count:,.0f}" for count in counts.values())]
        for name, counts in (costs | {f"mean of {len(stream):,}": mean}).items()
    ]
    blocks: list[Block] = [
        f"{len(stream):,} samples from the start of the stream were taught to an empty "
        f"network on the spiking backend, which allocated {len(learner):,} prototypes.",
        _plot(examples, learner),
        Table(("Sample", *_COUNTS), rows),
    ]
    results = {"samples": len(stream), "prototypes": len(learner), **costs, "mean": mean}
    return Study(Section("Spikes", blocks), results)


def synthetic_lessons() -> list[Lesson]:
    """Ten views each of twelve objects, for when no photographs are at hand."""
    random = np.random.RandomState(0)
    centres = np.repeat(random.normal(size=(12, 128)), 10, axis=0)
    views = np.asarray(centres + 0.45 * random.normal(size=centres.shape), np.float32)
    return [(x, f"object {row // 10}") for row, x in enumerate(views)]


def _plot(examples: dict[str, _Presentation], learner: Learner) -> Plot:
    controls = _CONTROLS if learner.settings.inhibition == "hub" else _CONTROLS[:-1]
    figure, grid = subplots(
        3, len(examples), height=4.8, sharex=True, sharey="row", squeeze=False,
        height_ratios=(3, 3, 1.6),
    )  # fmt: skip
    for (inputs, prototypes, others), (kind, example) in zip(grid.T, examples.items(), strict=True):
        inputs.set_title(f"{kind.capitalize()}: sample {example.number:,}")
        for tick, spikes in enumerate(example.raster):
            _mark(inputs, tick, spikes.inputs, COLOURS[7], "_")
            _mark(prototypes, tick, spikes.prototypes + 1, COLOURS[0], "o")
            active = [row for row, name in enumerate(controls) if getattr(spikes, name)]
            _mark(others, tick, active, COLOURS[1], "o")
            if spikes.modulator:
                others.annotate(f"{spikes.modulator:+d}", (tick + 0.4, 0), va="center")
        prototypes.axvspan(0.5, WAIT + 0.5, color=COLOURS[0], alpha=0.07, linewidth=0)
        others.set(xlabel="tick", xlim=(-0.7, EPOCH - 0.3), xticks=range(0, EPOCH, 2))
    grid[0, 0].set(ylabel="input", ylim=(-1, learner.dim))
    grid[1, 0].set(ylabel="prototype id", ylim=(0, 1.1 * len(learner) + 1))
    grid[1, 0].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    grid[2, 0].set_yticks(range(len(controls)), controls)
    grid[2, 0].set_ylim(-0.6, len(controls) - 0.4)
    return Plot(
        figure,
        "Inputs fire on tick 0. In the shaded window the most similar prototype fires first. If "
        "none does, the novelty detector fires, the modulator names a free neuron, and that "
        "neuron is forced to fire and imprints the sample.",
    )


def _mark(axes: Axes, tick: int, rows: Any, colour: str, marker: str) -> None:
    if len(rows):
        axes.plot(np.full(len(rows), tick), rows, marker, color=colour, markeredgewidth=0.6)
