"""The tracker on scenes written by hand. A finding's name is given with it, not looked up."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.scene import tracking
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.scene import MAX_OBJECTS, Finding, Origin, Scene
from clp_snn_ros.scene.tracking import Tracker, most_prominent

SIZE = (640, 480)
MEMORY = SimpleNamespace(settings=SimpleNamespace(threshold=0.75, min_confidence=0.5))


def thing(x, name=None, confidence=0.9, *, looks=0, y=100, side=60, origin=Origin.SEARCH):
    values = np.eye(32, dtype=np.float32)[looks]
    candidate = Candidate((x, y, x + side, y + side), 0.9, values, values)
    label = name if confidence >= 0.5 else None
    return candidate, Detection(label, name, confidence if name else 0.0, candidate.box), origin


class Camera:
    """Each call is a searched frame, a quarter of a second after the one before."""

    def __init__(self, monkeypatch, **options):
        self.tracker = Tracker(itertools.count(1), **options)
        self.ids, self.time = itertools.count(1), 0.0
        self.names, self.recent = {}, []
        monkeypatch.setattr(tracking, "name_each", self.name_each)

    def name_each(self, _, candidates):
        return [self.names[candidate.box] for candidate in candidates]

    def __call__(self, *things, pan=0.0, followed=True, cut=False):
        self.time += 0.25
        self.names |= {candidate.box: detection for candidate, detection, _ in things}
        findings = tuple(Finding(next(self.ids), c, origin) for c, _, origin in things)
        older = self.recent[-2:] if followed else []
        self.recent = [{i: box + (pan, 0, pan, 0) for i, box in s.items()} for s in older]  # noqa: RUF005
        self.recent.append({f.id: np.array(f.candidate.box, float) for f in findings})
        boxes = {i: box for search in self.recent for i, box in search.items()}
        rows, nowhere = np.reshape([*boxes.values()], (-1, 4)), np.full((len(boxes), 3), np.nan)
        motion = (1, 0, pan, 0)
        self.scene = Scene(self.time, SIZE, motion, cut, tuple(boxes), rows, nowhere, findings)
        return self.tracker.update(self.scene, MEMORY)


@pytest.fixture
def camera(monkeypatch):
    return Camera(monkeypatch)


def places(tracks):
    return {track.id: round(track.box[0]) for track in tracks}


def test_two_copies_keep_their_ids_when_a_pan_puts_one_where_the_other_was(camera):
    camera(thing(100, "mug"), thing(200, "mug"))
    assert places(camera(thing(300, "mug"), thing(200, "mug"), pan=100)) == {1: 200, 2: 300}


def test_an_id_lasts_through_two_hidden_seconds_of_panning_but_not_through_four(camera):
    for _ in range(3):
        camera(thing(100, "mug"))
    for _ in range(8):
        assert camera(pan=20, followed=False) == []
    assert places(camera(thing(260, "mug"))) == {1: 260}
    for _ in range(16):
        camera(followed=False)
    assert places(camera(thing(260, "mug"))) == {2: 260}


def test_what_hides_an_object_does_not_take_its_id(camera):
    for _ in range(3):
        camera(thing(100, "mug"))
    hand = camera(thing(95, looks=1, side=80), followed=False)
    assert [(track.id, track.label) for track in hand] == [(2, None)]
    assert [(t.id, t.label) for t in camera(thing(100, "mug"), followed=False)] == [(1, "mug")]


def test_a_name_outlasts_one_doubt_one_mistake_and_one_miss(camera):
    sights = [[thing(100, "mug")]] * 3
    sights += [[thing(100, "mug", 0.3)], [thing(100, "jug", 0.6)], [], [thing(100, "mug")]]
    for things in sights:
        assert [(track.id, track.label) for track in camera(*things)] == [(1, "mug")]
    for _ in range(5):
        tracks = camera(thing(100, "jug"))
    assert [track.label for track in tracks] == ["jug"]


def test_one_lucky_guess_does_not_name_an_unknown_object(camera):
    for confidence in (0.2, 0.2, 0.2, 0.7, 0.2):
        assert [track.label for track in camera(thing(100, "mug", confidence))] == [None]


def test_doubts_about_a_poor_box_do_not_hold_back_the_name_of_a_better_one(camera):
    for _ in range(3):
        camera(thing(100, "mug", 0.05, side=80))
    assert [(t.id, t.label) for t in camera(thing(100, "mug", 0.7))] == [(1, "mug")]


def test_without_smoothing_each_search_stands_by_itself(monkeypatch):
    camera = Camera(monkeypatch, smoothing=1)
    for _ in range(3):
        camera(thing(100, "mug"), thing(300, "pen", looks=1))
    (track,) = camera(thing(103.25, "jug", 0.6))
    assert (track.label, track.confidence, track.box) == ("jug", 0.6, (103.25, 100, 163.25, 160))


def test_a_lesson_shows_in_the_next_frame_without_a_search(camera):
    for _ in range(5):
        camera(thing(100))
    candidate, detection, _ = thing(100, "mug")
    camera.names[candidate.box] = detection
    camera.tracker.reconsider(MEMORY)
    tracks = camera.tracker.update(camera.scene._replace(findings=None), MEMORY)
    assert [(track.id, track.label) for track in tracks] == [(1, "mug")]


def test_repeated_findings_are_one_vote(camera):
    camera(thing(100, "mug", 0.9))
    camera(thing(100, "mug", 0.6))
    for _ in range(3):
        (track,) = camera.tracker.update(camera.scene, MEMORY)
    odds = (9**0.7 * 1.5) ** (1 / 1.7**0.5)
    assert track.confidence == pytest.approx(odds / (1 + odds))


def test_background_comes_last_and_every_given_box_is_answered_in_order(camera):
    given = [thing(x, name, origin=Origin.DETECTOR) for x, name in ((0, None), (2, "mug"))]
    tracks = camera(*given, thing(300, BACKGROUND), thing(1, "mug"))
    assert [(track.box[0], track.label) for track in tracks] == [
        (0, None),
        (2, "mug"),
        (300, BACKGROUND),
    ]


def test_named_objects_come_first_within_the_limit_and_state_stays_bounded(camera):
    for turn in range(30):
        grid = [(70 * (i % 8), 70 * (i // 8) + turn % 2) for i in range(31)]
        things = [thing(x, y=y, looks=(i + turn) % 31) for i, (x, y) in enumerate(grid)]
        tracks = camera(*things, thing(500, "mug", y=400, looks=31), followed=False)
    assert (len(tracks), tracks[0].label) == (MAX_OBJECTS, "mug")
    assert len(camera.tracker._tracklets) <= 4 * MAX_OBJECTS


def test_a_faint_box_does_not_carry_on_a_name_that_it_has_not_earned(camera):
    for _ in range(3):
        camera(thing(100, "mug"))
    candidate, detection, origin = thing(100, "mug", 0.3)
    (track,) = camera((candidate._replace(objectness=0.3), detection, origin))
    assert track.label is None


def test_two_boxes_of_one_name_that_grow_into_each_other_are_one_object(camera):
    assert len(camera(thing(100, "mug"), thing(170, "mug", 0.8, looks=1))) == 2
    grown = np.array([(100, 100, 230, 160), (170, 100, 230, 160)], float)
    [track] = camera.tracker.update(camera.scene._replace(boxes=grown, findings=None), MEMORY)
    assert track.box == (100, 100, 230, 160)


def test_no_id_lasts_through_a_cut(camera):
    camera(thing(100, "mug"))
    assert places(camera(thing(100, "mug"), cut=True, followed=False)) == {2: 100}


def test_the_most_prominent_is_the_operators_or_else_large_and_central(camera):
    things = [thing(0, "corner", y=0), thing(290, "centre", y=210), thing(400, "small", side=20)]
    assert most_prominent(camera(*things), SIZE).label == "centre"
    picked = thing(600, side=20, origin=Origin.OPERATOR)
    assert most_prominent(camera(*things, picked), SIZE).origin == Origin.OPERATOR
    assert most_prominent([], SIZE) is None
