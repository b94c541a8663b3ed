from contextlib import closing

import numpy as np
import pytest
from support.vectors import DIM, samples, view

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.history import UNDO_DEPTH
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.teaching.settings import QuestionSettings

MUG, KEYS, BOOK, WALL = range(4)


@pytest.fixture(params=["learned", "winner"])
def start(request, tmp_path):
    """Starts a robot, stopping the one before."""
    started = []

    def start(capacity=100):
        if started:
            started.pop().close()
        settings = LearnerSettings(readout=request.param, capacity=capacity)
        started.append(Memory(tmp_path / "memory.db", settings))
        started[0].expect(DIM, "toy")
        return started[0]

    yield start
    started.pop().close()


def name_of(memory, thing):
    return memory.learner.predict_one(view(thing, 99)).label


def see(memory, thing, room=20, **fields):
    """What the nodes do with a steady view that has no label."""
    frames = samples(thing, **fields)
    for frame in frames:
        memory.reward(frame, "")
    return memory.ask(frames, 0, QuestionSettings(max_questions=room))


def test_one_answer_after_a_restart_names_all_that_was_learned_from_the_object(start):
    question = see(start(), MUG)
    memory = start()
    memory.answer(question.id, "mug")
    assert name_of(memory, MUG) == "mug"
    assert memory.objects == {"mug": len(memory.learner)}
    assert [picture.jpeg for picture in memory.pictures["mug"]] == [b"picture of 0"]
    assert memory.questions == []


def test_an_object_that_comes_back_joins_its_open_question(start):
    memory = start()
    first, other, again = see(memory, MUG), see(memory, KEYS), see(memory, MUG, start=10)
    assert again.id == first.id != other.id
    assert again.sightings == 2


def test_two_cameras_do_not_share_questions(start):
    memory = start()
    assert see(memory, MUG, camera="/head").id != see(memory, MUG, camera="/wrist").id


def test_ignored_background_raises_no_question_again_and_is_no_object(start):
    memory = start()
    memory.answer(see(memory, WALL).id, None)
    memory = start()
    assert see(memory, WALL, start=10) is None
    assert name_of(memory, WALL) == BACKGROUND
    assert memory.objects == {}
    assert see(memory, MUG) is not None


def test_the_question_seen_least_recently_gives_way(start):
    memory = start()
    mug, _, _, book = (see(memory, thing, room=2) for thing in (MUG, KEYS, MUG, BOOK))
    assert [question.id for question in memory.questions] == [mug.id, book.id]


def test_a_late_answer_does_not_name_the_successor_of_a_recycled_prototype(start):
    memory = start(capacity=2)
    question = see(memory, MUG)
    see(memory, KEYS)
    see(memory, BOOK)  # Takes the slot of the mug's prototype.
    memory.answer(question.id, "mug")
    assert [name_of(memory, thing) for thing in (MUG, KEYS, BOOK)] == ["mug", None, None]


def test_teaching_an_object_closes_its_question_and_undo_opens_it_again(start):
    memory = start()
    mug, keys = see(memory, MUG), see(memory, KEYS)
    memory.teach(samples(MUG, start=10), "mug")
    assert [question.id for question in memory.questions] == [keys.id]
    book = see(memory, BOOK)
    memory.undo()
    assert {question.id for question in memory.questions} == {mug.id, keys.id, book.id}
    assert name_of(memory, MUG) is None


def test_test_frames_are_neither_asked_about_nor_taught(start):
    memory = start()
    assert memory.ask(samples(MUG, test=True), 0, QuestionSettings()) is None
    with pytest.raises(ClpSnnError, match="frames"):
        memory.teach(samples(MUG, test=True), "mug")


def test_spellings_of_one_name_are_one_object(start):
    memory = start()
    for number, spelling in enumerate(("Mug", "mug ", "MUG")):
        memory.teach(samples(MUG, start=10 * number), spelling)
    assert list(memory.objects) == ["Mug"]


def test_names_are_stored_as_text(start):
    name = "'); DROP TABLE names; -- 杯子 =1+1"
    start().teach(samples(MUG), name)
    assert name_of(start(), MUG) == name


def test_renaming_onto_another_object_needs_merge(start):
    memory = start()
    memory.teach(samples(MUG), "mug")
    memory.teach(samples(KEYS), "keys")
    with pytest.raises(ClpSnnError, match="another object"):
        memory.rename("keys", "MUG")
    memory.rename("keys", "MUG", merge=True)
    assert name_of(memory, KEYS) == name_of(memory, MUG) == "mug"
    assert len(memory.pictures["mug"]) == 2


def test_undo_walks_back_through_the_changes_across_restarts(start):
    memory = start()
    memory.teach(samples(MUG), "mug")
    weights = memory.learner.weights
    memory.rename("mug", "cup")
    memory.forget("cup")
    assert name_of(memory, MUG) is None
    assert start().undo() == "Undone: forget “cup”."
    memory = start()
    assert name_of(memory, MUG) == "cup"
    memory.undo()
    assert (name_of(memory, MUG), len(memory.pictures["mug"])) == ("mug", 1)
    np.testing.assert_array_equal(memory.learner.weights, weights)


def test_undo_history_is_bounded(start):
    memory = start()
    for thing in range(UNDO_DEPTH + 2):
        memory.teach(samples(thing, 1), f"thing {thing}")
    for _ in range(UNDO_DEPTH):
        memory.undo()
    with pytest.raises(ClpSnnError, match="nothing to undo"):
        memory.undo()
    assert list(memory.objects) == ["thing 0", "thing 1"]


def test_undo_refuses_a_revision_that_another_operator_has_overtaken(start):
    memory = start()
    memory.teach(samples(MUG), "mug")
    mine = memory.revision.id
    memory.undo()
    memory.teach(samples(KEYS), "keys")
    with pytest.raises(ClpSnnError, match="keys"):
        memory.undo(mine)


def test_labels_from_the_topic_are_an_undo_step_of_their_own(start):
    memory = start()
    memory.teach(samples(MUG), "mug")
    for frame in samples(KEYS):
        memory.reward(frame, "keys")
    memory.undo()
    assert list(memory.objects) == ["mug"]


def test_a_request_sent_again_after_a_restart_is_applied_once(start):
    reply = start().teach(samples(MUG), "mug", "request 1")
    memory = start()
    steps = memory.learner.steps
    assert memory.teach([], "mug", "request 1") == reply
    assert memory.learner.steps == steps


def test_a_name_that_finds_no_room_is_refused_and_changes_nothing(start):
    memory = start(capacity=1)
    memory.teach(samples(MUG), "mug")
    question = see(memory, KEYS)
    with pytest.raises(ClpSnnError, match="capacity"):
        memory.answer(question.id, "keys")
    assert memory.questions == [question]
    assert list(memory.objects) == ["mug"]


def test_a_merge_hands_over_objects_with_their_pictures(start):
    with closing(Memory(":memory:", LearnerSettings())) as other:
        other.expect(DIM, "toy")
        other.teach(samples(KEYS), "keys")
        other.teach(samples(MUG, start=20), "MUG")
        exported = other.export()
    memory = start()
    memory.teach(samples(MUG), "mug")
    assert memory.merge(exported) == "Done: merge a memory with 1 new object."
    assert [name_of(memory, thing) for thing in (MUG, KEYS)] == ["mug", "keys"]
    assert memory.pictures["keys"][0].jpeg == b"picture of 1"


def test_another_backbone_is_refused(start):
    start().teach(samples(MUG), "mug")
    with pytest.raises(ClpSnnError, match=r"backbone toy .* not other"):
        start().expect(DIM, "other")
