"""How well each readout tells look-alikes apart, and knows what it was never taught."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments import scoring
from clp_snn_ros.experiments.data import feature_cache
from clp_snn_ros.experiments.data.datasets import Clip, Dataset, read_clips
from clp_snn_ros.experiments.data.protocol import Protocol, Schedule
from clp_snn_ros.experiments.reports.page import Section, Table, percent, write_report
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.smoothing import Smoother
from clp_snn_ros.vision.backbone import Backbone

READOUTS = {"winner": "winner (the paper's)", "learned": "learned (ours)"}
FEW_OBJECTS = (1, 5)
DRAWS = 10  # With few objects much depends on which, so each seed draws them this often.
REPEATS, REPEAT_EVERY = 100, 8
SMOOTHED_FRAMES = 5

Figures = dict[str, float]


def run(
    clips: Path, out: Path, *, backbone: str = "dinov2_small", seeds: Sequence[int] = (0, 1, 2)
) -> str:
    """Write the report into `out`, and return its table as text."""
    photographs = read_clips(clips, "object")
    network = Backbone(backbone, threads=1)
    train, test = (_embedded(split, network) for split in (photographs.train, photographs.test))
    dataset = Dataset(train, test, photographs.openloris)
    results = {r: measure(dataset, seeds, r, network.threshold) for r in READOUTS}
    header = ["", *READOUTS.values()]
    rows = [[row, *(percent(results[r][row]) for r in READOUTS)] for row in results["learned"]]
    write_report(
        out,
        "Look-alikes and unknown objects",
        "Both readouts at object level with default settings, as means over the seeds.",
        [Section("Results", [Table(header, rows)])],
        {"readouts": results},
        {"clips": str(clips), "backbone": backbone, "seeds": list(seeds)},
    )
    width = max(len(row[0]) for row in rows)
    return "\n".join(f"{row:{width}}{a:>22}{b:>16}" for row, a, b in [header, *rows])


def _embedded(clips: Sequence[Clip[Path]], network: Backbone) -> list[Clip[Floats]]:
    rows = iter(feature_cache.extract([path for clip in clips for path in clip.frames], network))
    return [Clip(clip.label, [next(rows) for _ in clip.frames]) for clip in clips]


def measure(
    dataset: Dataset[Floats], seeds: Sequence[int], readout: str, threshold: float
) -> Figures:
    """Each row of the report, as a share from 0 to 1."""
    runs = [
        _ReadoutTrial(dataset, seed, readout, threshold).figures()
        for seed in tqdm(seeds, readout, unit="seed", delay=2, leave=False, disable=None)
    ]
    return _mean(runs)


class _ReadoutTrial:
    def __init__(self, dataset: Dataset[Floats], seed: int, readout: str, threshold: float) -> None:
        self._dataset, self._seed = dataset, seed
        self._readout, self._threshold = readout, threshold

    def figures(self) -> Figures:
        one_clip = Protocol(shots=1).schedule(self._dataset, self._seed)
        full = Protocol().schedule(self._dataset, self._seed)
        half = Protocol(open_set=True).schedule(self._dataset, self._seed)
        frequent = set(sorted(full.classes)[::REPEAT_EVERY])
        unbalanced = (
            clip for clip in _clips(full) for _ in range(REPEATS if clip.label in frequent else 1)
        )
        figures = {
            "accuracy, one clip per object": _accuracy(self._taught(_clips(one_clip)), one_clip),
            "accuracy, all clips": _accuracy(self._taught(_clips(full)), full),
            f"accuracy, every {REPEAT_EVERY}th object shown {REPEATS} times as often": _accuracy(
                self._taught(unbalanced), full
            ),
        }
        random = np.random.RandomState(self._seed)
        for count in (n for n in FEW_OBJECTS if n < len(half.classes)):
            draws = (set(random.choice(full.classes, count, replace=False)) for _ in range(DRAWS))
            learners = (self._taught(c for c in _clips(full) if c.label in d) for d in draws)
            figures |= _mean([_open_set(learner, full) for learner in learners])
        learner = self._taught(_clips(half))
        return figures | _open_set(learner, half) | _stream(learner, half)

    def _taught(self, clips: Iterable[Clip[Floats]]) -> Learner:
        dim = len(self._dataset.train[0].frames[0])
        learner = Learner(dim, readout=self._readout, threshold=self._threshold, seed=self._seed)
        for clip in clips:
            for x in clip.frames:
                learner.learn_one(x, clip.label)
        return learner


def _clips(schedule: Schedule[Floats]) -> list[Clip[Floats]]:
    return [clip for step in schedule.steps for clip in step]


def _share(values: Sequence[float]) -> float:
    return float(scoring.mean(values))


def _mean(runs: Sequence[Figures]) -> Figures:
    return {row: _share([figures[row] for figures in runs]) for row in runs[0]}


def _accuracy(learner: Learner, schedule: Schedule[Floats]) -> float:
    answers = ((learner.predict_one(x).best_label, label) for x, label in schedule.test_frames())
    return _share([best == learner.spelling(label) for best, label in answers])


def _open_set(learner: Learner, schedule: Schedule[Floats]) -> Figures:
    answers = [(learner.predict_one(x), learner.spelling(n)) for x, n in schedule.test_frames()]
    taught = [(prediction, name) for prediction, name in answers if name]
    untaught = [prediction for prediction, name in answers if not name]
    figures = {
        "unknown AUROC": scoring.auroc([p.score for p, _ in taught], [p.score for p in untaught]),
        "taught frames named right": _share([p.label == name for p, name in taught]),
        "untaught frames called unknown": _share([p.label is None for p in untaught]),
    }
    return {f"{len(learner.names)} taught: {row}": v for row, v in figures.items()}


def _stream(learner: Learner, schedule: Schedule[Floats]) -> Figures:
    """Play the test clips as one stream, in folder order, so that look-alikes follow each other."""
    frames = list(schedule.test_frames())
    predictions = [learner.predict_one(x) for x, _ in frames]
    objects = [label for _, label in frames]
    before = {b: learner.spelling(a) for a, b in pairwise(label for label, _ in groupby(objects))}
    figures = {}
    for title, smoother in ("per frame", Smoother(1)), ("smoothed", Smoother(SMOOTHED_FRAMES)):
        shown = [
            (label, smoother.update(x, prediction))
            for (x, label), prediction in zip(frames, predictions, strict=True)
        ]
        changes = [a[1] != b[1] for a, b in pairwise(shown) if a[0] == b[0]]
        dragged = [name is not None and name == before.get(label) for label, name in shown]
        figures[f"stream, {title}: name changes within an object"] = _share(changes)
        figures[f"stream, {title}: previous object's name shown"] = _share(dragged)
    return figures
