"""One suite for every backend that can run without a chip. Expected values are worked by hand."""

import warnings
from contextlib import ExitStack, closing

import numpy as np
import pytest

from clp_snn_ros import Learner
from clp_snn_ros.backends.selftest import self_test
from clp_snn_ros.learning.backend import BackendError, open_backend
from clp_snn_ros.learning.settings import BACKENDS, LearnerSettings

pytestmark = pytest.mark.parametrize("name", [name for name in BACKENDS if name != "loihi2"])

# A, B and C are unit vectors with A.B = 0.8, A.C = 0 and B.C = 0.6.
A = np.float32([0.6, -0.8, 0.0])
B = np.float32([0.48, -0.64, -0.6])
C = np.float32([0.0, 0.0, -1.0])


def same(actual, expected, name, steps=2):
    """Equal in float, and within the rounding of a few int8 steps otherwise."""
    np.testing.assert_allclose(actual, expected, atol=1e-6 if name == "sim" else steps / 128)


@pytest.fixture
def learner(name):
    with ExitStack() as stack:
        yield lambda dim=3, **settings: stack.enter_context(
            Learner(dim, backend=name, readout="winner", **settings)
        )


def teach(learner, *lessons):
    return [learner.learn_one(x, label).outcome.value for x, label in lessons]


def test_rule_paper_is_algorithm_1(learner, name):
    def spread(vectors):  # Each feature as four of half its size, clear of saturation.
        return np.repeat(vectors, 4, axis=-1) / 2

    paper = learner(12, rule="paper")
    steps = [
        (A, "a", "allocated", [A]),
        (B, "a", "rewarded", [[0.6, -0.8, -0.3]]),  # g = 2, w += (B - 0.8 w) / 2
        (A, "a", "rewarded", [[0.6, -0.8, -0.2]]),  # g = 3, w += (A - 1.0 w) / 3
        (B, "b", "punished", [[0.636, -0.848, 0.008]]),  # g = 2, w -= (B - 0.92 w) / 2
        (A, "b", "punished", [[0.71016, -0.94688, 0.01648]]),  # g = 1, w -= A - 1.06 w
        (C, "c", "allocated", [[0.71016, -0.94688, 0.01648], C]),
    ]
    for x, label, outcome, weights in steps:
        assert teach(paper, (spread(x), label)) == [outcome]
        same(paper.weights, spread(weights), name, steps=3)  # A full step doubles an error.
    assert paper.state().goodness.tolist() == [1, 1]


def test_rule_adaptive_moves_on_a_hit_and_allocates_on_a_miss(learner, name):
    adaptive = learner()
    outcomes = teach(adaptive, (A, "a"), (B, "a"), (B, "b"), (C, None))
    assert outcomes == ["allocated", "rewarded", "allocated", "allocated"]
    same(adaptive.weights, [[0.6, -0.8, -0.3], B, C], name)
    assert adaptive.state().goodness.tolist() == [2, 1, 1]


def test_rule_imprint_freezes_a_prototype_until_it_is_recycled(learner, name):
    imprint = learner(rule="imprint", capacity=2)
    assert teach(imprint, (A, "a"), (B, "a"), (C, None)) == ["allocated", "kept", "allocated"]
    same(imprint.weights, [A, C], name)
    assert teach(imprint, (-B, "d")) == ["recycled"]
    same(imprint.weights, [A, -B], name)
    assert imprint.predict_one(-B).label == "d"
    assert imprint.predict_one(C).label is None


def test_competition_gives_the_winners_the_nearest_and_every_similarity(name):
    with closing(open_backend(3, LearnerSettings(backend=name, inhibition="hub"))) as backend:
        backend.write(np.float32([C, A, -A, A]), np.int64([1, 5, 1, 1]))
        fired, nearest, similarity = backend.compete(B)
        assert (list(fired), nearest) == ([1, 3], 1)
        same([similarity, *backend.similarities()], [0.8, 0.6, 0.8, -0.8, 0.8], name)

        backend.set_threshold(0.85)
        fired, nearest, _ = backend.compete(B)
        assert (list(fired), nearest) == ([], 1)

        backend.imprint(1)
        assert list(backend.compete(B)[0]) == [1]
        weights, goodness = backend.read()
        same(weights, [C, B, -A, A], name)
        assert goodness.tolist() == [1, 1, 1, 1]


def test_a_loaded_learner_goes_on_exactly_as_one_that_never_stopped(learner, tmp_path):
    random = np.random.default_rng(1)
    centres = random.normal(size=(3, 37))
    lessons = [(centres[i % 3] + 0.4 * random.normal(size=37), str(i % 3)) for i in range(24)]
    unbroken = learner(37)
    teach(unbroken, *lessons[:12])
    unbroken.save(tmp_path / "memory")
    with Learner.load(tmp_path / "memory") as loaded:
        loaded.predict_one(centres[0])  # A prediction must leave no trace either.
        assert teach(loaded, *lessons[12:]) == teach(unbroken, *lessons[12:])
        assert unbroken.state().goodness.max() > 4
        np.testing.assert_array_equal(loaded.weights, unbroken.weights)


def test_a_memory_moves_between_backends(name, tmp_path):
    with Learner(3, backend="sim", readout="winner") as teacher:
        teach(teacher, (A, "a"), (B, "a"), (C, "c"))
        teacher.save(tmp_path / "memory")
    with Learner.load(tmp_path / "memory", backend=name) as pupil:
        assert [pupil.predict_one(x).label for x in (A, C, -A)] == ["a", "c", None]
        teach(pupil, (-A, "d"))
        pupil.save(tmp_path / "memory")
    with Learner.load(tmp_path / "memory", backend="sim_int8") as third:
        assert [third.predict_one(x).label for x in (A, C, -A)] == ["a", "c", "d"]


@pytest.mark.parametrize("threshold", [0.0, 0.9995, 1.0])
def test_only_the_integer_ramp_refuses_an_extreme_threshold(learner, name, threshold):
    running = learner()
    if name == "sim":
        running.tune(threshold=threshold)
    else:
        with pytest.raises(BackendError, match=r"cannot express.*Choose"):
            running.tune(threshold=threshold)
    assert running.settings.threshold == (threshold if name == "sim" else 0.75)


def test_endless_punishment_leaves_finite_weights(learner, name):
    paper = learner(rule="paper")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # The reward leaves a norm above 1, and each punishment then takes n to n + n^2 - 1.
        teach(paper, (A, "a"), (B, "a"), *[([0.6, -0.8, -0.3], "b")] * 12)
    assert np.abs(paper.weights).max() <= (1000 if name == "sim" else 1)
    assert sum("diverged" in str(warning.message) for warning in caught) == (name == "sim")


def test_the_self_test_passes(name):
    assert self_test(name).startswith(f"{name} and ")
