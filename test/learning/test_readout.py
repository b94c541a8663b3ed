from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.merging import MergeError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.readout import ReadoutError

DIM = 96


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def things(random):
    return unit(random.normal(size=(12, DIM)))


@pytest.fixture
def views(random):
    def views(thing, count=20, noise=0.25):
        return unit(thing + noise * unit(random.normal(size=(count, len(thing)))))

    return views


def teach(learner, samples, name):
    for x in samples:
        learner.learn_one(x, name)


def share(learner, samples, name):
    return np.mean([learner.predict_one(x).label == name for x in samples])


def precision(learner):
    lower = np.zeros((learner.dim, learner.dim))
    lower[np.tril_indices(learner.dim)] = learner.state().readout["precision"]
    return lower + np.tril(lower, -1).T


def assert_sound(learner):
    """What is kept step by step equals what is worked out afresh."""
    matrix, stored = precision(learner), learner.state().readout
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert stored["log_det"][0] == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-6)
    energies = np.diag(stored["sums"] @ matrix @ stored["sums"].T)
    np.testing.assert_allclose(stored["energies"], energies, rtol=1e-6)


def test_the_stored_arrays_are_those_of_a_ridge_regression(things, views):
    samples = np.concatenate([views(thing) for thing in things[:4]])
    labels = np.repeat(range(4), 20)
    learner = Learner(DIM)
    for x, label in zip(samples, labels, strict=True):
        learner.learn_one(x, str(label))
    peer = Ridge(alpha=0.03, fit_intercept=False).fit(samples, np.eye(4)[labels])
    weights = learner.state().readout["sums"] @ precision(learner)
    np.testing.assert_allclose(weights, peer.coef_, atol=1e-5)
    assert_sound(learner)


@pytest.mark.parametrize("threshold", [0.5, 0.75, 0.9])
def test_with_one_sample_taught_the_score_is_the_cosine(threshold):
    learner = Learner(384, threshold=threshold)
    learner.learn_one(np.eye(384)[0], "mug")
    x = np.zeros(384)
    x[:2] = threshold, np.sqrt(1 - threshold**2)
    prediction = learner.predict_one(x)
    assert prediction.score == pytest.approx(threshold, abs=0.01)
    assert prediction.confidence == pytest.approx(0.5, abs=0.03)


# On a circle, 30 samples lie closer together than int8 can resolve.
@pytest.mark.parametrize(
    ("dim", "backend"), [(2, "sim"), *product([3, 8, 16, 384], ["sim", "sim_int8"])]
)
def test_a_sample_that_was_just_taught_is_known(random, dim, backend):
    learner = Learner(dim, backend=backend)
    for number, x in enumerate(random.normal(size=(30, dim))):
        learner.learn_one(x, str(number))
        assert learner.predict_one(x).label == str(number)


def test_a_name_without_a_prototype_is_recognised():
    learner = Learner(3, rule="paper")
    teach(learner, [[1, 0, 0]], "a")
    teach(learner, [[0.8, 0.6, 0]], "b")
    assert learner.names == {"a": 1, "b": 0}
    assert learner.predict_one([0.8, 0.6, 0]).label == "b"


@pytest.mark.parametrize(("readout", "third"), [("learned", None), ("winner", "mine")])
def test_a_third_look_alike_is_unknown_to_the_learned_readout_only(things, views, readout, third):
    cups = unit(things[0] + 0.45 * things[1:4])
    learner = Learner(DIM, readout=readout)
    teach(learner, views(cups[0]), "mine")
    teach(learner, views(cups[1]), "yours")
    assert share(learner, views(cups[0]), "mine") == share(learner, views(cups[1]), "yours") == 1
    assert share(learner, views(unit(cups[2] + 0.1 * things[1])), third) >= 0.9


def test_what_is_unlike_every_prototype_is_unknown_even_at_the_mean_of_a_name(things, views):
    learner = Learner(DIM)
    for thing in things:
        teach(learner, views(thing, 5), "clutter")
    assert learner.predict_one(things.mean(axis=0)).label is None


def test_raising_the_threshold_is_stricter(things, views):
    learner = Learner(DIM)
    teach(learner, views(things[0]), "mug")
    samples = np.concatenate([views(things[0], 2, noise) for noise in np.linspace(0, 2, 30)])
    shares = []
    for threshold in 0.5, 0.75, 0.9:
        learner.tune(threshold=threshold)
        shares.append(share(learner, samples, "mug"))
    assert shares[0] > shares[1] > shares[2] > 0


def test_a_look_alike_shown_100_times_as_often_does_not_take_over(things, views):
    cups = unit(things[0] + 0.3 * things[1:3])
    learner = Learner(DIM)
    teach(learner, views(cups[0], 10), "rare")
    teach(learner, views(cups[1], 1000), "frequent")
    assert {learner.predict_one(x).best_label for x in views(cups[0])} == {"rare"}
    assert learner.state().readout["masses"][1] < 150


def test_long_teaching_does_not_turn_objects_unknown(things, views):
    learner = Learner(DIM)
    for _ in range(10):
        for number, thing in enumerate(things):
            teach(learner, views(thing, 15, noise=0.5), str(number))
    assert share(learner, views(things[0], 100, noise=0.5), "0") > 0.9


@pytest.mark.parametrize("frames", [1, 90])
def test_an_object_that_was_forgotten_can_be_taught_again(things, views, frames):
    learner = Learner(DIM)
    teach(learner, views(things[1]), "dog")
    for _ in range(10):
        teach(learner, views(things[0], frames, noise=0.1), "cat")
        learner.forget("cat")
    assert share(learner, views(things[0]), None) == 1
    teach(learner, things[:1], "cat")
    assert share(learner, views(things[0], noise=0.15), "cat") == 1
    assert_sound(learner)


@pytest.mark.parametrize(("noise", "frames"), [(0, 1), (0.05, 1), (0.1, 90), (0.3, 90)])
def test_corrections_take_effect_back_and_forth(things, views, noise, frames):
    learner = Learner(DIM)
    teach(learner, views(things[0], 90, noise), "cup")
    for name in "mug", "cup", "mug":
        for x in views(things[0], frames, noise):
            learner.correct(x, name)
        assert share(learner, views(things[0], noise=noise), name) >= 0.9
    assert_sound(learner)


def test_correcting_one_view_between_known_objects_leaves_their_other_views(things, views):
    learner = Learner(DIM)
    teach(learner, views(things[0]), "cup")
    teach(learner, views(things[1]), "mug")
    for name in "cup", "cup", "mug", "cup", "mug":
        learner.learn_one(things[2], name)
        learner.learn_one(things[2])
        assert learner.predict_one(things[2]).label == name
    assert share(learner, views(things[0]), "cup") == share(learner, views(things[1]), "mug") == 1


def test_many_backgrounds_are_one_name_and_do_not_swallow_an_object(things, views):
    learner = Learner(DIM)
    for wall in things[1:]:
        teach(learner, views(wall, 8, noise=0.15), BACKGROUND)
    for wall in things[1:]:
        assert share(learner, views(wall, noise=0.15), BACKGROUND) == 1
        assert share(learner, views(unit(wall + 0.8 * things[0])), None) == 1


def test_it_stays_sound_under_contradictions_merges_and_forgetting(random):
    learner = Learner(6, capacity=30)
    centres = random.normal(size=(3, 6))
    for step in range(10_000):
        x = centres[step % 3] + random.choice([0, 1e-4, 0.3]) * random.normal(size=6)
        learner.learn_one(x, str(random.integers(5)))
        if step % 3000 == 1500:
            learner.forget("0")
            learner.rename("1", "2")
    assert_sound(learner)


def test_a_memory_without_a_readout_gets_one_from_its_prototypes(things, views):
    plain = Learner(DIM, readout="winner")
    for number in range(3):
        teach(plain, views(things[number]), str(number))
    learner = Learner.from_state(plain.state(), readout="learned")
    assert share(learner, views(things[1]), "1") == share(learner, views(things[5]), None) == 1


def test_a_damaged_readout_is_refused(things):
    learner = Learner(DIM)
    teach(learner, things[:1], "mug")
    state = learner.state()
    for damage in {"precision": np.zeros(3)}, {"masses": np.array([np.nan])}:
        with pytest.raises(ReadoutError, match="damaged"):
            learner.restore(replace(state, readout=state.readout | damage))


def test_absorbing_equals_having_been_taught_both_and_a_second_time_adds_nothing(things, views):
    ours, theirs, both = Learner(DIM), Learner(DIM), Learner(DIM)
    lessons = [(ours, "Mug"), (ours, "key"), (theirs, "pen"), (theirs, "MUG")]
    for thing, (learner, name) in zip(things, lessons, strict=False):
        samples = views(thing, 10)
        teach(learner, samples, name)
        teach(both, samples, name)
    for _ in range(2):
        ours.absorb(theirs.state())
        assert ours.names == {"Mug": 2, "key": 1, "pen": 1}
        for key in "precision", "sums", "masses", "energies", "log_det":
            expected = both.state().readout[key]
            np.testing.assert_allclose(ours.state().readout[key], expected, atol=1e-8)
    theirs.absorb(ours.state())
    assert theirs.names == {"pen": 1, "MUG": 2, "key": 1}
    assert [share(theirs, views(things[i]), n) for i, n in [(0, "MUG"), (2, "pen")]] == [1, 1]
    assert_sound(theirs)


def test_unnamed_prototypes_make_way_for_absorbed_ones(things):
    ours, theirs = Learner(DIM, capacity=3), Learner(DIM, readout="winner")
    teach(ours, things[:3], None)
    teach(theirs, things[3:5], "mug")
    teach(theirs, things[5:], None)
    ours.absorb(theirs.state())
    np.testing.assert_allclose(ours.weights, things[2:5], atol=1e-6)
    assert ours.predict_one(things[3]).label == "mug"


@pytest.mark.parametrize(
    ("dim", "backbone", "count", "cause"),
    [(8, "a", 1, "8 features"), (DIM, "b", 1, "of b"), (DIM, "a", 2, "Raise capacity")],
)
def test_a_memory_that_does_not_fit_is_refused(things, dim, backbone, count, cause):
    ours, theirs = Learner(DIM, backbone="a", capacity=2), Learner(dim, backbone=backbone)
    teach(ours, things[:1], "mug")
    teach(theirs, np.eye(dim)[:count], "key")
    with pytest.raises(MergeError, match=cause):
        ours.absorb(theirs.state())
    assert ours.names == {"mug": 1}
