import itertools

import pytest

from clp_snn_ros.scene.scene import Origin
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.teaching.curiosity import Curiosity
from clp_snn_ros.teaching.settings import AskingSettings


def thing(number, x, *, side=100, y=100, label=None, objectness=0.9, position=None):
    box = (x, y, x + side, y + side)
    return Track(number, 0, box, label, label, 0.0, objectness, position, Origin.SEARCH)


class Robot:
    """Four searches a second, and a learner that opens a question whenever it may."""

    def __init__(self):
        self.curiosity, self.time, self.ids = Curiosity(), 0.0, itertools.count(1)
        self.requests, self.opened = [], {}

    def look(self, seconds, *things, still=False):
        for turn in range(round(4 * seconds)):
            self.time += 0.25
            if turn == 0 or not still:
                tracks = [track._replace(sample_id=next(self.ids)) for track in things]
            for request in self.curiosity.update(self.time, (640, 480), tracks, AskingSettings()):
                self.requests.append(request)
                if request.may_open:
                    self.opened[request.track_id] = self.time
                new = 100 + request.track_id if request.may_open else 0
                self.curiosity.answered(request, request.question_id or new)


@pytest.fixture
def robot():
    return Robot()


@pytest.mark.parametrize("still", [False, True])
def test_each_object_is_asked_about_once_the_largest_first_and_at_the_set_pace(robot, still):
    things = thing(1, 20, side=40), thing(2, 200, side=120), thing(3, 400, side=80)
    robot.look(20, *things, still=still)
    assert robot.opened == {2: 1.25, 3: 4.25, 1: 7.25}
    assert sum(request.may_open for request in robot.requests) == 3


def test_with_depth_the_nearer_object_comes_before_the_larger(robot):
    robot.look(2, thing(1, 20, side=200, position=(0, 0, 4)), thing(2, 400, position=(0, 0, 1)))
    assert list(robot.opened) == [2]


def test_objects_that_were_in_view_together_are_kept_apart(robot):
    robot.look(2, thing(1, 20), thing(2, 200, side=80))
    robot.look(4, thing(2, 200, side=80))
    robot.look(4, thing(3, 20))
    assert [(r.track_id, r.apart) for r in robot.requests if r.may_open] == [
        (1, []),
        (2, [101]),
        (3, []),
    ]


def test_the_views_along_a_track_go_to_its_question_each_once(robot):
    robot.look(5, thing(1, 20))
    robot.look(1)
    assert [i for request in robot.requests for i in request.sample_ids] == list(range(1, 21))
    assert {request.question_id for request in robot.requests[1:]} == {101}


@pytest.mark.parametrize(
    ("seconds", "track"),
    [
        (0.75, thing(1, 20)),
        (5, thing(1, 20, label="mug")),
        (5, thing(1, 20, objectness=0.2)),
        (5, thing(1, 0)),
    ],
    ids=["a glimpse", "known", "hardly an object", "cut off by the edge"],
)
def test_what_raises_no_question(robot, seconds, track):
    robot.look(seconds, track)
    robot.look(5)
    assert not robot.opened


def test_a_part_of_a_known_object_is_not_asked_about_but_a_thing_on_a_known_table_is(robot):
    known = thing(1, 20, side=150, label="kettle"), thing(3, 250, side=350, label="table")
    robot.look(10, *known, thing(2, 30, side=90), thing(4, 300, side=60))
    assert list(robot.opened) == [4]


def test_an_object_that_has_just_left_still_gets_its_turn(robot):
    robot.look(2, thing(1, 20), thing(2, 200, side=80))
    robot.look(3)
    assert list(robot.opened) == [1, 2]


def test_state_stays_bounded_while_objects_come_and_go(robot):
    for number in range(2, 400):
        robot.look(0.25, thing(1, 20), thing(number, 200))
    assert len(robot.curiosity._objects) <= 256
    assert len(robot.curiosity._objects[1].beside) <= 257
