import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clp_snn_ros import Learner
from clp_snn_ros.learning.settings import RULES

A, B = np.float32([0.6, -0.8, 0.0]), np.float32([0.48, -0.64, -0.6])


def events(learner):
    """Each tick on which anything but an input fired."""
    found = {}
    for tick, spikes in enumerate(learner.backend.network.raster):
        fired = spikes._replace(inputs=None, prototypes=spikes.prototypes.tolist())._asdict()
        if active := {name: value for name, value in fired.items() if value}:
            found[tick] = active
    return found


@pytest.mark.parametrize("rule", RULES)
@given(
    dim=st.integers(1, 70),
    capacity=st.integers(1, 30),
    threshold=st.floats(0.01, 0.99),
    spread=st.sampled_from([0.05, 0.4, 1.5]),
    inhibition=st.sampled_from(["all_to_all", "hub"]),
    seed=st.integers(0, 2**32 - 1),
)
def test_winners_and_weights_equal_sim_int8s_to_the_bit(rule, dim, spread, **settings):
    random = np.random.default_rng(settings["seed"])
    centres = random.normal(size=(4, dim))
    spiking, one_pass = (
        Learner(dim, backend=backend, rule=rule, readout="winner", **settings)
        for backend in ("spiking", "sim_int8")
    )
    for _ in range(60):
        x = centres[random.integers(4)] + spread * random.normal(size=dim)
        label = random.choice(["a", "b", "c", None])
        assert spiking.predict_one(x) == one_pass.predict_one(x)
        assert spiking.learn_one(x, label) == one_pass.learn_one(x, label)
    np.testing.assert_array_equal(spiking.weights, one_pass.weights)
    np.testing.assert_array_equal(spiking.state().goodness, one_pass.state().goodness)


def test_novelty_runs_through_the_detector_and_the_modulator_to_a_forced_spike():
    learner = Learner(3, backend="spiking")
    learner.learn_one(A, "a")
    assert events(learner) == {12: {"novelty": True}, 13: {"modulator": 1}, 14: {"prototypes": [0]}}


def test_a_known_sample_fires_on_the_ramp_and_feedback_is_a_signed_id():
    learner = Learner(3, backend="spiking", rule="paper")
    learner.learn_one(A, "a")
    learner.learn_one(B, "b")
    # y = 77 * 61 + 102 * 82 = 13061, and ceil((16380 - 13061) / 372) = 9.
    assert events(learner) == {9: {"prototypes": [0]}, 13: {"modulator": -1}}


@pytest.mark.parametrize(
    ("inhibition", "expected"),
    [
        ("all_to_all", {9: {"prototypes": [0]}}),
        ("hub", {9: {"prototypes": [0]}, 10: {"prototypes": [1], "hub": True}, 11: {"hub": True}}),
    ],
)
def test_inhibition_through_the_hub_comes_one_tick_later(inhibition, expected):
    learner = Learner(2, backend="spiking", inhibition=inhibition)
    # y = 13312, 12928 and 12544 would fire on ticks 9, 10 and 11.
    learner.backend.write(np.float32([[-104, 0], [-101, 0], [-98, 0]]) / 128, np.ones(3, np.int64))
    assert learner.backend.compete(np.float32([-1, 0]))[0] == [0]
    assert events(learner) == expected


def test_operations_are_counted():
    learner = Learner(3, backend="spiking")
    learner.learn_one(A, "a")
    # 2 inputs reach the detector, it the modulator, and that the new neuron, whose spike reaches
    # itself and the detector.
    counts = {"ticks": 20, "spikes": 5, "synaptic_ops": 6, "learning_ops": 3, "weight_updates": 3}
    assert learner.backend.health() == counts
