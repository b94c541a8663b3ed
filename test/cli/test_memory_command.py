"""`clp-snn memory` on files, with no robot running."""

from pathlib import Path

import pytest
from support.memories import open_memory, see
from support.vectors import DIM, samples, view

from clp_snn_ros import Learner
from clp_snn_ros.cli import main


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, things in (("a.db", {0: "mug", 1: "keys"}), ("b.db", {1: "KEYS", 2: "book"})):
        learner = Learner(DIM, backbone="toy")
        for thing, name in things.items():
            learner.learn_one(view(thing), name)
        learner.save(file)

    def run(words, status=0):
        assert main(["memory", *words.split()]) == status
        return "".join(capsys.readouterr())

    return run


def test_edits_are_listed_and_can_be_undone_one_by_one(run):
    run("rename mug cup --memory a.db")
    run("forget keys --memory a.db")
    assert run("list --memory a.db").splitlines()[1:] == [
        "         1  cup",
        "Undo would take back: forget “keys”.",
    ]
    run("undo --memory a.db")
    assert list(Learner.load("a.db").names) == ["cup", "keys"]


def test_one_robot_hands_its_objects_to_another_and_to_a_new_one(run):
    run("export b.export --memory b.db")
    run("merge b.export --memory a.db")
    run("merge b.export --memory new.db")
    merged = Learner.load("a.db")
    assert [merged.predict_one(view(t, 1)).label for t in range(3)] == ["mug", "keys", "book"]
    assert list(Learner.load("new.db").names) == ["KEYS", "book"]


def test_without_a_learner_it_works_on_the_namespaces_file(run, tmp_path, monkeypatch):
    monkeypatch.setattr("clp_snn_ros.cli.memory.DISCOVERY_TIME", 0.0)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))

    assert "No learner is running" in run("merge a.db --namespace nobody")
    run("forget mug --namespace nobody")
    assert list(Learner.load(tmp_path / "clp_snn/nobody.db").names) == ["keys"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("export b.db --memory a.db", "exists"),
        ("list --memory typo.db", "no memory file"),
        ("forget mug --memory typo.db", "no memory file"),
        ("merge typo.db --memory a.db", "no memory file"),
        ("rename mug keys --memory a.db", "another object"),
        ("undo --memory a.db", "nothing to undo"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(run, tmp_path, words, cause):
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert cause in run(words, status=2)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.fixture
def taught(run):
    with open_memory("c.db") as memory:
        for thing in range(2):
            memory.teach(samples(thing), "lemon")
        see(memory, 2)


def test_a_wrong_lesson_is_found_looked_at_and_mended(run, taught):
    assert "Lesson 2 does not look like the rest of “lemon”" in run("hints --memory c.db")
    run("picture 2 wrong.jpg --memory c.db")
    assert Path("wrong.jpg").read_bytes() == b"picture of 1"
    for words in ("move 2 avocado", "ignore 1", "skip 1", "undo 4", "drop 2", "undo", "redo"):
        run(f"{words} --memory c.db")
    assert run("lessons --memory c.db").splitlines()[1].split()[3:] == ["6", "lemon", "[teach]"]
    assert "“avocado” is still in the file: undo 6" in run("history --memory c.db")
    run("backup backup.db --memory c.db")
    assert "erase 1 lesson" in run("erase --all --memory c.db")
    run("undo --memory backup.db")
    assert list(Learner.load("backup.db").names) == ["lemon", "avocado"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("drop 3", "no lesson 3"),
        ("lessons lemno", "Did you mean 'lemon'"),
        ("picture 1 a.db", "exists"),
        ("erase lemon", "Forget it first"),
        ("backup a.db", "exists"),
    ],
)
def test_a_mistake_about_a_lesson_is_named(run, taught, words, cause):
    assert cause in run(f"{words} --memory c.db", status=2)


def test_two_files_are_synced_after_a_dry_run_that_changes_neither(run, tmp_path):
    run("forget mug --memory a.db")
    run("group stuff book keys --memory b.db")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "Here: Would merge a memory with 1 new object" in run(
        "sync b.db --dry-run --memory a.db"
    )
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    run("sync b.db --memory a.db")
    assert run("list --memory a.db").split("Undo")[0] == run("list --memory b.db").split("Undo")[0]
    assert "book" in run("groups --memory a.db")
    assert run("sync b.db --memory a.db").count("all of it is here already") == 2
    assert "itself" in run("sync a.db --memory a.db", status=2)


def test_a_conflict_is_listed_until_it_is_dismissed(run):
    run("sync stick.db --memory a.db")
    run("rename mug cup --memory a.db"), run("rename mug beaker --memory stick.db")
    assert "meanwhile" in run("sync stick.db --memory a.db")
    assert "1 conflict" in run("list --memory stick.db")
    run(f"dismiss {run('conflicts --memory a.db').split()[0]} --memory a.db")
    assert run("conflicts --memory a.db") == "There is no conflict.\n"


def test_a_dropped_lesson_is_listed_brought_back_and_erased_by_itself(run, taught):
    run("drop 1 2 --memory c.db")
    run("bring-back 1 --memory c.db")
    assert run("lessons --dropped --memory c.db").splitlines()[1].split()[0] == "2"
    run("erase --lessons 2 --memory c.db")
    assert b"picture of 1" not in Path("c.db").read_bytes()
