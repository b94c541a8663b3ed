"""The backends against each other on ETH-80."""

import numpy as np
import pytest

from clp_snn_ros import Backbone, Learner
from clp_snn_ros.experiments.data.datasets import read_clips
from clp_snn_ros.experiments.data.feature_cache import extract
from clp_snn_ros.learning.settings import RULES


@pytest.fixture(scope="module")
def lessons(test_data):
    """The 512 frames of the first clips of 32 objects, which are in groups of ten look-alikes."""
    clips = read_clips(test_data / "eth80", "object").train[:32]
    frames = [(frame, clip.label) for clip in clips for frame in clip.frames]
    features = extract([frame for frame, _ in frames], Backbone(threads=1))
    assert len(frames) >= 500
    assert features.min() < 0
    return [(x, label) for x, (_, label) in zip(features, frames, strict=True)]


def run(lessons, **settings):
    with Learner(len(lessons[0][0]), readout="winner", **settings) as learner:
        steps = [(learner.predict_one(x), learner.learn_one(x, label)) for x, label in lessons]
        return steps, learner.weights


@pytest.mark.parametrize(
    ("backend", "rule"), [*(("spiking", rule) for rule in RULES), ("lava", "imprint")]
)
def test_answers_and_weights_equal_sim_int8s(lessons, backend, rule):
    steps, weights = run(lessons, backend=backend, rule=rule)
    expected_steps, expected_weights = run(lessons, backend="sim_int8", rule=rule)
    assert len({prediction.label for prediction, _ in steps}) > 10
    assert steps == expected_steps
    np.testing.assert_array_equal(weights, expected_weights)
