import csv
import tracemalloc

import numpy as np
import pytest

from clp_snn_ros import Learner, Prediction
from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.experiments.replay_scoring import ReplayLog

X = np.ones(3, np.float32)


def frame(label=None, *, test=False):
    return Frame(b"", compressed=True, time_ns=5, label=label, test=test)


def answer(best_label, score=0.5):
    return Prediction(None, best_label, score, 0.5, 0.5, None)


@pytest.fixture
def log():
    return ReplayLog({"step": "class"}, {})


def test_accuracy_counts_the_best_labels_received_for_test_frames_of_taught_classes(log, tmp_path):
    log.add(frame("Mug"), answer(None), X)
    log.add(frame("pen"), answer("Mug"), X)
    for truth, best, score in [("MUG ", "Mug", 0.9), ("pen", "pen", 0.8), ("pen", "Mug", 0.2)]:
        log.add(frame(truth, test=True), answer(best, score), X)
    log.add(frame("key", test=True), answer("pen", 0.3), X)
    log.add(frame("pen", test=True), None, None)
    report = log.write(tmp_path, {"warnings": ["The bag is cut short."]})
    assert (report["frames"], report["predictions"]) == (7, 6)
    assert report["accuracy"] == report["unknown_auroc"] == pytest.approx(2 / 3)
    assert "The bag is cut short." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_without_test_frames_answers_before_learning_count_and_the_report_says_so(log, tmp_path):
    for truth, best in [("mug", None), ("mug", "mug"), (None, "mug"), ("pen", "mug")]:
        log.add(frame(truth), answer(best), X)
    assert log.write(tmp_path, {})["accuracy"] == pytest.approx(1 / 3)
    assert "no test frames" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_without_labels_there_is_no_accuracy(log, tmp_path):
    log.add(frame(), answer(None), X)
    log.count_outcome("allocated")
    report = log.write(tmp_path, {})
    assert (report["accuracy"], report["outcomes"]) == (None, {"allocated": 1})


def test_retention_comes_from_each_steps_memory(log, tmp_path):
    learner = Learner(3, readout="winner")
    for step, (name, x) in enumerate([("$mug$", [1, 0, 0]), ("=pen", [0, 1, 0])]):
        log.add(frame(name), learner.predict_one(x), X)
        learner.learn_one(x, name)
        learner.save(tmp_path / f"memory{step}")
        log.end_step(step, (tmp_path / f"memory{step}").read_bytes())
    for name, x in [("=pen", [0, 1, 0]), ("$mug$", [1, 0, 0]), ("$mug$", [1, 2, 0])]:
        log.add(frame(name, test=True), learner.predict_one(x), np.array(x, np.float32))
    report = log.write(tmp_path, {})
    assert report["retention"] == [[1, None], [0.5, 1]]
    assert report["forgetting"] == 0.25
    with (tmp_path / "predictions.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["frame"], last["truth"], last["best_label"]) == ("4", "$mug$", "'=pen")


def test_a_long_replay_holds_neither_frames_nor_features(log, tmp_path):
    tracemalloc.start()
    for i in range(5000):
        image = Frame(bytes(10_000), True, i, "mug", test=i > 100)
        log.add(image, answer("mug"), np.ones(1280, np.float32))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 2_000_000  # The features alone are 25 MB.
    assert log.write(tmp_path, {})["scored_frames"] == 4899
