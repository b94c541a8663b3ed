import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support.memories import assert_same_knowledge, labels, name_of, open_memory, see, views

from clp_snn_ros import Learner
from clp_snn_ros.cli import main
from clp_snn_ros.errors import ClpSnnError


@pytest.fixture
def files(tmp_path):
    """A memory of a cup and a pen, and a backup from before the pen."""
    path, backup = tmp_path / "m.db", tmp_path / "backup.db"
    with open_memory(path) as memory:
        memory.add_lesson("cup", views(0)), see(memory, 5)
        backup.write_bytes(memory.backup())
        memory.add_lesson("pen", views(1))
    return path, backup


def die_in_a_commit(path):
    """Leave the file half written, with the journal that would roll that back."""
    crashed = path.with_name("crashed")
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        for statement in ["PRAGMA cache_size = 1", "BEGIN", "PRAGMA user_version = 3"]:
            db.execute(statement)
        for table in ("readout", "lessons", "views", "prototypes", "facts"):
            db.execute(f"DELETE FROM {table}")
        for suffix in ("", "-journal"):
            shutil.copy(f"{path}{suffix}", f"{crashed}{suffix}")
    for suffix in ("", "-journal"):
        shutil.move(f"{crashed}{suffix}", f"{path}{suffix}")


def test_a_running_memory_goes_back_to_a_backup_and_keeps_what_it_replaced(files):
    path, backup = files
    with open_memory(path) as memory:
        assert "m.db.replaced" in memory.restore(backup.read_bytes())
        assert (labels(memory), len(memory.questions), name_of(memory, 1)) == ({1: "cup"}, 1, None)
        assert memory.add_lesson("key", views(2)) == 3  # No id is given twice.
        assert_same_knowledge(Learner.load(path), memory.learner)
    assert list(Learner.load(f"{path}.replaced").names) == ["cup", "pen"]


def test_a_backup_that_cannot_be_used_changes_nothing(files):
    with open_memory(files[0]) as memory, open_memory(dim=8) as other:
        for data, cause in [
            (files[1].read_bytes()[:9000], "damaged"),
            (other.backup(), "8 features"),
        ]:
            with pytest.raises(ClpSnnError, match=cause):
                memory.restore(data)
        assert list(memory.objects) == ["cup", "pen"]


def test_the_journal_of_a_crash_still_rolls_its_own_file_back(files):
    before = files[0].read_bytes()
    die_in_a_commit(files[0])
    assert files[0].read_bytes() != before
    assert list(Learner.load(files[0]).names) == ["cup", "pen"]


def test_a_backup_copied_over_a_crashed_file_is_not_wrecked_by_the_old_journal(files):
    path, backup = files
    die_in_a_commit(path)
    shutil.copy(backup, path)
    with open_memory(path) as memory:
        assert labels(memory) == {1: "cup"}


@pytest.mark.parametrize(
    "harm", [die_in_a_commit, Path.unlink, lambda p: p.write_bytes(b"x" * 9000)]
)
def test_the_command_restores_whatever_became_of_the_file(files, harm):
    path, backup = files
    harm(path)
    assert not main(["memory", "restore", str(backup), "--memory", str(path)])
    with open_memory(path) as memory:
        assert (labels(memory), len(memory.questions)) == ({1: "cup"}, 1)
