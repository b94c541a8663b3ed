"""Names and confidences for samples written by hand, from a real memory."""

import numpy as np
import pytest

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.storage.database import IN_MEMORY
from clp_snn_ros.scene.detector import GIVEN, Candidate
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.vectors import unit

MUG, JUG, OTHER = np.eye(3, 384, dtype=np.float32)


@pytest.fixture
def memory():
    memory = Memory(IN_MEMORY, LearnerSettings())
    memory.expect(384, "backbone+scene-test")
    memory.add_lesson("mug", [MUG] * 10, cue=JUG)  # The cues are swapped, and must have no say.
    memory.add_lesson("jug", [JUG] * 10, cue=MUG)
    return memory


def named(memory, *sights):
    return name_each(memory, [Candidate((0, 0, 9, 9), o, unit(x), unit(x)) for x, o in sights])


def test_the_name_is_that_of_the_winning_prototype_whatever_the_cues_say(memory):
    assert [d.label for d in named(memory, (MUG, 0.9), (JUG, 0.9))] == ["mug", "jug"]


def test_what_fires_no_prototype_or_fires_two_alike_is_unknown(memory):
    faint, both = (named(memory, (x, GIVEN))[0] for x in (MUG + 9 * OTHER, MUG + JUG + OTHER))
    assert (faint.label, faint.best_label, both.label) == (None, "mug", None)


def test_a_doubtful_box_loses_beside_a_better_one_and_a_copy_does_not(memory):
    doubtful, plain = (MUG + 2.4 * OTHER, 0.9), (MUG + OTHER / 2, 0.9)
    assert named(memory, doubtful)[0].label == "mug"
    assert named(memory, doubtful, plain)[0].label is None
    assert named(memory, plain, (MUG, 0.9))[0] == named(memory, plain)[0]


def test_a_box_that_may_hold_no_object_is_less_sure_than_a_given_one(memory):
    faint, solid, given = (named(memory, (MUG + 2 * OTHER, o))[0] for o in (0.1, 0.8, GIVEN))
    assert faint.confidence < solid.confidence < given.confidence
