import random
from contextlib import closing

import numpy as np
import pytest
from support.kills import survive_kills
from support.memories import assert_same_knowledge, name_of, open_memory, see, views
from support.vectors import DIM, samples, view

from clp_snn_ros import Learner
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.merging import MergeError
from clp_snn_ros.learning.names import BACKGROUND, NamingError
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.relearning import Relearning, Unfinished
from clp_snn_ros.memory.storage.file import to_bytes
from clp_snn_ros.memory.storage.format_1 import Contents

LEMON, AVOCADO, CARTON, WALL = range(4)


def teach(memory, lessons):
    return [memory.add_lesson(name, views(thing)) for thing, name in lessons]


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
@pytest.mark.parametrize("right_name", [None, "avocado", "thing 12", BACKGROUND])
def test_an_old_lesson_is_mended_as_if_it_had_been_taught_that_way(backend, right_name):
    later = [(thing, f"thing {thing}") for thing in range(10, 22)]
    with open_memory(backend=backend) as mended, open_memory(backend=backend) as right:
        _, wrong, *_ = teach(mended, [(LEMON, "lemon"), (AVOCADO, "lemon"), *later])
        assert name_of(mended, AVOCADO) == "lemon"
        mended.move(wrong, right_name) if right_name else mended.drop(wrong)
        teach(right, [(LEMON, "lemon"), *[(AVOCADO, right_name)] * bool(right_name), *later])
        assert_same_knowledge(mended.learner, right.learner)
        assert (name_of(mended, LEMON), name_of(mended, AVOCADO)) == ("lemon", right_name)


def test_a_lesson_is_replayed_with_the_threshold_that_it_was_taught_with(tmp_path):
    with open_memory(tmp_path / "m.db", threshold=0.999) as memory:
        _, wrong = teach(memory, [(LEMON, "lemon"), (AVOCADO, "lemon")])
    with open_memory(tmp_path / "m.db") as memory:
        memory.drop(wrong)
        assert memory.objects == {"lemon": 6}


def test_a_repair_keeps_open_questions_answerable_and_gives_no_id_twice(memory):
    _, wrong, _ = teach(memory, [(LEMON, "lemon"), (AVOCADO, "lemon"), (WALL, "wall")])
    before = [memory.learner.predict_one(view(t)).prototype for t in (LEMON, AVOCADO)]
    question = see(memory, CARTON)
    memory.drop(wrong)
    ids = memory.learner.state().ids.tolist()
    assert len(set(ids)) == len(ids) == 3
    assert (before[0] in ids, before[1] in ids) == (True, False)
    memory.answer(question.id, "juice")
    assert memory.objects == {"lemon": 1, "wall": 1, "juice": 1}


def test_objects_without_lessons_can_be_moved_and_dropped_beside_those_with(tmp_path):
    learner = Learner(DIM, backbone="toy")
    for thing, name in enumerate(["a", "b", "c"]):
        learner.learn_many(views(thing), name)
    learner.save(tmp_path / "m.db")
    with open_memory(tmp_path / "m.db") as memory:
        a, b, c = (lesson.id for lesson in memory.lessons())
        memory.add_lesson("a", views(3))
        memory.move(a, "b")
        memory.move(b, "a")
        memory.move(c, BACKGROUND)
        assert [name_of(memory, thing) for thing in range(4)] == ["b", "a", BACKGROUND, "a"]
        memory.drop(b)
    with open_memory(tmp_path / "m.db") as memory:
        assert [name_of(memory, thing) for thing in range(4)] == ["b", None, BACKGROUND, "a"]


def test_teaching_what_was_ignored_takes_the_ignoring_back(memory):
    for thing in (CARTON, WALL):
        memory.answer(see(memory, thing).id, None)
    assert len(memory.lessons(BACKGROUND)) == 2
    reply = memory.teach(samples(CARTON, start=10), "juice")
    assert reply == "Done: teach “juice” from 6 frames, in place of 1 ignored view."
    assert {memory.learner.predict_one(x).label for x in views(CARTON, 30)} == {"juice"}
    assert name_of(memory, WALL) == BACKGROUND
    memory.undo()
    assert name_of(memory, CARTON) == BACKGROUND


def test_a_glimpse_of_ignored_background_in_a_lesson_leaves_it_ignored(memory):
    memory.add_lesson(None, views(WALL, 20))
    memory.teach([*samples(WALL, 2, start=50), *samples(CARTON, 18)], "juice")
    assert len(memory.lessons(BACKGROUND)) == 1


def test_cues_are_the_sums_over_the_lessons_that_stand(memory):
    one, two, _ = (
        memory.add_lesson(name, views(thing), cue=cue)
        for thing, (name, cue) in enumerate([("a", [1, 0]), ("a", [2, 4]), ("b", None)])
    )
    assert memory.cues() is memory.cues()
    np.testing.assert_equal(memory.cues(), {"a": [3, 4]})
    memory.move(two, "b")
    memory.drop(one)
    np.testing.assert_equal(memory.cues(), {"b": [2, 4]})


def test_a_repair_in_slices_changes_nothing_until_it_ends_and_takes_in_new_lessons(memory):
    wrong, *_ = teach(memory, [(thing, f"thing {thing}") for thing in range(6)])
    replay, slices = Relearning(seconds=0), 0
    while True:
        try:
            with memory.replaying(replay):
                memory.drop(wrong)
            break
        except Unfinished:
            slices += 1
            assert name_of(memory, 0) == "thing 0"
            memory.reward(samples(9, 1, start=slices)[0], "streamed")
    assert 4 < slices < 8
    assert [name_of(memory, thing) for thing in (0, 5, 9)] == [None, "thing 5", "streamed"]
    assert memory.learner.steps == 5 * 6 + slices


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda m: m.drop(7), "no lesson 7"),
        (lambda m: m.drop([]), "No lesson"),
        (lambda m: m.drop("1"), "whole number"),
        (lambda m: m.move([1, 7], "b"), "no lesson 7"),
        (lambda m: m.move(1, "A"), "already"),
        (lambda m: m.move(1, " "), "empty"),
        (lambda m: m.erase("a"), "Forget it first"),
        (lambda m: m.erase("b", pictures=True), "No object"),
        (lambda m: m.redo(), "nothing to redo"),
        (lambda m: m.take_back(9), "no change 9"),
        (lambda m: m.skip(1), "not open"),
        (lambda m: m.add_lesson("b", view(1)), "rows of 64"),
        (lambda m: m.add_lesson("b", [["x"] * DIM]), "numbers"),
        (lambda m: m.add_lesson("b", views(1) * [[1], [1], [1], [1], [1], [np.nan]]), "finite"),
        (lambda m: m.add_lesson("b", views(1), cue=[1, 2, 3]), "differ in length"),
        (lambda m: m.add_lesson("b", views(1), box=(10, 10, 90, 90)), "shares"),
        (lambda m: m.add_lesson("b", views(1), picture=b"not a picture"), "image|picture"),
        (lambda m: m.add_lesson("b", views(1), source="a\nb"), "one line"),
        (lambda m: m.add_lesson("b", views(1), time_ns=-1), "time"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(memory, mistake, cause):
    memory.add_lesson("a", views(0), cue=[1, 2])
    before = memory.backup()
    with pytest.raises(ClpSnnError, match=cause):
        mistake(memory)
    assert memory.learner.steps == 6
    assert memory.backup()[100:] == before[100:]  # The header counts transactions.


@pytest.mark.parametrize(
    "settings",
    [{}, {"backend": "sim_int8", "capacity": 14}, {"readout": "winner", "rule": "imprint"}],
)
def test_after_any_sequence_of_commands_the_file_equals_the_running_memory(settings):
    rng, names = random.Random(1), ["a", "A", "b", "c", "d"]
    with open_memory(limits={"max_lessons": 12, "max_views": 40}, **settings) as m:

        def thing():
            return rng.randrange(12)

        def lesson():
            return rng.choice([x.id for x in m.lessons()] or [1])

        commands = [
            *[lambda: m.teach(samples(thing(), start=thing()), rng.choice(names))] * 3,
            lambda: [m.reward(frame, rng.choice(names)) for frame in samples(thing(), 3)],
            lambda: see(m, thing(), room=3),
            lambda: m.reject(samples(thing())[0]),
            lambda: m.answer(
                rng.choice([0, *(q.id for q in m.questions)]), rng.choice([None, "b"])
            ),
            lambda: m.skip(rng.choice([0, *(q.id for q in m.questions)])),
            lambda: m.drop(lesson()),
            lambda: m.move(lesson(), rng.choice([*names, BACKGROUND])),
            lambda: m.rename(*rng.sample(names, 2), merge=True),
            lambda: m.forget(rng.choice(names)),
            lambda: m.take_back(rng.choice([0, *(change.id for change in m.history)])),
            lambda: m.erase(rng.choice(["", *names]), pictures=rng.random() < 0.3),
            lambda: m.merge(rng.choice(exports)),
            lambda: exports.append(m.export()),
            *(m.undo, m.undo, m.redo),
        ]
        learner = Learner(DIM)
        learner.learn_many(views(20), "d")
        exports, refused = [to_bytes(Contents(learner.state()))], 0
        for _ in range(100):
            try:
                rng.choice(commands)()
            except (TeachingError, NamingError, MergeError):
                refused += 1
            with closing(Memory.copy_of(m.backup())) as copy:
                np.testing.assert_equal(vars(copy.learner.state()), vars(m.learner.state()))
                assert [x.to_row() for x in copy.lessons()] == [x.to_row() for x in m.lessons()]
                assert (copy.history, copy.pictures) == (m.history, m.pictures)
                assert [q.id for q in copy.questions] == [q.id for q in m.questions]
            assert {x.name for x in m.lessons()} == set(m.learner.names)
            assert len(set(m.learner.state().ids)) == len(m.learner)
        assert refused < 40


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_acknowledged_teaching_dropping_and_moving_survive_kills(tmp_path):
    acknowledged, _ = survive_kills(tmp_path / "memory.db", 20)
    assert acknowledged >= 20


@pytest.mark.parametrize("ignored_first", [True, False])
def test_in_a_scene_teaching_overrules_only_what_was_ignored_before_the_object_was_known(
    memory, ignored_first
):
    front, side = np.eye(DIM)[0], 0.7 * np.eye(DIM)[0] + 0.71 * np.eye(DIM)[1]
    lessons = [(None, side), ("juice", front)][:: 1 if ignored_first else -1]
    for name, crop in [*lessons, ("juice", front)]:
        memory.add_lesson(name, [crop], cue=[1])
    assert len(memory.lessons(BACKGROUND)) == (not ignored_first)
