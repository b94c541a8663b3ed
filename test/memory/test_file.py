import multiprocessing
import os
import random
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support.vectors import DIM, samples, view

from clp_snn_ros import Learner
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.storage.file import MemoryFileError, load_contents


def open_memory(path):
    memory = Memory(path, LearnerSettings())
    memory.expect(DIM, "toy")
    return closing(memory)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "what? #1 %41.db"
    with open_memory(path) as memory:
        memory.teach(samples(0), "mug")
    return path


@pytest.mark.parametrize("readout", ["learned", "winner"])
@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
def test_a_learner_that_was_saved_goes_on_as_one_that_never_stopped(tmp_path, backend, readout):
    settings = {"backend": backend, "readout": readout, "capacity": 12, "seed": 5}
    steady, restarted = Learner(DIM, **settings), Learner(DIM, **settings)
    rng = random.Random(0)
    for step in range(300):
        thing = rng.randrange(8)
        x, label = view(thing, step, spread=0.6), rng.choice([None, f"thing {thing % 6}"])
        assert restarted.predict_one(x) == steady.predict_one(x)
        assert restarted.learn_one(x, label) == steady.learn_one(x, label)
        if step % 50 == 0:
            restarted.save(tmp_path / "memory.db")
            restarted = Learner.load(tmp_path / "memory.db")
    np.testing.assert_array_equal(restarted.weights, steady.weights)


def test_saving_a_learner_keeps_the_pictures_in_the_file(path):
    learner = Learner.load(path)
    learner.learn_one(view(1), "keys")
    learner.save(path)
    contents = load_contents(path)
    assert contents.state.names == ("mug", "keys")
    assert contents.pictures["mug"][0].jpeg == b"picture of 0"


def flip_a_weight(path):
    weights = Learner.load(path).weights[0].tobytes()
    path.write_bytes(path.read_bytes().replace(weights, weights[:-1] + b"\x01"))


def execute(statement):
    def damage(path):
        with closing(sqlite3.connect(path)) as db:
            db.execute(statement)
            db.commit()

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:10000]), "damaged"),
        (lambda path: path.write_text("name,label\n" * 100), "not a memory file"),
        (flip_a_weight, "checksum"),
        (execute("UPDATE pictures SET jpeg = x'00'"), "picture"),
        (execute("DROP TABLE prototypes"), "damaged"),
        (execute("PRAGMA user_version = 4"), "newer format 4"),
        (execute("PRAGMA application_id = 7"), "another program"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_and_left_alone(path, damage, cause):
    damage(path)
    before = path.read_bytes()
    for use in (Learner.load, open_memory, Learner(DIM).save):
        with pytest.raises(MemoryFileError, match=cause):
            use(path)
    assert path.read_bytes() == before


def test_saving_over_the_memory_of_another_backbone_is_refused(path):
    with pytest.raises(MemoryFileError, match="backbone toy"):
        Learner(DIM, backbone="other").save(path)
    assert list(Learner.load(path).names) == ["mug"]


def test_loading_a_missing_file_creates_none(tmp_path):
    with pytest.raises(MemoryFileError, match="no memory file"):
        Learner.load(tmp_path / "typo.db")
    assert list(tmp_path.iterdir()) == []


def test_a_second_writer_is_refused_but_a_reader_is_not(path):
    with open_memory(path):
        for write in (open_memory, Learner(DIM).save):
            with pytest.raises(MemoryFileError, match="another writer"):
                write(path)
        assert list(Learner.load(path).names) == ["mug"]


def test_a_full_disk_leaves_both_the_file_and_the_learner_as_they_were(path):
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with open_memory(path) as memory:
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), limits[1]))
        try:
            with pytest.raises(MemoryFileError, match="disk is not full"):
                memory.teach(samples(1), "keys")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert path.read_bytes() == before
        assert list(memory.objects) == ["mug"]
        memory.teach(samples(1), "keys")
    assert list(Learner.load(path).names) == ["mug", "keys"]


def teach_for_ever(path, number, acknowledge):
    """Starts with the request that was in flight at the last kill, as a client would."""
    with open_memory(path) as memory:
        while True:
            memory.teach(samples(number % 20, 1, start=number), f"thing {number % 20}", str(number))
            os.write(acknowledge, b".")
            number += 1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_acknowledged_teaching_survives_100_kills_and_is_applied_once(path):
    rng, start = random.Random(0), Learner.load(path).steps
    acknowledged = cut_short = kills = 0
    while kills < 100 or not cut_short:
        reader, writer = os.pipe()
        teacher = multiprocessing.get_context("fork").Process(
            target=teach_for_ever, args=(path, acknowledged, writer)
        )
        teacher.start()
        os.close(writer)
        with os.fdopen(reader, "rb") as acknowledgements:
            assert acknowledgements.read(1)
            time.sleep(rng.uniform(0, 0.02))
            os.kill(teacher.pid, signal.SIGKILL)
            teacher.join()
            acknowledged += 1 + len(acknowledgements.read())
        kills += 1
        cut_short += Path(f"{path}-journal").exists()
        assert Learner.load(path).steps - start in (acknowledged, acknowledged + 1)


def test_a_file_of_format_1_opens_whole(tmp_path):
    """format_1.db holds the synthetic vectors of support/vectors.py. Never write it again."""
    path = shutil.copy(Path(__file__).with_name("format_1.db"), tmp_path)
    with open_memory(path) as memory:
        names = [memory.learner.predict_one(view(thing, 99)).label for thing in range(4)]
        assert names == ["mug", "Schlüssel 🔑", None, "\x01background"]
        assert memory.pictures["mug"][0].jpeg == b"picture of 0"
        [question] = memory.questions
        assert (question.camera, question.thumbnail) == ("/head", b"picture of 2")
        assert memory.rename("keys", "x", request_id="last") == (
            "Done: rename “keys” to “Schlüssel 🔑”."
        )
        memory.undo()
        memory.answer(question.id, "book")
        assert list(memory.objects) == ["mug", "keys", "book"]
