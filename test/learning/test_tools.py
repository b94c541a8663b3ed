"""The learner among a researcher's tools: batches, integer labels, pickles and scikit-learn."""

import copy
import inspect
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from clp_snn_ros import Learner
from clp_snn_ros.learning.classifier import ClpSnnClassifier
from clp_snn_ros.learning.inputs import SampleError
from clp_snn_ros.learning.names import NamingError
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.settings import SettingError

AXES = np.eye(40)


def test_many_at_once_equal_one_at_a_time():
    samples = np.random.default_rng(0).normal(size=(30, 40)) + 1
    labels = ["a", None, 7] * 10
    at_once, singly = Learner(40), Learner(40)
    updates = [singly.learn_one(x, label) for x, label in zip(samples, labels, strict=True)]
    assert at_once.learn_many(samples, iter(labels)) == updates
    assert at_once.predict_many(samples.tolist()) == [singly.predict_one(x) for x in samples]
    assert at_once.learn_many([], []) == at_once.predict_many(AXES[:0]) == []


@pytest.mark.parametrize("label", ["ab", 5, np.int8(5)])
def test_one_label_serves_for_all_rows(label):
    learner = Learner(40)
    learner.learn_many(AXES[:2], label)
    assert learner.names == {label: 2}


@pytest.mark.parametrize(
    ("samples", "labels", "error", "cause"),
    [
        ([AXES[0], 0 * AXES[0]], ["a", "b"], SampleError, "Row 1: .* zero"),
        ([AXES[0], [1]], ["a", "b"], SampleError, "one matrix"),
        (AXES[0], "a", SampleError, r"rows of 40 features, not the shape \(40,\)"),
        (AXES[:2], ["a", ""], NamingError, "Label 1: .* empty"),
        (AXES[:2], ["a"], NamingError, "2 samples and 1 labels"),
        (AXES[:2], np.array([0.0, 1.0]), NamingError, "integer, not float64"),
        (AXES[:2], np.eye(2, dtype=int), NamingError, "one integer, not ndarray"),
        (AXES[:2], [3, "3"], NamingError, "always as text, or always as an integer"),
    ],
)
def test_one_bad_row_or_label_refuses_the_whole_batch(samples, labels, error, cause):
    learner = Learner(40)
    with pytest.raises(error, match=cause):
        learner.learn_many(samples, labels)
    assert (len(learner), learner.names) == (0, {})


@pytest.mark.parametrize("readout", ["learned", "winner"])
def test_integers_stay_integers_and_digits_stay_text(tmp_path, readout):
    learner, other = Learner(40, readout=readout), Learner(40)
    learner.learn_many(AXES[:5], [np.int64(0), -3, "4", np.str_("mug"), 9])
    learner.rename(9, 10)
    learner.save(tmp_path / "memory")
    other.absorb(learner.state())
    copies = pickle.loads(pickle.dumps(learner)), copy.deepcopy(learner)
    for each in learner, other, *copies, Learner.load(tmp_path / "memory"):
        labels = [answer.label for answer in each.predict_many(AXES[:5])]
        assert list(map(repr, labels)) == ["0", "-3", "'4'", "'mug'", "10"]
        each.forget(0)
        assert list(each.names) == [-3, "4", "mug", 10]


def test_the_repr_shows_the_settings_that_were_changed_and_what_is_held():
    learner = Learner(40, rule="imprint", threshold=0.5)
    learner.learn_many(AXES[:2], "mug")
    expected = "<Learner(dim=40, rule='imprint', threshold=0.5) with 1 name, 2 prototypes>"
    assert repr(learner) == expected


def test_signatures_name_the_settings():
    defaults = {name: p.default for name, p in inspect.signature(Learner).parameters.items()}
    assert defaults.items() >= asdict(LearnerSettings()).items()
    live = {name for name, spec in LearnerSettings.specs().items() if spec.live}
    assert set(inspect.signature(Learner.tune).parameters) >= live
    with pytest.raises(SettingError, match="Did you mean 'threshold'"):
        Learner(2, treshold=0.5)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_classifier_passes_scikit_learns_checks():
    results = check_estimator(ClpSnnClassifier())
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize(
    "labels",
    [
        np.array(["Mug", "mug", " mug", "", "x" * 200, "\n"]),
        np.array(["b", "a"], object),
        np.array([7, -1, 3], np.int8),
        np.array([2**63, 2**63 + 1], np.uint64),
        np.array([2.0, 1.0]),
        np.array([True, False]),
    ],
)
def test_the_classifier_keeps_labels_exactly_and_takes_new_ones_at_any_time(labels):
    classifier = ClpSnnClassifier()
    for row in range(len(labels)):
        classifier.partial_fit(AXES[row : row + 1], labels[row : row + 1])
    predicted = classifier.predict(AXES[: len(labels)])
    assert (predicted.tolist(), predicted.dtype) == (labels.tolist(), labels.dtype)
    assert classifier.classes_.tolist() == sorted(labels.tolist())


def test_the_classifier_can_be_searched_over():
    search = GridSearchCV(ClpSnnClassifier(), {"threshold": [0.75, 0.999]}, cv=3)
    assert search.fit(*load_iris(return_X_y=True)).best_score_ > 0.9
