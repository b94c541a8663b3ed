import numpy as np
import pytest

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.teaching.filing import file_request
from clp_snn_ros.teaching.settings import QuestionSettings

MUG, PEN = np.eye(8, dtype=np.float32)[:2]


@pytest.fixture
def memory():
    memory = Memory(":memory:", LearnerSettings(threshold=0.75))
    memory.expect(8, "")
    yield memory
    memory.close()


def file(memory, looks, track, *, question_id=0, apart=(), may_open=True):
    samples = [Sample(track, looks, track=track)]
    return file_request(memory, samples, question_id, apart, may_open, QuestionSettings())


def test_an_object_seen_again_joins_its_question_even_when_none_may_open(memory):
    first = file(memory, MUG, 1)
    assert file(memory, MUG, 2, may_open=False) == first
    assert file(memory, PEN, 3, may_open=False) == 0
    assert [question.sightings for question in memory.questions] == [2]


def test_a_look_alike_that_stood_beside_it_gets_a_question_of_its_own(memory):
    first = file(memory, MUG, 1)
    assert file(memory, MUG, 2, apart=[first]) not in (0, first)


def test_a_track_that_was_taken_for_its_neighbour_leaves_that_question(memory):
    first = file(memory, MUG, 1)
    assert file(memory, MUG, 2) == first
    assert file(memory, MUG, 2, apart=[first]) not in (0, first)


def test_a_skipped_object_is_not_asked_about_again_though_it_turns(memory):
    first = file(memory, MUG, 1)
    memory.skip(first)
    assert file(memory, PEN, 1, question_id=first, may_open=False) == 0
    assert file(memory, PEN, 1) == 0
    assert not memory.questions
