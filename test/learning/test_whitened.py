"""The network of scenes. Expected values are worked out with NumPy from docs/readout.md."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from clp_snn_ros import Learner
from clp_snn_ros.learning.names import BACKGROUND

DIM = 384
BACKENDS = ["sim", "sim_int8", "spiking", "lava"]


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def look_alikes(seed=0, count=4):
    """A function that gives views of things which share more than they differ."""
    random = np.random.default_rng(seed)
    kind, *own = unit(random.normal(size=(count + 1, DIM)))
    return lambda n, views=10: unit(
        kind + 0.9 * own[n] + 0.6 * unit(random.normal(size=(views, DIM)))
    )


def taught(lessons, **settings):
    learner = Learner(DIM, readout="whitened", **settings)
    for name, views in lessons:
        learner.learn_lesson(views, name)
    return learner


def test_activations_are_those_of_the_formulas():
    views = look_alikes()
    first, second, other, [x] = views(0), views(0), views(1), views(0, 1)
    learner = taught([("a", first), ("b", other), ("a", second)])

    old, step, b = (1.2 * unit(rows.sum(axis=0)) for rows in (first, second, other))
    weights = np.array([old + (step - (old @ step) * old) / 2, b])  # The paper's rule, with g = 2.
    np.testing.assert_allclose(learner.weights, weights, atol=1e-6)
    rows, w = np.vstack([first, second, other]), unit(weights)
    precision = np.linalg.inv(np.eye(DIM) + rows.T @ rows / 4)
    energies = np.diag(w @ precision @ w.T) * (np.array([20, 20]) / 100 / 2) ** 0.25
    a, b = 0.5 * w @ precision @ x / energies / np.sqrt(x @ precision @ x)
    prediction, runner_up, second_score, lead = learner.contest(x)
    assert (prediction.label, runner_up) == ("a", "b")
    expected = a, b, a - (1.25 + 0.3) * max(b, 0) - 0.335 * 0.75
    assert (prediction.score, second_score, lead) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_winner_gives_the_name_and_none_fires_for_a_stranger(backend):
    views = look_alikes()
    lessons = [(name, views(n)) for _ in range(3) for n, name in enumerate("abc")]
    tests = np.vstack([views(n, 2) for n in range(3)])
    exact = [each.score for each in taught(lessons).predict_many(tests)]
    with taught(lessons, backend=backend) as learner:
        answers, state = learner.predict_many(tests), learner.state()
        stranger = learner.predict_one(look_alikes(seed=1)(0, 1))
        assert learner.predict_one(views(3, 1)).label is None  # An untaught look-alike.
    assert [each.label for each in answers] == list("aabbcc")
    assert [each.prototype for each in answers] == state.ids.repeat(2).tolist()
    assert [each.score for each in answers] == pytest.approx(exact, abs=0.04)
    assert (stranger.label, stranger.prototype) == (None, None)


def test_spiking_and_int8_learn_the_same_bits():
    views = look_alikes()
    lessons = [("ab"[n % 2], views(n % 2)) for n in range(8)]
    one, other = (taught(lessons, backend=name) for name in ("sim_int8", "spiking"))
    np.testing.assert_array_equal(one.weights, other.weights)
    tests = views(0)
    assert one.predict_many(tests) == other.predict_many(tests)


@pytest.mark.parametrize("backend", BACKENDS[:3])
def test_with_scrambled_weights_nothing_is_named(backend):
    views = look_alikes()
    learner = taught([("a", views(0)), ("b", views(1))], backend=backend)
    assert {each.label for each in learner.predict_many(views(0))} == {"a"}
    state = learner.state()
    learner.restore(
        replace(state, weights=np.random.default_rng(0).permuted(state.weights, axis=1))
    )
    assert {each.label for each in learner.predict_many(views(0))} == {None}


def test_a_name_has_one_prototype_and_scenery_one_for_each_thing():
    views, wall, floor = look_alikes(), look_alikes(1), look_alikes(2)
    lessons = [("a", views(0))] * 5 + [(BACKGROUND, each(0)) for each in (wall, floor, wall)]
    learner = taught(lessons)
    assert learner.names == {"a": 1, BACKGROUND: 2}
    assert learner.predict_one(floor(0, 1)).label == BACKGROUND


def test_a_name_that_is_shown_a_hundred_times_as_often_crowds_out_no_other():
    views = look_alikes()
    learner = taught([("a", views(0, 3000)), ("b", views(1, 30))])
    assert [learner.predict_one(views(n, 1)).label for n in (0, 1)] == ["a", "b"]


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
def test_unlearning_a_name_is_as_if_it_had_never_been_taught(backend):
    views = look_alikes()
    kept, wrong = [("a", views(0)), ("c", views(2)), ("a", views(0))], [views(1, 90), views(1, 40)]
    learner = taught([("b", wrong[0]), *kept, ("b", wrong[1])], backend=backend)
    assert not learner.has_heard({"b": wrong[:1]})
    assert learner.has_heard({"b": wrong})
    learner.unlearn({"b": wrong})
    never = taught(kept, backend=backend)
    np.testing.assert_array_equal(learner.weights, never.weights)
    np.testing.assert_allclose(
        *(x.state().readout["precision"] for x in (learner, never)), atol=1e-5
    )


def test_a_rejected_view_is_unknown_until_it_is_taught():
    views = look_alikes()
    learner, [x] = taught([("a", views(0))]), views(0, 1)
    learner.reject(x)
    assert learner.predict_one(x).label is None
    learner.learn_one(x, "a")
    assert (learner.predict_one(x).label, len(learner)) == ("a", 1)


def test_it_is_saved_copied_merged_and_read_by_the_other_readouts(tmp_path):
    views = look_alikes()
    ours, theirs, tests = taught([("a", views(0))]), taught([("b", views(1))]), views(1, 3)
    ours.absorb(theirs.state())
    ours.save(tmp_path / "memory")
    answers = ours.predict_many(tests)
    assert {each.label for each in answers} == {"b"}
    for again in (Learner.load(tmp_path / "memory"), copy.deepcopy(ours)):
        assert again.predict_many(tests) == answers
    for readout in ("winner", "learned"):
        assert Learner.load(tmp_path / "memory", readout=readout).predict_one(tests[0])[1] == "b"
