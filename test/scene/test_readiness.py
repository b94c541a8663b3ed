"""The check, on made-up features whose geometry says what the answer must be."""

from contextlib import closing

import numpy as np
import pytest

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.readiness import check

DIM = 96


@pytest.fixture
def memory():
    with closing(Memory(":memory:", LearnerSettings())) as memory:
        assert check(memory) == []
        memory.expect(DIM, "made up")
        yield memory


@pytest.fixture
def views():
    """Views of the thing along an axis, so far apart."""
    random = np.random.default_rng(0)

    def draw(axis, count, spread=0.3):
        return np.eye(DIM)[axis] + spread * random.normal(size=(count, DIM)) / np.sqrt(DIM)

    return draw


def teach(memory, name, rows, **more):
    return [memory.add_lesson(name, [row], **more) for row in rows]


def test_each_kind_of_weakness_gets_its_own_advice(memory, views):
    teach(memory, "steady", views(0, 4))
    teach(memory, "changeable", views(1, 4, spread=2.0))
    teach(memory, "cola", views(2, 4))
    teach(memory, "cola zero", views(2, 4))
    teach(memory, "once", views(3, 1))
    before = memory.version, memory.history
    rows = {row.name: row for row in check(memory)}
    assert (memory.version, memory.history) == before
    assert list(rows)[-1] == "steady"
    assert [row.verdict == "ready" for row in rows.values()] == [False] * 4 + [True]
    assert (rows["steady"].rival, rows["steady"].advice) == (None, "Nothing to do.")
    assert (rows["cola"].rival, rows["cola zero"].rival) == ("cola zero", "cola")
    assert "“cola zero”" in rows["cola"].advice
    assert rows["changeable"].taken_for == {None: 1.0}
    assert "more sides" in rows["changeable"].advice
    assert (rows["once"].tried, "one side only" in rows["once"].advice) == (0, True)


def test_look_alikes_of_one_lesson_each_are_each_others_rivals(memory, views):
    for name, axis in zip("abcdef", (0, 1, 2, 3, 0, 4), strict=True):
        teach(memory, name, views(axis, 1))
    assert {row.name: row.rival for row in check(memory) if row.rival} == {"a": "e", "e": "a"}


def test_copies_of_one_view_do_not_vouch_for_each_other(memory, views):
    teach(memory, "burst", views(0, 6, spread=0.05))
    assert check(memory)[0].verdict == "weak"
    teach(memory, "burst", views(0, 3))
    assert check(memory)[0].verdict == "ready"


def test_one_filmed_lesson_is_tried_stretch_by_stretch(memory, views):
    for name, axis, spread in (("smooth", 0, 0.3), ("jumpy", 1, 2.0)):
        memory.add_lesson(name, np.repeat(views(axis, 4, spread), 2, axis=0))
    assert [(row.name, row.verdict, row.tried) for row in check(memory)] == [
        ("jumpy", "weak", 8),
        ("smooth", "ready", 8),
    ]


def test_the_one_photograph_of_something_else_is_named(memory, views):
    teach(memory, "mug", views(0, 4))
    [stray] = teach(memory, "mug", views(1, 1), file_name="mug/desk.jpg")
    [row] = check(memory)
    assert (row.weakest, f"Lesson {stray} (mug/desk.jpg)" in row.advice) == (stray, True)
