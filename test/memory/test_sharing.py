"""Lessons and repairs between robots: by file, and over a simulated link."""

import random
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from support.fleet import Member, change_at_random, holdings
from support.memories import labels, name_of, open_memory, views
from support.vectors import DIM, samples

from clp_snn_ros import Learner
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory import verbs
from clp_snn_ros.memory.samples import Sample

CUP, CAR, PEN, WALL = range(4)


@pytest.fixture
def pair():
    """Two robots that hold the same: lessons 1 and 2 of a cup, and 3 of a car."""
    with open_memory(robot="ada") as a, open_memory(robot="bob") as b:
        for start, (thing, name) in enumerate([(CUP, "cup"), (CUP, "cup"), (CAR, "car")]):
            a.teach(samples(thing, start=10 * start), name)
        b.merge(a.export())
        yield a, b


@pytest.fixture(params=["file", "live"])
def swap(request):
    def by_file(a, b):
        exports = a.export(), b.export()
        a.merge(exports[1]), b.merge(exports[0])

    def live(a, b):
        a, b = Member(a), Member(b)
        a.compare(b), b.compare(a), a.compare(b)

    return by_file if request.param == "file" else live


@pytest.mark.parametrize(
    ("change", "names"),
    [
        (lambda m: m.drop(1), ["cup", "car"]),
        (lambda m: m.forget("cup"), ["car"]),
        (lambda m: (m.forget("cup"), m.erase("cup")), ["car"]),
        (lambda m: m.move(2, "car"), ["cup", "car", "car"]),
        (lambda m: m.rename("cup", "mug"), ["mug", "mug", "car"]),
        (lambda m: m.rename("cup", "car", merge=True), ["car", "car", "car"]),
    ],
)
def test_a_repair_on_one_robot_holds_on_both(pair, swap, change, names):
    change(pair[0])
    for _ in range(2):
        swap(*pair)
        assert [list(labels(memory).values()) for memory in pair] == [names, names]
        assert holdings(pair[0]) == holdings(pair[1])


def test_a_lesson_taught_under_the_old_name_meanwhile_follows_a_renaming(pair, swap):
    a, b = pair
    a.rename("cup", "mug")
    b.add_lesson("cup", views(CUP, start=50))
    swap(a, b)
    assert (
        [x.robot for x in a.lessons("mug")]
        == [x.robot for x in b.lessons("mug")]
        == ["ada", "ada", "bob"]
    )


def test_groups_and_their_dissolving_travel(pair, swap):
    a, b = pair
    a.group("things", ["cup"])
    b.group("things", ["car"])
    swap(a, b)
    assert a.groups() == b.groups() == {"things": ["cup", "car"]}
    b.ungroup("things")
    swap(a, b)
    assert a.groups() == {}


def test_an_erasure_outweighs_all_else_and_leaves_no_trace_on_the_other_robot(pair, swap):
    a, b = pair
    earlier = a.export()
    b.drop(3), b.undo(), b.drop(3), b.undo()
    a.erase(lessons=[3])
    swap(a, b)
    b.merge(earlier)
    for trace in (b"picture of 1", "“car”".encode(), b'"car"', views(CAR, 1, 20).tobytes()):
        assert trace not in a.backup() + b.backup()
    assert b.history[-1].description.startswith("erase 1 lesson")


def test_erased_pictures_go_on_both(pair, swap):
    pair[0].erase("car", pictures=True)
    swap(*pair)
    assert all(b"picture of 1" not in memory.backup() for memory in pair)
    assert name_of(pair[1], CAR) == "car"


def test_what_one_robot_ignored_and_the_other_taught_is_found_on_both(pair, swap):
    a, b = pair
    b.add_lesson(None, views(PEN)), b.add_lesson(None, views(WALL))
    a.add_lesson("cup", views(CUP, start=70)), a.add_lesson("car", views(CAR, start=70))
    a.add_lesson("pen", views(PEN, start=10))
    swap(a, b)
    for memory in pair:
        assert [name_of(memory, thing) for thing in (PEN, WALL)] == ["pen", BACKGROUND]


def test_of_two_renamings_the_same_one_holds_on_both_and_the_operator_is_told(pair):
    a, b = pair
    a.rename("cup", "mug"), b.rename("cup", "beaker")
    exports = a.export(), b.export()
    told = "renamed “beaker” on bob, and meanwhile renamed “mug” on ada"
    assert told in a.merge(exports[1])
    assert told in b.merge(exports[0])
    assert name_of(a, CUP) == name_of(b, CUP) == "beaker"
    b.dismiss(b.conflicts()[0].id)
    b.merge(exports[0])
    a.rename("beaker", "glass")  # Made with knowledge of the other, and so no conflict.
    b.merge(a.export())
    assert (name_of(b, CUP), b.conflicts(), len(a.conflicts())) == ("glass", [], 1)


def test_a_dry_run_says_what_a_merge_then_does(pair):
    a, b = pair
    a.drop(1), a.add_lesson("pen", views(PEN))
    before, words = b.backup(), "merge a memory with 1 new object (1 lesson dropped)."
    assert b.merge(a.export(), dry_run=True) == f"Would {words}"
    assert b.backup()[100:] == before[100:]
    assert b.merge(a.export()) == f"Done: {words}"
    assert b.merge(a.export()).endswith("all of it is here already.")


def test_undoing_a_merge_does_not_take_the_lessons_from_the_robot_that_taught_them(pair):
    a, b = pair
    b.undo()
    a.merge(b.export())
    assert (len(a.lessons()), len(b.lessons())) == (3, 0)
    b.redo()
    a.drop(1)
    b.merge(a.export())
    assert holdings(a) == holdings(b)


def test_undo_passes_over_what_came_from_a_peer(pair):
    a, b = map(Member, pair)
    b.memory.add_lesson("pen", views(PEN))
    a.memory.add_lesson("wall", views(WALL))
    b.hear(a, a.peering.announcement())
    assert b.memory.history[-1].description == "from ada: 1 lesson of “wall”"
    assert b.memory.undo() == "Undone: teach “pen”."


def test_a_full_robots_export_merges_into_one_with_a_lesson_of_its_own():
    with open_memory(capacity=100) as a, open_memory(capacity=100) as b:
        for thing in range(40):
            a.add_lesson(
                f"thing {thing}", np.concatenate([views(100 * n + thing, 1) for n in (1, 2, 3)])
            )
        b.add_lesson("own", views(CUP))
        b.merge(a.export())
        assert len(b.objects) == 41


def test_at_the_limit_of_lessons_an_export_merged_twice_is_there_once():
    with open_memory() as a, open_memory(limits={"max_lessons": 10}) as b:
        for number in range(14):
            a.add_lesson(f"thing {number % 2}", views(number % 2, 2, start=2 * number))
        b.merge(a.export())
        b.add_lesson("pen", views(PEN, 2))
        assert len(b.lessons()) == 10
        b.merge(a.export())
        assert sum(lesson.views for lesson in b.lessons()) == 2 * 15
        a.erase(lessons=[1])  # It has become a part of a larger lesson.
        b.merge(a.export())
        assert views(0, 1).tobytes() not in b.backup()


@pytest.mark.parametrize("number", [1, 2])
def test_copies_of_an_old_file_and_that_file_itself_merge_without_doubling(tmp_path, swap, number):
    old = Path(__file__).with_name(f"format_{number}.db")
    paths = [shutil.copy(old, tmp_path / name) for name in "ab"]
    with open_memory(paths[0], robot="ada") as a, open_memory(paths[1], robot="bob") as b:
        count = len(a.lessons())
        a.rename("mug", "cup"), b.forget("Schlüssel 🔑")
        swap(a, b)
        a.merge(old.read_bytes())
        assert holdings(a) == holdings(b)
        assert (len(a.lessons()), name_of(a, 0), name_of(a, 1)) == (count - 1, "cup", None)


def test_objects_without_lessons_reach_a_peer(tmp_path):
    learner = Learner(DIM, backbone="toy")
    learner.learn_many(views(CUP), "cup"), learner.learn_many(views(CAR), "car")
    learner.save(tmp_path / "a.db")
    with open_memory(tmp_path / "a.db") as a, open_memory() as b:
        Member(b).compare(Member(a))
        assert holdings(a) == holdings(b)
        b.forget("cup")
        assert [name_of(b, thing) for thing in (CUP, CAR)] == [None, "car"]


def test_a_lesson_that_labels_are_still_adding_to_waits(pair, monkeypatch):
    a, b = map(Member, pair)
    a.peering.announcement()
    for frame in samples(PEN):
        a.memory.reward(frame, "pen")
        assert not a.peering.announcement()
        b.compare(a)
    monkeypatch.setattr("clp_snn_ros.memory.label_stream.PAUSE", -1)
    b.hear(a, a.peering.announcement())
    assert [lesson.views for lesson in b.memory.lessons("pen")] == [6]


def test_a_peer_with_other_features_is_refused(pair):
    with open_memory(dim=8) as other, pytest.raises(ClpSnnError, match="8 features"):
        Member(pair[0]).compare(Member(other))


def test_a_garbled_message_is_refused_or_harmless(pair):
    rng, source = random.Random(0), Member(pair[0])
    announcement, refused = source.peering.announcement(), 0
    answer = source.peering.answer

    def garbled(message):
        place = rng.randrange(message.index(b"\0"))
        return message[:place] + rng.choice([b"", b"7", b"-", b'"']) + message[place + 1 :]

    source.peering.answer = lambda question: garbled(answer(question))
    for _ in range(30):
        with open_memory() as memory:
            try:
                Member(memory).hear(source, announcement)
            except ClpSnnError:
                refused += 1
            memory.restore(memory.backup())  # It reads back.
    assert refused > 10


def test_values_cross_to_another_process_unchanged():
    value = {"$bytes": [b"\0\xff", None], "views": views(CUP), "name": "杯子"}
    np.testing.assert_equal(verbs.decode(*verbs.encode(value)), value)


@pytest.mark.parametrize("backbone", ["toy", "toy+scene"])
@pytest.mark.parametrize("changes", [100, pytest.param(1000, marks=pytest.mark.long)])
@pytest.mark.timeout(1800)
def test_five_robots_agree_after_random_changes_and_lost_repeated_and_late_messages(
    changes, backbone
):
    rng, in_flight, exports, loss, erased = random.Random(changes), [], [], [0.3], set()
    with ExitStack() as stack:
        memories = [
            stack.enter_context(open_memory(robot=f"r{n}", backbone=backbone)) for n in range(5)
        ]
        fleet = [Member(memory, lambda: rng.random() < loss[0]) for memory in memories]
        while changes:
            robot, peer = rng.sample(fleet, 2)
            before = {x.digest for x in robot.memory.lessons()}
            if not change_at_random(robot.memory, rng):
                continue
            changes -= 1
            if robot.memory.history[-1].kind == "erasure":
                erased |= before - {lesson.digest for lesson in robot.memory.lessons()}
            if news := robot.peering.announcement():
                copies = [(robot, other, news) for other in fleet if other is not robot]
                in_flight += rng.choices(copies, k=3)
            while len(in_flight) > 20:
                sender, receiver, news = in_flight.pop(rng.randrange(len(in_flight)))
                receiver.hear(sender, news)
            if rng.random() < 0.1:
                robot.compare(peer)
            if rng.random() < 0.03:
                exports.append(peer.memory.export())
                robot.memory.merge(rng.choice(exports))
        loss[0] = 0
        for _ in range(3):  # A ring is enough.
            for robot, peer in zip(fleet, fleet[-1:] + fleet, strict=False):
                robot.compare(peer)
        first, *others = map(holdings, memories)
        assert others == [first] * 4
        assert erased
        assert erased.isdisjoint(digest for digest, *_ in first[0])
        assert len(first[0]) > 5
        for robot in fleet[1:]:  # From now on, a comparison is one short question and answer.
            robot.bytes = 0
            robot.compare(fleet[0])
            assert robot.bytes < 200


def scene_lesson(rng):
    """Ten views of 384 features, a cue, a picture and a thumbnail. Returns them and their size."""
    rows = rng.standard_normal((10, 384), np.float32)
    shown = {"thumbnail": rng.bytes(3000), "picture": rng.bytes(30_000), "cue": rows[0]}
    return [Sample(n, row, **shown) for n, row in enumerate(rows)], 11 * 384 * 4 + 33_000


@pytest.mark.parametrize("held", [30, pytest.param(3000, marks=pytest.mark.long)])
@pytest.mark.timeout(1800)
def test_one_new_lesson_costs_at_most_twice_its_bytes_however_many_there_are(held):
    rng, options = np.random.default_rng(0), {"dim": 384, "readout": "winner", "capacity": 4000}
    with open_memory(**options) as ours, open_memory(**options) as theirs:
        for number in range(held):
            ours.add_lesson(f"thing {number % 300}", rng.standard_normal((1, 384)))
        a, b = Member(ours), Member(theirs)
        b.hear(a, a.peering.announcement())
        for way, deliver in [
            ("announced", lambda: b.hear(a, a.peering.announcement())),
            ("found by comparing", lambda: b.compare(a)),
        ]:
            (frames, size), b.bytes = scene_lesson(rng), 0
            ours.teach(frames, way)
            deliver()
            print(f"{way}: {b.bytes} bytes for a lesson of {size}, with {held} held")
            assert len(theirs.lessons()) == len(ours.lessons())
            assert b.bytes < 2 * size


def test_the_traffic_for_a_lesson_grows_no_faster_than_the_number_of_robots():
    def bytes_for_each_receiver(count):
        with ExitStack() as stack:
            options = {"dim": 384, "readout": "winner", "capacity": 20}
            fleet = [Member(stack.enter_context(open_memory(**options))) for _ in range(count)]
            fleet[0].memory.teach(scene_lesson(np.random.default_rng(0))[0], "cup")
            for robot, peer in zip(fleet, fleet[1:] + fleet, strict=False):  # One second of it all.
                if news := robot.peering.announcement():
                    for other in (other for other in fleet if other is not robot):
                        other.hear(robot, news)
                robot.compare(peer)
            assert all(list(robot.memory.objects) == ["cup"] for robot in fleet)
            print(f"{count} robots: {sum(robot.bytes for robot in fleet)} bytes")
            return sum(robot.bytes for robot in fleet) / (count - 1)

    assert bytes_for_each_receiver(50) < 1.01 * bytes_for_each_receiver(5)
