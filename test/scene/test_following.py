import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import BoxError, overlaps
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.following import MAX_PINS, MAX_STEPS, Follower
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.scene import MAX_OBJECTS, Origin
from clp_snn_ros.scene.settings import FollowingSettings

NO_CUES = np.zeros((0, 4), np.float32)
SETTINGS = FollowingSettings()


@pytest.fixture(scope="module")
def film():
    return list(tabletop.film(24, sway=2.0, seed=1))


@pytest.fixture
def follower():
    return Follower(itertools.count(1))


def found(search, boxes):
    """What the search gives if these are its proposals."""
    detector = SimpleNamespace(
        propose=lambda *_, **__: [(box, 1.0) for box in boxes],
        describe=lambda *_: [],
        look_closer=lambda _, found, cues: found,
        embed=lambda _, proposals: [Candidate(*one, np.ones(1), np.ones(1)) for one in proposals],
    )
    return search, search.run(detector)


def searched_frames(follower, frames, fps=15):
    numbers = []
    for index, rgb in enumerate(frames):
        follower.see(rgb, index / fps)
        if search := follower.next_search(NO_CUES, SETTINGS):
            follower.merge(search, [])
            numbers.append(index)
        follower.scene()
    return numbers


def iou(box, other):
    return overlaps(box, other).item()


def test_a_late_result_is_moved_up_to_the_present_and_followed_on(follower, film):
    follower.see(film[0].rgb, 0.0)
    search = follower.next_search(NO_CUES, SETTINGS)
    for index, view in enumerate(film[1:], 1):
        follower.see(view.rgb, index / 15)
        if index < 12:
            assert follower.next_search(NO_CUES, SETTINGS) is None
        if index == 12:
            follower.merge(*found(search, [film[0].boxes["cup"], film[0].boxes["coin"]]))
        scene = follower.scene()
        assert (scene.findings is not None) == (index == 12)
        if index >= 12:
            assert iou(scene.boxes[0], view.boxes["cup"]) > 0.85
            assert iou(scene.boxes[1], view.boxes["coin"]) > 0.8
    assert iou(film[0].boxes["coin"], film[-1].boxes["coin"]) < 0.3


def test_a_moving_camera_is_searched_every_third_frame_and_a_slow_one_always(follower, film):
    assert searched_frames(follower, [view.rgb for view in film[:13]]) == [0, 3, 6, 9, 12]
    slow = searched_frames(Follower(itertools.count(1)), [view.rgb for view in film[:4]], fps=1)
    assert slow == [0, 1, 2, 3]


def test_without_tracking_a_still_camera_is_searched_again_only_when_something_is_put_down(
    follower,
):
    before = [view.rgb for view in tabletop.film(30, tabletop.NAMES[:1], sway=0)]
    after = [view.rgb for view in tabletop.film(10, tabletop.NAMES[:2], sway=0)]
    assert searched_frames(follower, before + after) == [0, 30]


def test_new_cues_make_a_search_due_and_so_does_force(follower, film):
    searched_frames(follower, [film[0].rgb])
    assert follower.next_search(NO_CUES.copy(), SETTINGS) is None
    follower.abandon(follower.next_search(NO_CUES, SETTINGS, force=True))
    assert follower.next_search(np.ones((1, 4), np.float32), SETTINGS)


def test_a_still_camera_repeats_its_findings_each_second_with_their_positions(follower):
    view = tabletop.picture()
    follower.see(view.rgb, 0.0)
    follower.merge(*found(follower.next_search(NO_CUES, SETTINGS), [view.boxes["cup"]]))
    told = []
    for tenth in range(25):
        follower.see(view.rgb, tenth / 10)
        scene = follower.scene(Depth(view.depth, tabletop.INTRINSICS))
        told += [tenth] * bool(scene.findings)
    assert told == [0, 10, 20]
    assert scene.boxes.tolist() == [list(view.boxes["cup"])]
    assert scene.positions[0, 2] == pytest.approx(view.depth.min() / 1000)


def test_boxes_do_not_outlive_a_cut_or_three_searches(follower, film):
    follower.see(film[0].rgb, 0.0)
    for _ in range(5):
        search = follower.next_search(NO_CUES, SETTINGS, force=True)
        follower.merge(*found(search, [film[0].boxes["cup"]]))
    assert follower.scene().ids == (3, 4, 5)
    follower.see(tabletop.picture(seed=5, backdrop="gravel").rgb, 0.1)
    assert follower.scene().ids == ()
    follower.see(film[0].rgb[:200], 0.2)
    assert follower.scene().cut


@pytest.mark.parametrize("shape", [(1, 1), (3, 2000), (2000, 3), (1080, 1920)])
def test_any_size_of_frame_is_taken(follower, shape):
    for index, level in enumerate((0, 255, 90)):
        follower.see(np.full((*shape, 3), level, np.uint8), index)
        assert follower.scene().size == shape[::-1]


def test_a_detector_gives_at_most_the_stated_number_of_boxes(follower, film):
    number = follower.see(film[0].rgb, 0.0)
    search = follower.describing(number, film[0].rgb, [(i, 0, 50, 50) for i in range(30)])
    assert [box[0] for box, _ in search.given] == list(range(MAX_OBJECTS))


def test_a_pin_stays_on_an_object_that_a_hand_moves_over_a_still_background(follower):
    table = tabletop.picture([], backdrop="gravel").rgb
    view = tabletop.picture(["cup"])
    left, top, right, bottom = map(int, view.boxes["cup"])
    cup = view.rgb[top:bottom, left:right]
    mask = view.depth[top:bottom, left:right] == view.depth.min()
    for step in range(30):
        x, y, rgb = 20 + 12 * step, 60 + 5 * step, table.copy()
        rgb[y : y + cup.shape[0], x : x + cup.shape[1]][mask] = cup[mask]
        box = (x, y, x + cup.shape[1], y + cup.shape[0])
        follower.see(rgb, step / 15)
        pin = follower.pin(box) if step == 0 else 1
        assert iou(follower.pinned(pin), box) > 0.75


def test_a_pin_is_lost_while_something_passes_in_front_and_then_found_again(follower, film):
    follower.see(film[0].rgb, 0.0)
    pin, lost = follower.pin(film[0].boxes["cup"]), 0
    cover = tabletop.picture([], backdrop="gravel").rgb
    for index, view in enumerate(film[1:], 1):
        rgb, x = view.rgb.copy(), 45 * index - 240
        band = slice(max(x, 0), max(x + 240, 0))
        rgb[:, band] = np.roll(cover, x, axis=1)[:, band]
        follower.see(rgb, index / 15)
        left, _, right, _ = view.boxes["cup"]
        if x <= left and right <= x + 240:
            assert follower.pinned(pin) is None
            lost += 1
    assert lost
    assert iou(follower.pinned(pin), film[-1].boxes["cup"]) > 0.7


def test_a_pin_on_an_earlier_frame_is_moved_up_however_old_that_is(follower, film):
    there_and_back = itertools.cycle(film + film[-2:0:-1])
    for index, view in enumerate(itertools.islice(there_and_back, MAX_STEPS + 34)):
        number = follower.see(view.rgb, index / 15)
        if index == 15:
            pin = follower.pin(film[0].boxes["cup"], 1)
            assert iou(follower.pinned(pin), view.boxes["cup"]) > 0.8
    with pytest.raises(BoxError, match="too old"):
        follower.pin(film[9].boxes["cup"], 10)
    pin = follower.pin(film[9].boxes["cup"], 10, film[9].rgb)
    assert iou(follower.pinned(pin), view.boxes["cup"]) > 0.7
    with pytest.raises(BoxError, match="outside"):
        follower.pin((700, 0, 800, 50), number)


def test_each_search_describes_the_pins_and_the_oldest_makes_way(follower, film):
    searched_frames(follower, [film[0].rgb])
    pins = [follower.pin((10 * i, 0, 100, 100)) for i in range(MAX_PINS + 1)]
    follower.unpin(pins[-1])
    assert follower.pinned(pins[0]) is None
    given = follower.next_search(NO_CUES, SETTINGS).given
    assert given == tuple(((10 * i, 0, 100, 100), Origin.OPERATOR) for i in (1, 2, 3))
