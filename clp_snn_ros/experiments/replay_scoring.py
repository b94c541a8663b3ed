"""Scoring a replay. What the nodes answer waits on disk, so a long bag takes little memory."""

import json
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.experiments.methods.clp import ClpSnn
from clp_snn_ros.experiments.reports import page, replay_page
from clp_snn_ros.experiments.reports.replay_page import Grade
from clp_snn_ros.experiments.scoring import Retention, auroc, mean
from clp_snn_ros.experiments.studies import raster
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.learner import Learner, Prediction
from clp_snn_ros.learning.names import Names, NamingError, name_key
from clp_snn_ros.memory.storage.file import load_state

_COLUMNS = ("frame", "time_ns", "step", "test", "truth", *Prediction._fields)
_NETWORK_SETTINGS = ("rule", "threshold", "capacity", "inhibition", "seed")


class ReplayLog:
    """Takes a replay's frames in order, and then writes its report, once."""

    def __init__(self, protocol: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        self._protocol = protocol
        self._settings = settings
        self._temporary = TemporaryDirectory(prefix="clp-snn-replay-")
        self._spool = Path(self._temporary.name)
        self._rows = (self._spool / "rows").open("w+", encoding="ascii")
        self._test_features = (self._spool / "features").open("wb")
        self._labels = Names()  # Every label in the bag; `_taught` has their numbers as classes.
        self._taught: dict[int, int] = {}
        self._steps: dict[int, int] = {}  # The number of classes taught by the end of each.
        self._outcomes: Counter[str] = Counter()
        self._lessons: list[raster.Lesson] = []  # The first few, for the spike raster.
        # One small entry for each frame:
        self._verdicts = array("b")
        self._truths = array("i")
        self._scores = array("f")
        self._right = array("b")
        self._tested = array("b")
        self._familiar = array("b")

    def add(self, frame: Frame, answer: Prediction | None, features: Floats | None) -> None:
        """`answer` was given before learning. It is None for a frame that could not be read."""
        row = [len(self._verdicts), frame.time_ns, frame.step, int(frame.test), frame.label]
        print(json.dumps([*row, *(answer or [None] * len(Prediction._fields))]), file=self._rows)
        truth = self._number(frame.label) if answer else -1
        label = frame.label if truth >= 0 else None
        tested = bool(frame.test and label and features is not None)
        self._verdicts.append(_judge(answer, label))
        self._truths.append(truth)
        self._scores.append(answer.score if answer else np.nan)
        self._right.append(bool(answer and _same(answer.best_label, label)))
        self._tested.append(tested)
        self._familiar.append(truth in self._taught)
        if tested:
            self._test_features.write(np.asarray(features, np.float32).tobytes())
        elif label and not frame.test:
            self._taught.setdefault(truth, len(self._taught))
        wanted = not frame.test and len(self._lessons) < raster.MOST_SAMPLES
        if wanted and features is not None and 0 < np.linalg.norm(features) < np.inf:
            self._lessons.append((features.copy(), label))

    def count_outcome(self, outcome: str) -> None:
        self._outcomes[outcome] += 1

    def end_step(self, step: int, memory: bytes) -> None:
        """`memory` is the learner's memory file after the step's last training frame."""
        (self._spool / f"memory{step}").write_bytes(memory)
        self._steps[step] = len(self._taught)

    def write(
        self,
        out: Path,
        extra: Mapping[str, Any],
        sections: Sequence[page.Section] = (),
    ) -> dict[str, Any]:
        """Write predictions.csv, report.html and report.json, and return what the last holds.

        `extra` goes into report.json, and its `warnings` onto the page, as do `sections`.
        """
        with self._temporary, self._rows:
            self._test_features.close()
            out.mkdir(parents=True, exist_ok=True)
            self._rows.seek(0)
            page.write_csv(out / "predictions.csv", _COLUMNS, map(json.loads, self._rows))
            retention = self._retention()

        verdicts = np.array(self._verdicts, np.int8)
        results = {
            "frames": len(verdicts),
            "predictions": int(np.count_nonzero(verdicts != Grade.UNREADABLE)),
            **self._accuracy(),
            "classes": self._classes,
            "outcomes": dict(self._outcomes.most_common()),
            **(retention.summary() if retention else {}),
            **extra,
        }
        truths = np.array(self._truths)
        if len(np.unique(truths[truths >= 0])) == 1:
            alone = "The bag has only one name, so its accuracy means nothing."
            results["warnings"] = [*extra.get("warnings", ()), alone]
        unit = str(self._protocol.get("step", ""))
        parts = replay_page.sections(results, verdicts, retention, unit, sections)
        if self._lessons and self._settings.get("backend", "sim") != "sim":
            network = {k: v for k, v in self._settings.items() if k in _NETWORK_SETTINGS}
            section, results["spikes"] = raster.study(self._lessons, **network)
            parts.append(section)
        bag = self._settings.get("bag")
        return page.write_report(
            out,
            f"Replay of {bag}" if bag else "Replay",
            replay_page.summary(results),
            parts,
            results,
            {**self._settings, "protocol": self._protocol},
        )

    def _number(self, label: str | None) -> int:
        """-1 for no label, and for one that the learner refuses too."""
        try:
            number = self._labels.find(label or "")
        except NamingError:
            return -1
        return self._labels.add(label or "") if number is None else number

    @property
    def _classes(self) -> list[str]:
        return [self._labels.spellings[number] for number in self._taught]

    def _accuracy(self) -> dict[str, Any]:
        """From the predictions that were received, counted as in the paper."""
        right, tested, familiar = (
            np.array(flags, bool) for flags in (self._right, self._tested, self._familiar)
        )
        if not tested.any():
            labelled = np.array(self._truths) >= 0
            source = "before_learning" if labelled.any() else None
            return _accuracy(right[labelled], source)
        if not self._taught:  # The learner came with its memory.
            return _accuracy(right[tested], "test_frames")
        results = _accuracy(right[tested & familiar], "test_frames")
        if (strange := tested & ~familiar).any():
            scores = np.array(self._scores)
            results["unknown_auroc"] = auroc(scores[tested & familiar], scores[strange])
        return results

    def _retention(self) -> Retention | None:
        """Each step's memory, tested on the test frames' features as an offline run would."""
        truths = np.array(self._truths)[np.array(self._tested, bool)]
        untaught = len(self._taught)
        classes = np.array([self._taught.get(truth, untaught) for truth in truths], np.int64)
        if not self._steps or not (classes < untaught).any():
            return None
        features = np.memmap(self._spool / "features", np.float32, "r").reshape(len(classes), -1)
        retention = Retention(classes, untaught)
        for step, seen in self._steps.items():
            state = load_state(self._spool / f"memory{step}")
            # The spiking backends answer as the integer one does, and far more slowly.
            backend = "sim" if state.settings.backend == "sim" else "sim_int8"
            method = ClpSnn(Learner.from_state(state, backend=backend), self._classes)

            def predict(rows: Ints, method: ClpSnn = method) -> Ints:
                return method.predict(np.asarray(features[rows]))[0]

            retention.test(seen, predict)
        return retention


def _accuracy(right: Any, source: str | None) -> dict[str, Any]:
    accuracy = float(mean(right)) if len(right) else None
    return {"accuracy": accuracy, "accuracy_from": source, "scored_frames": len(right)}


def _judge(answer: Prediction | None, truth: str | None) -> Grade:
    if answer is None:
        return Grade.UNREADABLE
    if not answer.label:
        return Grade.UNKNOWN if answer.best_label or answer.prototype is None else Grade.MATCHED
    if truth is None:
        return Grade.MATCHED
    return Grade.RIGHT if _same(answer.label, truth) else Grade.WRONG


def _same(name: str | None, other: str | None) -> bool:
    return bool(name and other and (name == other or name_key(name) == name_key(other)))
