import pytest
from support.photos import photo
from support.vectors import view

from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.teaching.settings import SightingSettings
from clp_snn_ros.teaching.sightings import Sightings
from clp_snn_ros.vision.pictures import glance


def sightings_in(frames, fps=10):
    """The ids handed over for each sighting. A frame is (object, novel, extra fields)."""
    tracker, seen = Sightings(), []
    for number, (thing, novel, fields) in enumerate(frames):
        sample = Sample(number, view(thing, number), stamp_ns=number * 10**9 // fps, **fields)
        if sighting := tracker.update(sample, novel, 0.75, SightingSettings()):
            if not sighting.begun:
                seen.append([])
            seen[-1] += sighting.take_batch()
    return seen


def test_a_steady_unknown_object_is_one_sighting_with_each_frame_once():
    assert sightings_in([(0, True, {})] * 30) == [list(range(30))]


def test_one_object_after_another_makes_two_sightings_that_share_no_frame():
    frames = [(0, True, {})] * 10 + [(1, True, {})] * 10
    assert sightings_in(frames) == [list(range(10)), list(range(10, 20))]


@pytest.mark.parametrize(
    "frames",
    [
        pytest.param([(0, False, {})] * 30, id="known"),
        pytest.param([(0, n % 5 == 0, {}) for n in range(30)], id="known but for a flicker"),
        pytest.param([(0, True, {"sharpness": 0.2})] * 30, id="blurred"),
        pytest.param([(n // 3, True, {}) for n in range(30)], id="glimpsed"),
    ],
)
def test_nothing_is_asked_about_a_view_that_is(frames):
    assert sightings_in(frames) == []


def test_steadiness_is_a_matter_of_time_and_not_only_of_frames():
    assert sightings_in([(0, True, {})] * 20, fps=60) == []


@pytest.mark.parametrize(("place", "count"), [(lambda n: 8 * n, 0), (lambda n: 8 * (n % 2), 1)])
def test_a_pan_is_passing_scenery_but_a_shaking_hand_is_not(place, count):
    scene = photo("coffee", 600, 400)
    thumbnails = [glance(scene[80:320, place(n) : place(n) + 320])[0] for n in range(30)]
    assert len(sightings_in([(0, True, {"thumbnail": jpeg}) for jpeg in thumbnails])) == count
