import pytest

from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.tracklet import add_up


def look(confidence, name="mug"):
    return Detection(name if confidence >= 0.5 else None, name, confidence, (0, 0, 9, 9))


def answer(*looks, whole=None, shown=None):
    return add_up(looks, whole or [True] * len(looks), shown, 0.5)


def test_looks_that_agree_are_surer_than_each_alone_but_not_as_if_independent():
    independent = 0.8**3 / (0.8**3 + 0.2**3)
    assert 0.85 < answer(*[look(0.8)] * 3).confidence < independent - 0.05
    assert answer(*[look(0.3)] * 3).confidence < 0.25


def test_looks_that_name_different_objects_leave_doubt():
    assert answer(look(0.9), look(0.9, "jug"), look(0.9), look(0.9, "jug")).confidence < 0.6


def test_an_object_that_has_come_in_is_not_held_back_by_the_looks_at_a_part_of_it():
    looks = look(0.05), look(0.1), look(0.8)
    assert answer(*looks).label is None
    assert answer(*looks, whole=[False, False, True]).label == "mug"


@pytest.mark.parametrize("shown", ["mug", None])
def test_a_name_is_easier_to_keep_than_to_get(shown):
    assert answer(look(0.6), look(0.3), shown=shown).label == shown
