"""Names and confidences for samples written by hand, each with the learner's answer to it."""

from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.results import Prediction
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.vectors import unit

MUG, JUG, WALL, OTHER = unit(np.random.default_rng(0).standard_normal((4, 384)))


def named(*sights):
    """A sight is a sample, its objectness, and the learner's name, score and prototype."""
    answers = iter(Prediction(None, name, score, 0, score, won) for *_, name, score, won in sights)
    memory = SimpleNamespace(
        is_blank=False,
        learner=SimpleNamespace(predict_one=lambda _: next(answers)),
        cues=lambda: {"mug": MUG, "jug": JUG, BACKGROUND: WALL},
        settings=SimpleNamespace(min_confidence=0.5),
    )
    samples = [(objectness, unit(sample)) for sample, objectness, *_ in sights]
    return name_each(memory, [Candidate((0, 0, 9, 9), o, x, x) for o, x in samples])


@pytest.mark.parametrize(
    ("sample", "learners_name", "prototype", "expected"),
    [
        pytest.param(MUG, "jug", None, "mug", id="a novel sample goes to the far nearer cue"),
        pytest.param(MUG, "jug", 7, "jug", id="not if a prototype fired, as after a correction"),
        pytest.param(MUG, BACKGROUND, None, BACKGROUND, id="nor if it was ignored"),
        pytest.param(WALL + JUG / 2, "jug", None, "jug", id="and never to the background"),
        pytest.param(MUG, "pen", None, "pen", id="a name without a cue stands"),
    ],
)
def test_the_name_is_the_learners_unless_it_guesses(sample, learners_name, prototype, expected):
    [detection] = named((sample, 0.9, learners_name, 0.4, prototype))
    assert detection.best_label == expected


def test_a_better_candidate_takes_confidence_away_but_a_faint_one_does_not():
    doubtful = MUG + 1.5 * OTHER, 0.9, "mug", 0.45, None
    [alone] = named(doubtful)
    beside_faint, _ = named(doubtful, (MUG + OTHER, 0.2, "mug", 0.6, None))
    beside_solid, _ = named(doubtful, (MUG + OTHER, 0.9, "mug", 0.6, None))
    assert beside_faint.confidence == pytest.approx(alone.confidence)
    assert beside_solid.confidence < 0.5 < alone.confidence
