import pytest
from support.memories import assert_same_knowledge, name_of, open_memory, see, views
from support.vectors import samples

from clp_snn_ros import Learner
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.lessons import MAX_VIEWS
from clp_snn_ros.memory.samples import RecentSamples
from clp_snn_ros.memory.storage.file import UNDO_DEPTH

MUG, PLUM, KEYS = range(3)


def label(memory, thing, name, count=2):
    for frame in samples(thing, count):
        memory.reward(frame, name)


def test_redo_walks_forward_again_across_a_restart_until_something_new_is_done(tmp_path):
    with open_memory(tmp_path / "m.db") as memory:
        memory.answer(see(memory, MUG).id, "mug")
        memory.rename("mug", "cup")
        memory.undo(), memory.undo()
        assert (memory.objects, len(memory.questions)) == ({}, 1)
    with open_memory(tmp_path / "m.db") as memory:
        assert memory.redo() == "Redone: answer question 1 with “mug”."
        assert (name_of(memory, MUG), memory.questions) == ("mug", [])
        with pytest.raises(ClpSnnError, match="another one: rename"):
            memory.redo(revision=1)
        memory.teach(samples(KEYS), "keys")
        with pytest.raises(ClpSnnError, match="nothing to redo"):
            memory.redo()


def test_undoing_a_lesson_gives_back_the_very_learner_from_before(memory):
    memory.teach(samples(MUG), "mug")
    memory.teach(samples(KEYS), "keys")
    before = Learner.from_state(memory.learner.state())
    memory.teach([*samples(MUG, start=10), *samples(PLUM)], "mug")
    memory.undo()
    assert_same_knowledge(memory.learner, before)
    assert memory.learner.predict_many(views(KEYS)) == before.predict_many(views(KEYS))


def test_no_amount_of_teaching_pushes_a_forgotten_object_out_of_the_history(memory):
    memory.teach(samples(PLUM), "plum")
    memory.forget("plum")
    for press in range(UNDO_DEPTH + 10):
        memory.teach(samples(MUG, 1, start=press), "mug")
    [plum] = memory.forgotten
    assert memory.take_back(plum.revision) == "Undone: forget “plum”."
    assert (name_of(memory, PLUM), len(memory.lessons("MUG"))) == ("plum", UNDO_DEPTH + 10)
    assert memory.forgotten == []


@pytest.mark.parametrize("was_streaming", [True, False])
@pytest.mark.parametrize("as_boxes", [True, False])
def test_undo_reaches_a_forgotten_object_while_labels_stream_in(was_streaming, as_boxes, memory):
    def stream():
        if as_boxes:
            memory.add_lesson("keys", views(KEYS), source="label")
        else:
            label(memory, KEYS, "keys")

    memory.teach(samples(MUG), "mug")
    if was_streaming:
        stream()
    memory.forget("mug")
    for _ in range(1 if was_streaming else 2):
        stream()
        reply = memory.undo()
    assert (reply, name_of(memory, MUG)) == ("Undone: forget “mug”.", "mug")


def test_labels_are_all_learned_and_gather_into_lessons_of_one_name(memory, monkeypatch):
    for _ in range(MAX_VIEWS // 2 + 1):
        label(memory, MUG, "mug")
        label(memory, KEYS, "keys", 1)
    assert [(x.name, x.views) for x in memory.lessons()] == [("mug", 64), ("keys", 33), ("mug", 2)]
    assert (memory.learner.steps, len(memory.history)) == (99, 1)
    monkeypatch.setattr("clp_snn_ros.memory.label_stream.PAUSE", -1)
    label(memory, PLUM, "keys", 1)
    assert (len(memory.lessons("keys")), len(memory.history)) == (2, 2)


@pytest.mark.parametrize("way", ["teach", "label"])
def test_the_frame_of_an_undone_lesson_can_be_labelled_anew(memory, way):
    window, [frame] = RecentSamples(5), samples(MUG, 1)
    window.add(frame)
    if way == "teach":
        memory.teach([frame], "plum")
    else:
        memory.reward(window.claim(frame.id, labelled=True, test=False), "plum")
    with pytest.raises(ClpSnnError, match="already"):
        window.claim(frame.id, labelled=True, test=False)
    memory.undo()
    memory.reward(window.claim(frame.id, labelled=True, test=False), "mug")
    assert list(memory.objects) == ["mug"]


def test_a_batch_of_lessons_is_one_change(memory):
    memory.add_lesson("mug", views(MUG), batch="monday")
    for thing in range(3, 6):
        memory.add_lesson(f"thing {thing}", views(thing), batch="tuesday")
    assert memory.undo() == "Undone: teach 3 lessons in one go: “thing 3”, “thing 4” and “thing 5”."
    assert list(memory.objects) == ["mug"]


def test_a_lesson_sent_again_returns_the_same_id(tmp_path):
    for _ in range(2):
        with open_memory(tmp_path / "m.db") as memory:
            assert memory.add_lesson("mug", views(MUG), request_id="once") == 1
            assert len(memory.lessons()) == 1
