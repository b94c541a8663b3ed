"""One method on one draw of the protocol: teach, test after each step, and time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
from threadpoolctl import threadpool_limits

from clp_snn_ros.experiments.data.datasets import F
from clp_snn_ros.experiments.data.protocol import Schedule
from clp_snn_ros.experiments.meters import Meter
from clp_snn_ros.experiments.methods import INVERSION_PERIOD, Entry
from clp_snn_ros.experiments.methods.method import Answers, Method, Task
from clp_snn_ros.experiments.scoring import Retention, auroc
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.vision.backbone import unit

_TIMED_STEPS = 4 * INVERSION_PERIOD
_TIMED_SECONDS = 1.0
_TEST_BATCH = 2048


class FrameArrays(Generic[F]):
    """A schedule's frames as arrays: the training frames in order, and then the test frames."""

    def __init__(self, schedule: Schedule[F], features: Callable[[list[F]], Floats]) -> None:
        training, test = list(schedule.training_frames()), list(schedule.test_frames())
        self.unit = schedule.unit
        self.taught = len(schedule.classes)
        self.names = list(dict.fromkeys([*schedule.classes, *(label for _, label in test)]))
        numbers = {name: number for number, name in enumerate(self.names)}
        self.frames: list[F] = [frame for frame, *_ in training] + [frame for frame, _ in test]
        labels = [label for _, label, _ in training] + [label for _, label in test]
        self.labels = np.array([numbers[label] for label in labels], np.int64)
        self.step_ends = np.cumsum(np.bincount([step for *_, step in training])).tolist()
        self.test = slice(len(training), None)
        self.raw = features(self.frames)
        self.normalised = np.empty_like(self.raw)
        for row, x in enumerate(self.raw):
            self.normalised[row] = unit(x)  # As the extractor node does, to the bit.


@dataclass(frozen=True)
class Trial:
    retention: Retention
    answers: Answers  # For every test frame, after the last step.
    figures: dict[str, Any]


def run_trial(
    entry: Entry, task: Task, stream: FrameArrays[Any], meter: Meter | None = None
) -> Trial:
    method = entry.start(task)
    features = stream.raw if entry.raw else stream.normalised
    test, truth = features[stream.test], stream.labels[stream.test]
    retention = Retention(truth, stream.taught)
    start = 0
    for end in stream.step_ends:
        for x, label in zip(features[start:end], stream.labels[start:end].tolist(), strict=True):
            method.learn(x, label)
        seen = int(stream.labels[:end].max()) + 1
        retention.test(seen, lambda rows: _predict(method, test, rows)[0])
        start = end

    labels, scores = _predict(method, test, np.arange(len(test)))
    summary = retention.summary()
    figures = {
        "accuracy": retention.accuracy[-1],
        "average_accuracy": summary["average_accuracy"],
        "forgetting": summary["forgetting"],
        "prototypes": method.prototypes,
        "memory_bytes": method.nbytes,
        **_time_steps(method, features[:start], stream.labels[:start], meter),
    }
    if (untaught := truth >= stream.taught).any():
        figures["unknown_auroc"] = auroc(scores[~untaught], scores[untaught])
    return Trial(retention, (labels, scores), figures)


def _predict(method: Method, test: Floats, rows: Ints) -> Answers:
    starts = range(0, len(rows), _TEST_BATCH)
    batches = [method.predict(test[rows[start : start + _TEST_BATCH]]) for start in starts]
    labels, scores = zip(*batches, strict=True)
    return np.concatenate(labels), np.concatenate(scores)


def _time_steps(
    method: Method, features: Floats, labels: Ints, meter: Meter | None
) -> dict[str, float]:
    """The mean cost of naming a frame and then learning it, on one thread. It changes `method`."""
    rows = np.linspace(0, len(labels) - 1, _TIMED_STEPS).astype(int).tolist()
    seconds: list[float] = []

    def step(row: int) -> None:
        method.predict(features[row : row + 1])
        method.learn(features[row], labels.item(row))

    def work() -> None:
        deadline = time.perf_counter() + _TIMED_SECONDS
        # A meter is slow, and needs the whole time.
        while (start := time.perf_counter()) < deadline and (meter or len(seconds) < len(rows)):
            step(rows[len(seconds) % len(rows)])
            seconds.append(time.perf_counter() - start)

    with threadpool_limits(1):
        step(rows[-1])  # Leaves the method with something to solve, as every later step does.
        joules = math.nan
        if meter:
            joules = meter.joules(work)
        else:
            work()
    return {"step_seconds": sum(seconds) / len(seconds), "step_joules": joules / len(seconds)}
