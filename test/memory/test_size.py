"""What a lesson writes, the bounds on what is kept, and erasing."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support.memories import assert_same_knowledge, name_of, open_memory, see, views
from support.vectors import samples, view

from clp_snn_ros import Learner
from clp_snn_ros.bench.lessons import bytes_written, filled_learner
from clp_snn_ros.memory.history import UNDO_DEPTH
from clp_snn_ros.memory.lessons import MAX_VIEWS
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import QuestionSettings


@pytest.mark.parametrize(("prototypes", "dim"), [(20_000, 384), (500, 1280)])
def test_no_kind_of_learning_copies_or_writes_the_whole_learner(
    tmp_path, monkeypatch, prototypes, dim
):
    filled_learner(prototypes, dim).save(tmp_path / "m.db")
    rows = np.random.default_rng(1).normal(size=(20, dim)).astype(np.float32)
    frames = (Sample(n, x / np.linalg.norm(x)) for n, x in enumerate(rows))
    with open_memory(tmp_path / "m.db", dim=dim, capacity=30_000) as memory:
        monkeypatch.setattr(memory.learner, "state", None)
        for learn in 4 * [
            lambda frame: memory.teach([frame], f"new {frame.id}"),
            lambda frame: memory.reward(frame, "streamed"),
            lambda frame: (memory.reward(frame, ""), memory.ask([frame], 0, QuestionSettings())),
            lambda frame: memory.answer(memory.questions[0].id, "answered"),
        ]:
            before = bytes_written()
            learn(next(frames))
            memory.save()
            assert 0 < bytes_written() - before < 500_000
        monkeypatch.undo()
        assert_same_knowledge(Learner.load(tmp_path / "m.db"), memory.learner)


def test_the_log_of_the_readouts_updates_stays_short_and_exact(tmp_path):
    rng = np.random.default_rng(0)
    with open_memory(tmp_path / "m.db", dim=400) as memory:
        for count in [1, 64, 3, 64, 64, 20, 64, 64, 64, 7]:
            memory.add_lesson(f"thing {count}", rng.normal(size=(count, 400)))
            assert_same_knowledge(Learner.load(tmp_path / "m.db"), memory.learner)
    with closing(sqlite3.connect(tmp_path / "m.db")) as db:
        assert 0 < db.execute("SELECT count(*) FROM updates").fetchone()[0] <= 256


def test_a_long_lesson_keeps_views_from_its_whole_length(memory):
    lesson = memory.add_lesson("mug", views(0, 5 * MAX_VIEWS))
    np.testing.assert_array_equal(memory.views(lesson), views(0, 5 * MAX_VIEWS)[2::5])


def test_past_the_bounds_lessons_are_thinned_and_joined_and_can_still_be_dropped():
    with open_memory(limits={"max_lessons": 10, "max_views": 50}) as memory:
        wrong = memory.add_lesson("wrong", views(9, 20), cue=[1])
        for number in range(30):
            memory.add_lesson(f"thing {number % 3}", views(number % 3, 20, number), cue=[1])
            assert len(memory.lessons()) <= 10
            assert sum(lesson.views for lesson in memory.lessons()) <= 50
        assert memory.cues()["thing 0"] == [10]
        memory.drop(wrong)
        assert [name_of(memory, thing) for thing in (0, 2, 9)] == ["thing 0", "thing 2", None]


def test_past_the_bound_on_pictures_the_oldest_lessons_keep_a_thumbnail():
    with open_memory(limits={"max_picture_megabytes": 0.25}) as memory:
        for thing in range(4):
            memory.teach(samples(thing, picture=bytes([thing]) * 100_000), f"thing {thing}")
        sizes = [len(memory.picture(lesson.picture)) for lesson in memory.lessons()]
        assert sizes == [12, 12, 100_000, 100_000]


def test_with_pictures_switched_off_none_reaches_the_file(tmp_path):
    with open_memory() as other:
        other.teach(samples(5), "merged")
        exported = other.export()
    with open_memory(tmp_path / "m.db", {"keep_pictures": False}) as memory:
        memory.teach(samples(0, picture=b"picture of a room"), "mug")
        memory.reward(samples(1)[0], "keys")
        memory.answer(see(memory, 2).id, "book")
        assert see(memory, 3).thumbnail == b"picture of 3"  # The operator still sees it.
    with open_memory(tmp_path / "m.db") as memory:  # As the command line opens it.
        memory.merge(exported)
    assert b"picture of" not in (tmp_path / "m.db").read_bytes()


@pytest.mark.parametrize("is_inherited", [False, True])
def test_erasing_leaves_no_trace_of_a_forgotten_object_and_shrinks_the_file(tmp_path, is_inherited):
    path = tmp_path / "m.db"
    with open_memory(path, threshold=0.999) as memory:
        memory.teach(samples(1), "mug")
        memory.answer(see(memory, 0, count=30, thumbnail=b"picture of 0" * 999).id, "secret")
        weights = memory.learner.weights[-1].tobytes()
    if is_inherited:
        learner = Learner.load(path)
        learner.learn_one(view(1), "mug")
        learner.save(path)
    traces = b"picture of 0", weights, view(0).tobytes()
    with open_memory(path) as memory:
        memory.forget("secret")
        assert not any(trace in memory.export() for trace in traces)
        before = path.read_bytes()
        assert memory.erase("Secret") == "Done: erase 1 lesson for good."
        assert traces[0] in before
        assert not any(trace in path.read_bytes() for trace in traces)
        assert path.stat().st_size < len(before) - 12_000
        assert (memory.forgotten, name_of(memory, 1)) == ([], "mug")
    with open_memory(path) as memory:
        memory.move(memory.lessons()[0].id, "cup")
        assert [name_of(memory, thing) for thing in (0, 1)] == [None, "cup"]


def test_erasing_pictures_keeps_the_lessons(tmp_path):
    with open_memory(tmp_path / "m.db") as memory:
        memory.answer(see(memory, 0).id, "mug")
        memory.teach(samples(1), "keys")
        memory.erase("mug", pictures=True)
        assert name_of(memory, 0) == "mug"
    data = (tmp_path / "m.db").read_bytes()
    assert (b"picture of 0" in data, b"picture of 1" in data) == (False, True)


def test_what_was_forgotten_leaves_the_file_when_it_leaves_the_history():
    with open_memory() as memory:
        memory.teach(samples(0), "plum")
        memory.forget("plum")
        memory.add_lesson("0", views(1))
        for number in range(UNDO_DEPTH):
            assert b"picture of 0" in memory.backup()
            memory.rename(str(number), str(number + 1))
        assert b"picture of 0" not in memory.backup()
