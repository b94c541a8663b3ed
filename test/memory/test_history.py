from concurrent.futures import ThreadPoolExecutor

import pytest
from support.memories import (
    assert_same_knowledge,
    change_called,
    labels,
    name_of,
    open_memory,
    see,
    views,
)
from support.vectors import samples

from clp_snn_ros import Learner
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.history import UNDO_DEPTH
from clp_snn_ros.memory.lessons import MAX_VIEWS
from clp_snn_ros.memory.samples import RecentSamples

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


@pytest.fixture
def taught(memory):
    """Lessons 1 and 2 of a cup, and 3 and 4 of a car."""
    for number, name in enumerate(["cup", "cup", "car", "car"]):
        memory.add_lesson(name, views(number // 2, start=10 * number))
    return memory


def test_taking_back_a_renaming_leaves_what_was_done_since(taught):
    taught.rename("cup", "mug"), taught.move(2, "car"), taught.add_lesson("mug", views(5))
    taught.take_back(change_called(taught, "rename"))
    assert labels(taught) == {1: "cup", 2: "car", 3: "car", 4: "car", 5: "mug"}


def test_of_two_renamings_the_second_holds_without_the_first(taught):
    taught.rename("cup", "mug"), taught.rename("mug", "beaker")
    taught.take_back(change_called(taught, "rename “cup”"))
    assert name_of(taught, 0) == "beaker"
    taught.undo()
    assert name_of(taught, 0) == "cup"


def test_a_dropped_lesson_follows_its_objects_renaming(taught):
    taught.drop(3), taught.rename("car", "auto")
    assert taught.forgotten == []
    taught.take_back(change_called(taught, "drop"))
    assert list(taught.objects) == ["cup", "auto"]


@pytest.mark.parametrize(
    ("drop", "back"),
    [
        (lambda m: (m.drop(3), m.drop(4)), [3, 4]),
        (lambda m: m.drop([1, 3, 4]), [3, 4]),
        (lambda m: (m.drop(3), m.forget("car")), [4]),
    ],
)
def test_a_forgotten_object_comes_back_with_as_many_lessons_as_its_row_says(taught, drop, back):
    drop(taught)
    [row], cups = taught.forgotten, taught.lessons("cup")
    taught.take_back(row.revision)
    assert ([x.id for x in taught.lessons("car")], row.lessons) == (back, len(back))
    assert taught.lessons("cup") == cups


def test_an_older_teaching_that_was_taken_back_outlasts_later_changes(taught):
    taught.take_back(1), taught.rename("cup", "mug")
    assert [lesson.id for lesson in taught.dropped()] == [1]
    taught.redo()
    assert [lesson.id for lesson in taught.lessons("mug")] == [1, 2]


def test_an_upload_is_undone_whole_though_another_operator_worked_meanwhile(taught):
    taught.add_lesson("pen", views(5), batch="upload")
    taught.rename("cup", "mug")
    taught.add_lesson("key", views(6), batch="upload")
    taught.group("small", ["pen", "key", "mug"], batch="upload")
    assert taught.revision.id == taught.batch_change("upload")
    taught.undo()
    assert (list(taught.objects), taught.groups()) == (["mug", "car"], {})


def test_at_the_limit_of_lessons_undo_takes_back_the_latest():
    with open_memory(limits={"max_lessons": 10}) as memory:
        for thing in range(10):
            memory.add_lesson(f"thing {thing}", views(thing))
        before = labels(memory)
        assert memory.add_lesson("thing 0", views(20)) in labels(memory)
        memory.undo()
        assert (labels(memory), name_of(memory, 20)) == (before, None)


def test_what_is_taught_twice_is_there_once_unless_it_was_overruled_meanwhile(memory):
    assert [memory.add_lesson("cup", views(0), request_id=key) for key in "ab"] == [1, 1]
    assert memory.reply_to("b").text == "Nothing new: that is lesson 1 of “cup”."
    memory.add_lesson("mug", views(0)), memory.add_lesson("cup", views(0))
    assert name_of(memory, 0) == "cup"


def test_a_group_follows_renaming_forgetting_and_undo(taught):
    taught.group("Things", ["CUP", "car"])
    taught.rename("cup", "mug"), taught.add_lesson("mug", views(5)), taught.drop([1, 2])
    taught.forget("car")
    assert (taught.members("things"), taught.members("MUG")) == (["mug"], ["mug"])
    taught.undo()
    assert taught.groups() == {"Things": ["car", "mug"]}
    taught.take_back(change_called(taught, "group"))
    assert taught.groups() == {}


@pytest.mark.parametrize(
    ("name", "members", "cause"),
    [
        ("cup", ["car"], "is an object"),
        ("x", ["cop"], "mean 'cup'"),
        ("x", "cup", "list"),
        ("x", [], "No group"),
    ],
)
def test_a_group_that_makes_no_sense_is_refused(taught, name, members, cause):
    with pytest.raises(ClpSnnError, match=cause):
        taught.group(name, members)


def test_a_closed_memory_says_so(taught):
    taught.close()
    with pytest.raises(ClpSnnError, match="closed"):
        taught.add_lesson("pen", views(5))


def test_four_threads_teach_mend_ask_and_save_one_memory(memory, tmp_path):
    def work(thing):
        kept = []
        for number in range(10):
            kept.append(memory.add_lesson(f"thing {thing}", views(thing, start=10 * number)))
            assert name_of(memory, thing) == f"thing {thing}"
            if number % 5 == 4:
                memory.drop(kept.pop())
                memory.save_as(tmp_path / "m.db")
        return kept

    with ThreadPoolExecutor(4) as threads:
        acknowledged = sorted(number for kept in threads.map(work, range(4)) for number in kept)
    with open_memory(tmp_path / "m.db") as saved:
        assert list(labels(saved)) == list(labels(memory)) == acknowledged
        assert_same_knowledge(saved.learner, memory.learner)
