"""What is searched and cropped when, on a film of patterned squares that a stand-in detects."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene import tracking
from clp_snn_ros.scene.boxes import overlaps, shares_within
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.settings import FollowingSettings

MEMORY = SimpleNamespace(settings=SimpleNamespace(threshold=0.75, min_confidence=0.5))
COLOURS = ("red", "green", "blue")
TABLE = tabletop.picture([], backdrop="gravel").rgb


class Robot:
    """It finds squares of a tenth of the searched width, or at a glance of a fifth. A crop is
    named after its colour."""

    def __init__(self, monkeypatch):
        self.follower = Follower(itertools.count(1))
        self.tracker = tracking.Tracker(itertools.count(1))
        self.confidence = dict.fromkeys(COLOURS, 0.95)
        self.cues = np.ones((1, 3), np.float32)
        self.frames, self.crops, self.passes = 0, [], []
        monkeypatch.setattr(tracking, "name_each", self.name_each)

    def propose(self, rgb, cues, *, unknown, region=None, glance=False):
        self.passes.append("close" if region else "glance" if glance else "full")
        region = region or (0, 0, 640, 480)
        least = (region[2] - region[0]) / (5 if glance else 10)
        inside = [box for box in self.boxes.values() if shares_within(box, region) == 1]
        return [(box, 0.9) for box in inside if box[2] - box[0] >= least]

    def embed(self, rgb, proposals):
        colours = [cut(rgb, box).mean(axis=(0, 1)).argmax() for box, _ in proposals]
        self.crops += [COLOURS[colour] for colour in colours]
        return [Candidate(*p, *np.eye(3)[[c, c]]) for p, c in zip(proposals, colours, strict=True)]

    def describe(self, rgb, boxes):
        return self.embed(rgb, [(box, 1.0) for box in boxes])

    def look_closer(self, rgb, found, cues):
        return found

    def name_each(self, _, candidates):
        names = [COLOURS[candidate.values.argmax()] for candidate in candidates]
        return [
            Detection(name, name, self.confidence[name], candidate.box)
            for name, candidate in zip(names, candidates, strict=True)
        ]

    def watch(self, frames, squares, *, speed=0, detected=False):
        """Squares are (left, top, side). Yields the names of each frame's tracks that fit."""
        for _ in range(frames):
            rgb, shift, self.boxes = TABLE.copy(), speed * self.frames, {}
            for name, (x, y, side) in squares.items():
                rgb[y : y + side, x : x + side, np.arange(3) != COLOURS.index(name)] //= 4
                self.boxes[name] = (x + shift, y, x + shift + side, y + side)
            number = self.follower.see(rgb := np.roll(rgb, shift, axis=1), self.frames / 15)
            self.frames += 1
            if detected:
                search = self.follower.describing(number, rgb, [*self.boxes.values()])
            else:
                search = self.follower.next_search(self.cues, FollowingSettings())
            if search:
                self.follower.merge(search, search.run(self))
            tracks = self.tracker.update(self.follower.scene(), MEMORY)
            self.follower.attend(self.tracker.attention())
            yield sorted(t.label for t in tracks if overlaps(t.box, [*self.boxes.values()]).any())


@pytest.fixture
def robot(monkeypatch):
    return Robot(monkeypatch)


def test_a_settled_track_is_cropped_twice_and_a_doubtful_one_at_each_search(robot):
    robot.confidence["green"] = 0.55
    squares = {"red": (40, 60, 140), "green": (200, 260, 140)}
    assert list(robot.watch(30, squares, speed=4)) == [["green", "red"]] * 30
    assert robot.passes == ["full", *["glance"] * 9]
    assert (robot.crops.count("red"), robot.crops.count("green")) == (2, 10)


def test_a_settled_box_that_holds_only_a_part_gives_way_to_that_of_the_whole(robot):
    squares, propose = {"red": (40, 60, 200)}, robot.propose
    robot.propose = lambda *a, **k: [((*b[:3], b[3] - 60), o) for b, o in propose(*a, **k)]
    list(robot.watch(9, squares, speed=4))
    robot.propose, robot.crops = propose, []
    list(robot.watch(1, squares, speed=4))
    assert robot.crops == ["red"]
    assert overlaps(robot.tracker.tracklet(1).finding.candidate.box, robot.boxes["red"]) > 0.99


def test_a_glance_that_boxes_only_a_part_does_not_shrink_the_track(robot):
    squares, propose = {"red": (40, 60, 200)}, robot.propose
    list(robot.watch(4, squares, speed=4))
    robot.propose = lambda *a, **k: [((*b[:3], b[3] - 80), o) for b, o in propose(*a, **k)]
    list(robot.watch(6, squares, speed=4))
    assert robot.passes[-2:] == ["glance", "glance"]
    assert overlaps(robot.tracker.tracklet(1).finding.candidate.box, robot.boxes["red"]) > 0.9


def test_a_detectors_box_is_not_cropped_again_once_it_is_settled(robot):
    assert list(robot.watch(9, {"red": (40, 60, 140)}, speed=4, detected=True)) == [["red"]] * 9
    assert robot.crops == ["red", "red"]


def test_a_small_thing_keeps_its_track_through_the_glances_that_miss_it(robot):
    assert list(robot.watch(30, {"red": (40, 60, 70)}, speed=4)) == [["red"]] * 30
    assert robot.passes == ["full", *["glance"] * 4] * 2


def test_a_small_thing_in_doubt_gets_closer_looks_while_the_camera_moves(robot):
    robot.confidence["red"] = 0.55
    list(robot.watch(7, {"red": (140, 160, 70)}, speed=4))
    assert robot.passes == ["full", "glance", "close", "glance", "close"]


def test_a_still_camera_finds_what_its_first_search_missed_and_then_rests(robot):
    seen = list(robot.watch(60, {"red": (40, 260, 140), "blue": (500, 40, 45)}))
    assert (seen[0], seen[15:]) == (["red"], [["blue", "red"]] * 45)
    assert robot.passes == ["full", *["close"] * 4]


def test_a_settled_object_that_is_swapped_gets_its_own_name_and_a_removed_one_goes(robot):
    list(robot.watch(20, {"red": (40, 60, 140), "green": (400, 260, 140)}))
    assert list(robot.watch(10, {"blue": (40, 60, 140)}))[-1] == ["blue"]
    assert len(robot.tracker.attention().tracked) == 1


def test_after_a_lesson_settled_tracks_are_cropped_again_at_once(robot):
    list(robot.watch(8, {"red": (40, 60, 140)}, speed=4))
    robot.cues, robot.crops = 2 * robot.cues, []
    list(robot.watch(1, {"red": (40, 60, 140)}, speed=4))
    assert robot.crops == ["red"]
