"""Stored files of each format, migration, copies and merging. Never write those files again."""

import fcntl
import json
import os
import random
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from support.kills import kill_while
from support.memories import (
    assert_same_knowledge,
    name_of,
    no_file_larger_than,
    open_memory,
    see,
    views,
)
from support.vectors import DIM, samples, view

from clp_snn_ros import Learner
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.file import MemoryFileError, has_writer
from clp_snn_ros.memory.storage.learner_rows import read_state

FORMAT_1, FORMAT_2, FORMAT_3 = (Path(__file__).with_name(f"format_{n}.db") for n in (1, 2, 3))
# What the version that wrote the file answered, now and after each undo.
ANSWERS = json.loads(FORMAT_1.with_suffix(".json").read_text())


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copy(FORMAT_1, tmp_path / "m.db"))


def format_of(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def answers(memory):
    guesses = (memory.learner.predict_one(view(thing, 99)) for thing in range(5))
    return {
        "undo": memory.revision and memory.revision.change,
        "questions": sorted(question.id for question in memory.questions),
        "pictures": {name: len(album) for name, album in memory.pictures.items() if album},
        "answers": [[g.label, pytest.approx(g.score, abs=1e-5)] for g in guesses],
    }


def test_a_migrated_file_answers_as_before_at_every_undo_step_and_its_copy_is_kept(old):
    with open_memory(old) as memory:
        memory.warm_up()
        assert memory.old_copy.read_bytes() == FORMAT_1.read_bytes()
    assert format_of(old) == 3
    with open_memory(old) as memory:
        for expected in ANSWERS:
            assert answers(memory) == expected
            if memory.revision:
                memory.undo()
        while memory.redoable:
            memory.redo()
        assert [name_of(memory, t) for t in range(5)] == [a[0] for a in ANSWERS[0]["answers"]]


def test_reading_a_file_of_format_1_leaves_it_alone(old):
    with closing(Memory.copy_of(old)) as memory:
        assert answers(memory) == ANSWERS[0]
        memory.forget("mug")
    with open_memory(old) as memory, pytest.raises(MemoryFileError, match="rebuild"):
        memory.expect(DIM, "toy+scene")
    assert "mug" in Learner.load(old).names
    assert [file.read_bytes() for file in old.parent.iterdir()] == [FORMAT_1.read_bytes()]


def test_an_earlier_copy_of_format_1_is_not_overwritten(old):
    Path(f"{old}.format1").write_text("another")
    Learner(DIM).save(old)
    assert Path(f"{old}.format1").read_text() == "another"
    assert Path(f"{old}.format1.2").read_bytes() == FORMAT_1.read_bytes()


def test_a_disk_that_fills_at_any_point_of_a_migration_leaves_the_old_file(old):
    with open_memory() as memory:
        memory.warm_up()  # Numba writes its cache.
    refusals = 0
    for size in range(8192, 10**7, 8192):
        try:
            with no_file_larger_than(size), open_memory(old) as memory:
                memory.warm_up()
            break
        except MemoryFileError as error:
            refusals += "disk is not full" in str(error)
        assert [file.read_bytes() for file in old.parent.iterdir()] == [FORMAT_1.read_bytes()]
    assert refusals == size // 8192 - 1 >= FORMAT_1.stat().st_size // 8192
    with open_memory(old) as memory:
        assert answers(memory) == ANSWERS[0]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_kill_during_a_migration_leaves_one_format_or_the_other(tmp_path):
    rng = random.Random(0)

    def migrate_for_ever(acknowledge):
        for number in range(10**9):
            shutil.copy(FORMAT_1, folder / "next")
            path = (folder / "next").rename(folder / f"{number}.db")
            acknowledge()
            with open_memory(path) as memory:
                memory.warm_up()

    with open_memory() as memory:
        memory.warm_up()  # Once, for all the children.
    for kill in range(15):
        (folder := tmp_path / str(kill)).mkdir()
        path = folder / f"{kill_while(migrate_for_ever, rng.uniform(0, 0.06)) - 1}.db"
        with open_memory(path) as memory:
            memory.warm_up()
            assert answers(memory) == ANSWERS[0]
        copies = [copy.read_bytes() for copy in folder.glob(f"{path.name}.*")]
        assert copies == [FORMAT_1.read_bytes()]


def test_teaching_over_a_view_that_was_ignored_in_format_1_wins(old):
    with open_memory(old) as memory:
        memory.teach(samples(3, start=20), "juice")
        assert {guess.label for guess in memory.learner.predict_many(views(3, 20))} == {"juice"}


def test_a_file_of_format_2_opens_whole(tmp_path):
    with open_memory(shutil.copy(FORMAT_2, tmp_path)) as memory:
        names = ["mug", "Schlüssel 🔑", None, BACKGROUND, "book", None, "pen"]
        assert [name_of(memory, thing) for thing in range(7)] == names
        assert [(x.name, x.source, x.views) for x in memory.lessons()] == [
            ("mug", "inherited", 0),
            ("Schlüssel 🔑", "teach", 6),
            (BACKGROUND, "answer", 6),
            ("book", "photograph", 6),
            ("pen", "label", 3),
        ]
        [book], [question] = memory.lessons("book"), memory.questions
        assert (memory.picture(book.picture), book.box) == (b"a shelf", (0.25, 0.5, 0.75, 1.0))
        assert memory.cues()["book"].tolist() == [6, 12]
        assert (question.thumbnail, question.tracks) == (b"picture of 2", (7,))
        assert memory.forget("x", request_id="last") == "Done: forget “plum”."
        assert memory.redo() == "Redone: rename “pen” to “pencil”."
        memory.take_back(memory.forgotten[0].revision)
        memory.drop(book.id)
        names[4:] = None, "plum", "pencil"
        assert [name_of(memory, thing) for thing in range(7)] == names


def test_a_file_of_format_2_is_left_alone_until_it_changes_and_then_a_copy_is_kept(tmp_path):
    path = Path(shutil.copy(FORMAT_2, tmp_path))
    with open_memory(path) as memory:
        history = [(change.id, change.description) for change in memory.history]
        assert path.read_bytes() == FORMAT_2.read_bytes()
        memory.warm_up()
        assert (format_of(path), memory.old_copy.read_bytes()) == (3, FORMAT_2.read_bytes())
    with open_memory(path) as memory:
        assert [(change.id, change.description) for change in memory.history] == history
        answers = [name_of(memory, thing) for thing in range(7)]
        steps = sum(not change.undone for change in memory.history)
        for turn in (memory.undo, memory.redo):
            for _ in range(steps):
                turn()
            assert len(memory.lessons()) == (5 if turn == memory.redo else 1)
        assert [name_of(memory, thing) for thing in range(7)] == answers


@pytest.mark.parametrize("file", ["scene.db", "scene_no_pictures.db"])
def test_a_real_scene_memory_of_format_2_keeps_its_lessons_views_and_pictures(tmp_path, file):
    if not (old := Path(os.environ.get("CLP_SNN_TEST_DATA", ""), "memories", file)).exists():
        pytest.skip("CLP_SNN_TEST_DATA has no memories")
    path = shutil.copyfile(old, tmp_path / file)
    with closing(Database(path)) as db:
        state = read_state(db)
        lessons = db.sql.execute(
            "SELECT id, name, picture FROM lessons WHERE NOT dropped"
        ).fetchall()
        stored = dict(db.sql.execute("SELECT id, data FROM views"))
        pictures = dict(db.sql.execute("SELECT id, jpeg FROM pictures"))
    with closing(Memory(path, state.settings)) as memory:
        memory.warm_up()
    with closing(Memory(path, state.settings)) as memory:
        assert {n: memory.views(n).tobytes() for n in stored} == stored
        assert tuple(memory.objects) == state.names
        assert [(x.id, x.name, x.picture) for x in memory.lessons()] == lessons
        assert {number: memory.picture(number) for number in pictures} == pictures
        assert (memory.mode, format_of(path)) == ("scene", 3)
        memory.forget(lessons[0][1]), memory.undo()
        assert memory.merge(old.read_bytes()).endswith("all of it is here already.")


def test_two_spellings_that_an_earlier_release_told_apart_become_one_object(tmp_path, monkeypatch):
    names = ["the nurse\u2019s cup", "the nurse's cup"]
    with monkeypatch.context() as earlier, open_memory(tmp_path / "m.db") as memory:
        earlier.setattr("clp_snn_ros.learning.names._PLAIN_MARKS", {})
        earlier.setattr("clp_snn_ros.memory.ledger._key_of", str)
        for thing, name in enumerate(names):
            memory.add_lesson(name, views(thing))
        assert list(memory.objects) == names
    with open_memory(tmp_path / "m.db") as memory:
        assert [name_of(memory, 0), name_of(memory, 1)] == [names[0]] * 2
        memory.forget(names[1])
        assert memory.objects == {}


def test_a_file_of_format_3_opens_whole(tmp_path):
    with open_memory(shutil.copy(FORMAT_3, tmp_path)) as memory:
        names = ["cup", "Schlüssel 🔑", None, BACKGROUND, "book", None, None]
        assert [name_of(memory, thing) for thing in range(7)] == names
        assert [(x.name, x.robot, x.file_name) for x in memory.lessons()] == [
            ("cup", "ada", ""),
            ("Schlüssel 🔑", "bob", ""),
            (BACKGROUND, "ada", ""),
            ("book", "ada", "shelf/1.jpg"),
        ]
        [book], [question], [place] = memory.lessons("book"), memory.questions, memory.places.rows()
        [(side, box)] = book.sides
        assert (memory.picture(side)[:2], box) == (b"\xff\xd8", (0.25, 0.5, 0.75, 1.0))
        assert (memory.name_of(place.lesson), place.facts) == ("cup", {"x": 1.5})
        assert (question.thumbnail, memory.groups()) == (b"picture of 2", {"mine": ["cup", "book"]})
        assert "renamed “cup” on bob" in memory.conflicts()[0].text
        assert memory.forget("x", request_id="last") == "Done: forget “plum”."
        assert memory.redo() == "Redone: teach “pen” from 6 frames."
        memory.take_back(memory.forgotten[0].revision)
        assert [name_of(memory, thing) for thing in range(7)] == [*names[:5], "plum", "pen"]
        assert sum(change.kind == "erasure" for change in memory.history) == 1


def test_a_copy_in_ram_is_saved_with_its_lessons_and_history(memory, tmp_path):
    path = tmp_path / "new folder" / "m.db"
    first, second = (memory.add_lesson("mug", views(thing)) for thing in range(2))
    memory.drop(first)
    see(memory, 2)
    for _ in range(2):
        memory.save_as(path)
    with closing(Memory.copy_of(path, min_confidence=0.4)) as copy, open_memory(path):
        assert_same_knowledge(copy.learner, memory.learner)
        assert (copy.settings.min_confidence, len(copy.questions)) == (0.4, 1)
        copy.undo()
        assert [lesson.id for lesson in copy.lessons()] == [first, second]
        with pytest.raises(MemoryFileError, match="another writer"):
            copy.save_as(path)


def test_saving_a_learner_unchanged_keeps_the_files_lessons(memory, tmp_path):
    memory.add_lesson("mug", views(0))
    memory.save_as(tmp_path / "m.db")
    Learner.load(tmp_path / "m.db").save(tmp_path / "m.db")
    with open_memory(tmp_path / "m.db") as saved:
        assert [lesson.views for lesson in saved.lessons()] == [6]


@pytest.mark.parametrize(("taught", "met"), [("toy", "toy+scene1"), ("toy+scene1", "toy")])
def test_a_memory_of_the_other_mode_is_refused_with_the_remedy(tmp_path, taught, met):
    path = tmp_path / "m.db"
    Learner(DIM, backbone=taught).save(path)
    before = path.read_bytes()
    with closing(Memory(":memory:", Learner(DIM).settings)) as other:
        other.expect(DIM, met)
        with closing(Memory(path, other.settings)) as memory:
            for use in (lambda: memory.expect(DIM, met), lambda: memory.merge(other.export())):
                with pytest.raises(MemoryFileError, match=r"mode.*clp-snn memory rebuild"):
                    use()
        with pytest.raises(MemoryFileError, match="rebuild"):
            other.save_as(path)
    assert path.read_bytes() == before


def test_asking_whether_a_file_has_a_writer_does_not_turn_one_away(tmp_path):
    (path := tmp_path / "m.db").touch()
    with path.open("rb") as probe:  # One that is descheduled while it holds the lock.
        fcntl.flock(probe, fcntl.LOCK_SH)
        threading.Timer(0.1, fcntl.flock, (probe, fcntl.LOCK_UN)).start()
        with open_memory(path):
            assert has_writer(path)
    assert not has_writer(path)


def test_a_merged_export_of_format_1_can_be_mended_object_by_object(memory):
    memory.add_lesson("pen", views(6))
    assert memory.merge(FORMAT_1.read_bytes()) == "Done: merge a memory with 2 new objects."
    assert memory.pictures["mug"][0].jpeg == b"picture of 0"
    memory.drop(memory.lessons("mug")[0].id)
    assert [name_of(memory, thing) for thing in (0, 1, 6)] == [None, "Schlüssel 🔑", "pen"]


def test_merging_again_adds_only_what_is_new_and_keeps_what_was_mended(memory):
    with open_memory() as other:
        other.teach(samples(0), "mug")
        other.teach(samples(1), "mug")
        memory.merge(other.export())
        memory.undo()
        memory.merge(other.export())
        memory.move(memory.lessons()[1].id, "keys")
        other.teach(samples(2), "book")
        memory.merge(other.export())
    assert [lesson.name for lesson in memory.lessons()] == ["mug", "keys", "book"]
    assert [name_of(memory, thing) for thing in range(3)] == ["mug", "keys", "book"]


def test_the_first_change_migrates_the_file(old):
    with open_memory(old) as memory:
        memory.teach(samples(6), "pen")
        assert (format_of(old), memory.old_copy.read_bytes()) == (3, FORMAT_1.read_bytes())
        assert_same_knowledge(Learner.load(old), memory.learner)
