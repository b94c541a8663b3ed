import math
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from clp_snn_ros.scene.poses import PoseError, Trajectory, check_pose, pose_of, quaternion_of


@pytest.mark.parametrize("turn", [(0, 0, 0), (math.pi, 0, 0), (0.3, -1.2, 2.0), (0, 2.2, 2.2)])
def test_quaternions_agree_with_opencvs_rotations(turn):
    rotation, angle = cv2.Rodrigues(np.array(turn, float))[0], math.hypot(*turn)
    quaternion = [*np.multiply(turn, math.sin(angle / 2) / (angle or 1)), math.cos(angle / 2)]
    assert pose_of((1, 2, 3), quaternion)[:3, :3] == pytest.approx(rotation)
    assert abs(quaternion_of(rotation) @ quaternion) == pytest.approx(1)


@pytest.mark.parametrize(
    ("pose", "cause"),
    [
        (np.eye(3), "4x4"),
        (None, "4x4"),
        (np.diag([2, 2, 2, 1]), "scales"),
        (np.diag([1, -1, 1, 1]), "mirrors"),
        (np.full((4, 4), np.nan), "finite"),
        (pose_of((1, 2, 3), (0, 0, 0, 1)).T, "transposed"),
    ],
)
def test_what_is_no_rigid_motion_is_refused_with_the_cause(pose, cause):
    with pytest.raises(PoseError, match=cause):
        check_pose(pose)


def trajectory(*rows):
    """From seconds, x and the heading."""
    poses = Trajectory(longest_gap=0.5)
    for seconds, x, yaw in rows:
        turn = SimpleNamespace(x=0, y=0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        poses.add(round(seconds * 1e9), SimpleNamespace(x=x, y=0, z=0), turn)
    return poses


def test_a_pose_between_two_takes_the_short_way_round():
    pose = trajectory((1.2, 0.2, -3.0), (1.0, 0.0, 3.0)).at(1_100_000_000)
    assert pose[:2] == pytest.approx(np.array([[-1, 0, 0, 0.1], [0, -1, 0, 0]]))


@pytest.mark.parametrize(
    ("seconds", "cause"), [(0.5, "newer"), (1.05, "jumped"), (2, "apart"), (3.1, "older")]
)
def test_a_pose_is_never_guessed(seconds, cause):
    with pytest.raises(PoseError, match=cause):
        trajectory((1, 0, 0), (1.1, 2, 0), (3, 2, 0)).at(round(seconds * 1e9))
