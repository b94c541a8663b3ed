import numpy as np
import pytest

from clp_snn_ros.backends.fixed_point import Ramp, quantise
from clp_snn_ros.backends.int8 import Int8Backend
from clp_snn_ros.backends.selftest import self_test
from clp_snn_ros.learning.backend import BackendError, open_backend
from clp_snn_ros.learning.settings import LearnerSettings


@pytest.fixture(params=["sim_int8", "spiking"])
def holding(request):
    def backend_with(weights, goodness=1):
        backend = open_backend(len(weights[0]), LearnerSettings(backend=request.param))
        backend.write(np.float32(weights) / 128, np.full(len(weights), goodness))
        return backend

    return backend_with


def test_values_round_at_scale_128_and_saturate():
    values = np.float32([0.3, -0.3, 0.003, 1.0, -1.0, 7.0, -7.0])
    assert quantise(values).tolist() == [38, -38, 0, 127, -128, 127, -128]


def test_the_ramp_ends_on_the_threshold():
    # 0.75 is 12288 of 16384, and the 4096 that remain make 11 steps of 372.
    assert Ramp.for_threshold(0.75) == (12288 + 11 * 372, 372)


def test_prototypes_that_cross_on_one_tick_fire_together(holding):
    # With x = (-128, 0), y = 13056, 13312, 13184 and 12928. Tick 9 takes 13032 up to 13403.
    backend = holding([[-102, 0], [-104, 0], [-103, 0], [-101, 0]])
    assert backend.compete(np.float32([-1, 0])) == ([0, 1, 2], 1, 13312 / 16384)


@pytest.mark.parametrize(("weight", "fired"), [(-96, [0]), (-95, [])])
def test_a_prototype_on_the_threshold_fires_and_one_below_does_not(holding, weight, fired):
    assert holding([[weight, 0]]).compete(np.float32([-1, 0]))[0] == fired


@pytest.mark.parametrize(("draw", "expected"), [(0, [101, 63]), (100, [102, 63]), (127, [102, 64])])
def test_one_draw_rounds_every_weight(holding, draw, expected):
    # x = (128 * 0.8, 128 * 0.6) = (102, 77) and y = 14206 / 16384. With alpha = 1/4 the exact
    # weights are 97 + (102 - 97 y) / 4 = 101.47 and 56 + (77 - 56 y) / 4 = 63.11.
    backend = holding([[97, 56]], goodness=3)
    backend.compete(np.float32([0.8, 0.6]))
    backend.reinforce(0, +1, draw)
    assert (backend.read()[0][0] * 128).tolist() == expected


def test_rounding_is_unbiased_over_the_draws(holding):
    weights = []
    for draw in range(128):
        backend = holding([[97, 56]], goodness=3)
        backend.compete(np.float32([0.8, 0.6]))
        backend.reinforce(0, +1, draw)
        weights.append(backend.read()[0][0] * 128)
    y = (97 * 102 + 56 * 77) / 16384
    exact = [97 + (102 - 97 * y) / 4, 56 + (77 - 56 * y) / 4]
    np.testing.assert_allclose(np.mean(weights, axis=0), exact, atol=1 / 128)


def test_weights_saturate_instead_of_wrapping(holding):
    backend = holding([[127, -128]])
    backend.compete(np.float32([0.6, -0.8]))
    backend.reinforce(0, -1, 127)
    assert (backend.read()[0] * 128).tolist() == [[127, -128]]


def test_the_self_test_notices_a_backend_that_clips_negative_features(monkeypatch):
    compete = Int8Backend.compete
    monkeypatch.setattr(Int8Backend, "compete", lambda self, x: compete(self, x.clip(0)))
    with pytest.raises(BackendError, match="Self-test failed"):
        self_test("spiking")
