"""Features that are not an image backbone's: few or many, close in angle, in any order."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn import datasets

from clp_snn_ros import Learner
from clp_snn_ros.learning.learner import Outcome
from clp_snn_ros.settings import SettingError

SHAPES = {
    "centred": lambda x: x,
    "far from the origin": lambda x: x + 15,
    "very far from the origin": lambda x: x + 100,
    "non-negative": np.abs,
    "unevenly scaled": lambda x: (x + 3) * np.geomspace(0.1, 100, x.shape[1]),
}


def accuracies(samples, labels, asked, truth, **settings):
    """In percent, of `learned` and of `winner`."""
    for readout in "learned", "winner":
        learner = Learner(samples.shape[1], readout=readout, **settings)
        learner.learn_many(samples, labels)
        yield 100 * np.mean([answer.best_label for answer in learner.predict_many(asked)] == truth)


def clusters(random, dim, classes, noise, modes=1):
    centres = random.normal(size=(classes, modes, dim))

    def draw(labels):
        chosen = centres[labels, random.integers(modes, size=len(labels))]
        return chosen + noise * random.normal(size=chosen.shape)

    return draw


@pytest.mark.parametrize("dim", [2, 3, 8, 32, 48, 128, 2048])
@pytest.mark.parametrize("shape", SHAPES)
def test_learned_is_never_far_below_winner(dim, shape):
    for seed in range(4 if dim < 2048 else 1):
        random = np.random.default_rng([seed, dim, len(shape)])
        classes, noise, modes = map(random.choice, ([2, 5, 10], [0.1, 0.3, 1.0], [1, 3]))
        draw = clusters(random, dim, classes, noise, modes)
        labels = np.repeat(np.arange(classes), random.integers(5, 30, classes))
        labels = random.permutation(labels) if seed % 2 else labels
        truth = np.arange(200 if dim < 2048 else 50) % classes
        samples, asked = (SHAPES[shape](draw(each)) for each in (labels, truth))
        learned, winner = accuracies(samples, labels, asked, truth)
        assert learned >= winner - 4


@pytest.mark.parametrize("name", ["wine", "iris", "digits", "breast_cancer"])
def test_tables_taught_class_by_class_are_not_forgotten(name):
    samples, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    taught = 2 * np.argsort(labels[::2], kind="stable")
    learned, winner = accuracies(samples[taught], labels[taught], samples[1::2], labels[1::2])
    assert learned >= winner - (name == "digits")


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
def test_classes_within_six_degrees_of_each_other_are_all_kept(backend):
    draw = clusters(np.random.default_rng(0), 1280, 10, 0.3)
    labels = np.repeat(np.arange(10), 10)
    learner = Learner(1280, backend=backend)
    learner.learn_many(draw(labels) + 15, labels)
    assert [answer.label for answer in learner.predict_many(draw(labels) + 15)] == list(labels)


def test_a_film_does_not_hand_the_lead_to_the_winner():
    """Each frame is nearest to the one before, which says nothing of new views."""
    random = np.random.default_rng(0)
    learner, starts = Learner(40), random.normal(size=(8, 40))
    for clip in range(40):
        walk = np.cumsum(0.05 * random.normal(size=(20, 40)), axis=0)
        learner.learn_many(starts[clip % 8] + 1.5 * random.normal(size=40) + walk, clip % 8)
    assert learner.state().readout["lead"][0] > -20


@pytest.fixture
def cups():
    """A learner of 30 views of a cup, each at a cosine of 0.998 from the next, and ten more."""
    views = clusters(np.random.default_rng(0), 96, 1, 0.05)(np.zeros(40, int))
    learner = Learner(96)
    learner.learn_many(views[:30], "cup")
    return learner, views[30:]


def test_one_wrong_label_does_not_take_an_object_away_but_a_correction_does(cups):
    learner, views = cups
    learner.learn_one(views[0], "mug")
    assert {answer.label for answer in learner.predict_many(views[1:])} == {"cup"}
    learner.correct(views[0], "mug")
    assert {answer.label for answer in learner.predict_many(views)} == {"mug"}


def test_a_correction_reaches_no_farther_than_it_is_told(cups):
    learner, views = cups
    learner.correct(views[0], "mug", same_view=0.9999)
    assert [answer.label for answer in learner.predict_many(views[:2])] == ["mug", "cup"]
    with pytest.raises(SettingError, match="same_view"):
        learner.correct(views[0], "mug", same_view=99)


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
@pytest.mark.parametrize("dim", [3, 16, 384])
@pytest.mark.parametrize("others", [0, 5])
def test_the_very_same_view_takes_the_name_that_it_was_taught_last(backend, dim, others):
    random = np.random.default_rng(dim)
    learner, view = Learner(dim, backend=backend), random.normal(size=dim)
    learner.learn_many(random.normal(size=(2 * others, dim)), ["cup", "mug"] * others)
    for name, times in ("cup", 20), ("mug", 1), ("cup", 1), ("mug", 3), ("jug", 1):
        learner.learn_many([view] * times, name)
        assert learner.predict_one(view).label == name


def test_a_readout_of_format_1_still_gives_a_view_and_its_neighbours_the_latest_name(cups):
    learner, views = cups
    learner.learn_one(views[0], "mug")
    state = learner.state()
    released = "precision", "log_det", "sums", "masses", "energies", "boost"
    learner.restore(replace(state, readout={key: state.readout[key] for key in released}))
    assert {answer.label for answer in learner.predict_many(views)} == {"mug"}


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
@pytest.mark.parametrize("dim", [16, 96])
def test_a_rejected_view_is_unknown_until_it_is_named(backend, dim):
    draw = clusters(np.random.default_rng(0), dim, 1, 0.3)
    views = draw(np.zeros(20, int))
    wrong = views[0] + 0.5 * np.random.default_rng(1).normal(size=dim)
    learner = Learner(dim, backend=backend, threshold=0.6)
    learner.learn_many(views, "cup")
    for name in "mug", "cup":
        assert learner.predict_one(wrong).label is not None
        learner.reject(wrong)
        learner = Learner.from_state(learner.state())
        assert learner.predict_one(wrong).label is None
        assert learner.predict_one(views.mean(axis=0)).label == "cup"
        learner.learn_one(wrong, name)
        assert learner.predict_one(wrong).label == name


def test_under_the_papers_rule_a_rejection_is_a_reward_of_minus_one():
    learner = Learner(2, rule="paper", readout="winner")
    learner.learn_one([1, 0], "a")
    assert learner.reject([0.8, 0.6]) == (Outcome.PUNISHED, 0, None)
    np.testing.assert_allclose(learner.weights, [[1, -0.6]], atol=1e-6)  # w - (x - 0.8 w)
