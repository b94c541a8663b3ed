import cv2
import numpy as np
import pytest
from support.tables import MATRIX, pose_at, shoot, solid

from clp_snn_ros.scene.poses import to_map
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.shapes import measure

CARTON = solid("carton", 0, 0, (0.16, 0.07, 0.2), yaw=0.6)
TIN = solid("tin", 0, 0, (0.1, 0.1, 0.12), is_round=True)
ABOVE = (0.1, -0.8, 0.6)


def measured(solids, position=ABOVE, *, knows_up=True, spill=0):
    """The first solid's shape, from an outline that spills over it by some pixels."""
    pose = pose_at(position, solids[0].centre)
    shot, depth = shoot(solids, pose)
    mask = cv2.dilate(np.uint8(shot.owners == 0), np.ones((2 * spill + 1,) * 2)) > 0
    shape = measure(mask, depth, pose[2, :3] if knows_up else None)
    return shape, to_map(pose, shape.centre), to_map(pose, shape.points)


@pytest.mark.parametrize("knows_up", [True, False])
@pytest.mark.parametrize("thing", [CARTON, TIN], ids=lambda thing: thing.name)
def test_the_centre_and_the_size_are_those_of_the_whole_solid(thing, knows_up):
    shape, centre, _ = measured([thing], knows_up=knows_up, spill=2)
    assert centre == pytest.approx(thing.centre, abs=0.012)
    assert shape.size == pytest.approx(thing.size, abs=0.012)
    assert np.linalg.det(shape.axes) == pytest.approx(1)


def test_the_points_leave_out_the_table_and_a_wall_right_behind():
    wall = solid("", 0, 0.12, (2, 0.1, 1))
    _, _, points = measured([TIN, wall], spill=3)
    assert len(points) > 500
    assert np.mean((np.hypot(*points[:, :2].T) < 0.06) & (points[:, 2] > 0)) > 0.99


def test_a_tin_seen_from_its_own_level_is_taken_to_be_as_deep_as_it_is_wide():
    shape, centre, _ = measured([TIN], (0, -0.8, 0.1))
    assert centre == pytest.approx(TIN.centre, abs=0.015)
    assert shape.quality < measured([TIN])[0].quality


def test_a_carton_seen_from_straight_above_reaches_down_to_the_table():
    shape, centre, _ = measured([CARTON], (0, -0.01, 1))
    assert centre == pytest.approx(CARTON.centre, abs=0.01)
    assert shape.size[2] == pytest.approx(0.2, abs=0.01)


def test_a_thing_that_is_held_above_the_table_does_not_reach_down_to_it():
    shape, _, _ = measured([TIN.at((0, 0, 0.08))], (0, -0.9, 0.5))
    assert shape.size[2] == pytest.approx(0.12, abs=0.01)


def test_a_magazine_keeps_its_points_although_they_lie_in_the_table():
    shape, centre, _ = measured([solid("magazine", 0, 0, (0.28, 0.2, 0.003))])
    assert centre == pytest.approx((0, 0, 0), abs=0.01)
    assert shape.size == pytest.approx((0.28, 0.2, 0), abs=0.015)


def test_depth_may_be_coarser_than_the_picture_and_holes_give_no_shape():
    pose = pose_at(ABOVE)
    shot, _ = shoot([TIN], pose)
    coarse = Depth.from_matrix(shot.depth[::2, ::2] / 1000, MATRIX, (320, 240))
    shape = measure(shot.owners == 0, coarse)
    assert to_map(pose, shape.centre) == pytest.approx(TIN.centre, abs=0.015)
    holes = Depth.from_matrix(np.where(shot.owners == 0, np.nan, 1.0), MATRIX, (320, 240))
    assert measure(shot.owners == 0, holes) is None
