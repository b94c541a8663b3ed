import numpy as np
import pytest

from clp_snn_ros.learning.learner import Prediction
from clp_snn_ros.learning.smoothing import Smoother


def shown(answers, angles=None, frames=5, confidence=0.3):
    """A capital is a recognised name, a small letter the best name of an unknown frame."""
    smoother, result = Smoother(frames), ""
    for letter, angle in zip(answers, angles or [0] * len(answers), strict=True):
        label = letter if letter.isupper() else None
        prediction = Prediction(label, letter.upper(), 0, confidence, 0, None)
        x = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        result += smoother.update(x, prediction) or "-"
    return result


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ("AAaAaaAA", "AAAAAAAA"),
        ("aaaAaaAa", "--------"),
        ("AAaaaaaa", "AAAAAA--"),
        ("AAAAABAA", "AAAAA-AA"),
        ("AAAAAbbb", "AAAAA---"),
        ("AAAAABBBB", "AAAAA--BB"),
    ],
)
def test_a_steady_view_gets_a_steady_name_and_never_another_frames(answers, expected):
    assert shown(answers) == expected


def test_a_jump_starts_afresh():
    assert shown("AAAABB", [0, 0, 0, 0, 60, 60]) == "AAAABB"
    assert shown("AAAAaa", [0, 0, 0, 0, 60, 60]) == "AAAA--"


def test_a_jump_is_judged_against_the_streams_own_motion():
    assert shown("AAAAaa", [0, 1, 2, 3, 28, 29]) == "AAAA--"
    assert shown("AAAAaa", [0, 25, 50, 75, 100, 125]) == "AAAAAA"


def test_one_frame_means_no_smoothing():
    assert shown("AaABbA", frames=1) == "A-AB-A"


def test_a_name_is_not_carried_onto_a_frame_that_is_surely_unknown():
    assert shown("AAAaa", confidence=0.01) == "AAA--"
