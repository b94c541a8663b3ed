import itertools

import numpy as np
import pytest

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.settings import FollowingSettings

TABLE = tabletop.picture(["cup"], seed=1)
LEFT, TOP, RIGHT, BOTTOM = TABLE.boxes["cup"]
WHOLE = 20, TOP, 20 + RIGHT - LEFT, BOTTOM
# The camera pans until the cup, of which it saw a half, is 20 pixels inside the frame.
PAN = [
    np.roll(TABLE.rgb, 20 - round(LEFT) - shift, axis=1)[:, :400] for shift in range(90, -1, -15)
]


@pytest.fixture(scope="module")
def detector():
    return Detector()


def box_after_the_pan(detector, *, refit=True, given=None):
    follower = Follower(itertools.count(1))
    number = follower.see(PAN[0], 0.0)
    if given:
        search = follower.describing(number, PAN[0], [given])
    else:
        search = follower.next_search(np.zeros(0), FollowingSettings())
    found = search.run(detector)
    follower.merge(search, [max(found, key=lambda one: one.finding.candidate.objectness)])
    for index, rgb in enumerate(PAN[1:], 1):
        follower.see(rgb, index / 15)
        if refit:
            follower.refit(detector)
    return follower.scene().boxes[0]


def test_the_box_of_an_object_that_comes_in_grows_with_it(detector):
    assert overlaps(box_after_the_pan(detector, refit=False), WHOLE) < 0.6
    assert overlaps(box_after_the_pan(detector), WHOLE) > 0.85


def test_a_detectors_box_is_only_carried(detector):
    half = 0, TOP, WHOLE[2] - 90, BOTTOM
    assert overlaps(box_after_the_pan(detector, given=half), np.add(half, (90, 0, 90, 0))) > 0.9


def test_a_still_picture_costs_no_crop(detector):
    follower = Follower(itertools.count(1))
    follower.see(PAN[0], 0.0)
    search = follower.next_search(np.zeros(0), FollowingSettings())
    follower.merge(search, search.run(detector))
    before = follower.scene().boxes
    follower.see(PAN[0], 0.1)
    follower.refit(None)
    assert len(before)
    assert np.array_equal(follower.scene().boxes, before)
