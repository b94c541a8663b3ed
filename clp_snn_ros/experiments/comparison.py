"""An experiment: every method on every seed's draw of one protocol."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments.data.datasets import DatasetError
from clp_snn_ros.experiments.meters import Meter, find_meter
from clp_snn_ros.experiments.methods import METHODS
from clp_snn_ros.experiments.methods.method import Task
from clp_snn_ros.experiments.scoring import deviation, mean
from clp_snn_ros.experiments.studies import Study, convergence, raster, sparsity
from clp_snn_ros.experiments.trial import FrameArrays, Trial, run_trial

PREDICTION_COLUMNS = ("method", "seed", "frame", "source", "truth", "best_label", "score")

# The supplementary studies are about the integer network, and are run with its methods.
_INTEGER_RULES = {"clp_snn_int8": "adaptive", "clp_snn_chip": "imprint"}


@dataclass(frozen=True)
class Draw:
    """What is kept of one seed's stream once its features are let go."""

    seed: int
    names: Sequence[str]  # Those that are taught come first, in order of teaching.
    taught: int
    training_frames: int
    test_frames: Sequence[tuple[object, int]]  # Where each came from, and its class.


@dataclass
class Experiment:
    unit: str = ""  # What one step teaches.
    draws: list[Draw] = field(default_factory=list)
    trials: dict[str, list[Trial]] = field(default_factory=dict)  # One for each draw.
    studies: dict[str, Study] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    meter: Meter | None = field(default_factory=find_meter)

    def results(self) -> dict[str, Any]:
        """What report.json holds. A figure is the mean over the seeds, with its deviation."""
        return {
            "methods": {name: self._figures(name) for name in self.trials},
            "step": self.unit,
            "runs": [
                {
                    "seed": draw.seed,
                    "classes": draw.names[: draw.taught],
                    "training_frames": draw.training_frames,
                    "test_frames": len(draw.test_frames),
                }
                for draw in self.draws
            ],
            "studies": {name: study.results for name, study in self.studies.items()},
            "energy_meter": self.meter.name if self.meter else "not measured",
            "warnings": self.notes,
        }

    def _figures(self, name: str) -> dict[str, Any]:
        trials = self.trials[name]
        figures: dict[str, Any] = {"title": METHODS[name].title}
        for key in dict.fromkeys(key for trial in trials for key in trial.figures):
            values = np.array([trial.figures.get(key) for trial in trials], np.float64)
            figures |= {key: float(mean(values)), f"{key}_std": float(deviation(values))}
        return figures | {
            "accuracy_by_seed": [trial.figures["accuracy"] for trial in trials],
            "accuracy_by_step": mean([trial.retention.accuracy for trial in trials]),
            "retention": mean([trial.retention.matrix for trial in trials]),
        }

    def predictions(self) -> Iterator[tuple[object, ...]]:
        """The final answers. `frame` counts as in a bag of the same protocol and seed."""
        for name, trials in self.trials.items():
            for draw, trial in zip(self.draws, trials, strict=True):
                rows = zip(draw.test_frames, *trial.answers, strict=True)
                for frame, ((source, truth), label, score) in enumerate(rows, draw.training_frames):
                    best = draw.names[label] if label >= 0 else None
                    yield name, draw.seed, frame, str(source), draw.names[truth], best, score


def compare(
    streams: Mapping[int, Callable[[], FrameArrays[Any]]],
    methods: Sequence[str],
    threshold: float,
    capacity: int,
) -> Experiment:
    """`streams` loads each seed's stream. Only one is held at a time."""
    comparison = Experiment()
    for seed, load in streams.items():
        _add_seed(comparison, seed, load(), methods, threshold, capacity)
    comparison.notes = list(dict.fromkeys(comparison.notes))
    return comparison


def _add_seed(
    comparison: Experiment,
    seed: int,
    stream: FrameArrays[Any],
    methods: Sequence[str],
    threshold: float,
    capacity: int,
) -> None:
    truth = stream.labels[stream.test].tolist()
    if min(truth, default=stream.taught) >= stream.taught:
        raise DatasetError(
            "No class that is taught has a test frame. Give the folders under train and test the "
            "same names, or add images."
        )
    test_frames = list(zip(stream.frames[stream.test], truth, strict=True))
    comparison.unit = stream.unit
    comparison.draws.append(Draw(seed, stream.names, stream.taught, stream.test.start, test_frames))
    shots = len(stream.step_ends) if stream.unit == "shot" else 1
    classes = stream.names[: stream.taught]
    task = Task(stream.raw.shape[1], classes, threshold, capacity, seed, shots)
    progress = tqdm(methods, f"Seed {seed}", unit="method", leave=False, disable=None)
    for name in progress:
        progress.set_postfix_str(name)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            trial = run_trial(METHODS[name], task, stream, comparison.meter)
        comparison.trials.setdefault(name, []).append(trial)
        comparison.notes += [f"{name}: {warning.message}" for warning in caught]
        if name.startswith("clp") and trial.figures["prototypes"] == capacity:
            comparison.notes.append(f"{name} filled all {capacity:,} slots. Raise --capacity.")
    rules = [rule for name, rule in _INTEGER_RULES.items() if name in methods]
    if rules and not comparison.studies:
        comparison.studies = _studies(stream, task, rules[0])


def _studies(stream: FrameArrays[Any], task: Task, rule: str) -> dict[str, Study]:
    features, labels = stream.normalised[: stream.test.start], stream.labels[: stream.test.start]
    lessons = zip(features, (task.classes[label] for label in labels), strict=True)
    network = {"rule": rule, "threshold": task.threshold, "capacity": task.capacity}
    return {
        "spikes": raster.study(lessons, **network),
        "convergence": convergence.study(features[labels == 0]),
        "sparsity": sparsity.study(),
    }
