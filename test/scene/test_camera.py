from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.scene.camera import Intrinsics, Lens, calibration_of, is_rectified
from clp_snn_ros.scene.position import Depth, DepthError

K = [500.0, 0, 319.5, 0, 500.0, 239.5, 0, 0, 1]
P = [400.0, 0, 319.5, 0, 0, 400.0, 239.5, 0, 0, 0, 1, 0]
BARREL = [-0.3, 0.08, 0.0, 0.0, 0.0]
WALL = np.full((480, 640), 2000, np.uint16)


def info(roi=(0, 0, 0, 0), **changes):
    fields = {"width": 640, "height": 480, "k": K, "p": P, "d": BARREL, "binning_x": 0}
    fields |= {"binning_y": 0, "distortion_model": "plumb_bob"}
    names = ("x_offset", "y_offset", "width", "height")
    roi = SimpleNamespace(**dict(zip(names, roi, strict=True)))
    return SimpleNamespace(**fields | changes, roi=roi)


def seen_at(x, y, camera, *, rectified, size=(640, 480)):
    depth = Depth(WALL[: size[1], : size[0]], *calibration_of(camera, rectified=rectified))
    return depth.locate(np.array([[x - 9.5, y - 9.5, x + 10.5, y + 10.5]]), size)[0]


def test_a_rectified_image_is_read_by_p():
    assert seen_at(519.5, 239.5, info(), rectified=True) == pytest.approx([1.0, 0, 2], abs=1e-4)


def test_a_raw_image_is_read_by_k_with_its_distortion_undone():
    squared = 0.5**2 + 0.25**2
    shrunk = 1 - 0.3 * squared + 0.08 * squared**2
    x, y = 319.5 + 500 * 0.5 * shrunk, 239.5 + 500 * 0.25 * shrunk
    assert seen_at(x, y, info(), rectified=False) == pytest.approx([1.0, 0.5, 2], abs=1e-3)


def test_a_fisheye_is_read_by_its_angle():
    angle = np.arctan(0.6)
    fisheye = info(distortion_model="equidistant", d=[0.1, 0, 0, 0])
    x = 319.5 + 500 * angle * (1 + 0.1 * angle**2)
    assert seen_at(x, 239.5, fisheye, rectified=False) == pytest.approx([1.2, 0, 2], abs=1e-3)


def test_a_region_of_interest_and_binning_are_read_as_image_geometry_reads_them():
    cropped = info(roi=(200, 100, 400, 300), binning_x=2, binning_y=2)
    expected = Intrinsics(200.0, 200.0, 59.75, 69.75, 200, 150)
    assert calibration_of(cropped, rectified=True) == (expected, Lens())
    place = seen_at(99.75, 89.75, cropped, rectified=True, size=(200, 150))
    assert place == pytest.approx([0.4, 0.2, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("topic", "camera", "rectified"),
    [
        ("/camera/image_rect_color", info(), True),
        ("/zed/rgb/color/rect/image", info(), True),
        ("/camera/camera/infra1/image_rect_raw", info(), True),
        ("/oak/rgb/image_raw/compressed", info(), False),
        ("/director/image_color", info(), False),
        ("/rgb", info(d=[0.0] * 5), True),
        ("/rgb", info(p=[0.0] * 12), False),
        ("/rgb", info(p=[500.0, 0, 319.5, 0, 0, 500.0, 239.5, 0, 0, 0, 1, 0]), False),
    ],
)
def test_the_info_or_the_topic_tells_whether_an_image_is_rectified(topic, camera, rectified):
    assert is_rectified(topic, camera) is rectified


def test_a_calibration_that_could_mean_two_things_is_refused():
    with pytest.raises(DepthError, match="raw or rectified"):
        is_rectified("/rgb", info())
    with pytest.raises(DepthError, match="'double_sphere'"):
        calibration_of(info(distortion_model="double_sphere"), rectified=False)


@pytest.mark.parametrize("lens", [Lens(), Lens("plumb_bob", (-0.2, 0, 0.001, 0, 0))])
def test_points_project_to_their_pixels_and_none_from_outside_folds_into_view(lens):
    depth = Depth(WALL[::2, ::2], Intrinsics.from_matrix(K, 640, 480), lens)
    shares = depth.project(depth.points([0, 100, 239], [10, 300, 319]))
    pixels = shares * (320, 240) - 0.5
    assert pixels == pytest.approx(np.array([[10, 0], [300, 100], [319, 239]]), abs=0.01)
    assert depth.at(shares) == pytest.approx(2)
    assert np.isnan(depth.at(depth.project([[2.1, 0, 1], [0, 0, -1]]))).all()


@pytest.mark.parametrize(
    ("image", "matrix", "reason"),
    [
        (np.full((480, 640), 800.0), K, "about 800 m away"),
        (np.full((480, 640), 2, np.uint16), K, "about 0.002 m away"),
        (WALL[:360], K, "640x360"),
        (WALL, np.eye(4), "3x3"),
        (WALL, np.reshape(K, (3, 3)).T, "transposed"),
        (WALL, [1500, 0, 960, 0, 1500, 720, 0, 0, 1], "this resolution"),
    ],
)
def test_depth_that_cannot_give_right_positions_is_refused(image, matrix, reason):
    with pytest.raises(DepthError, match=reason):
        Depth.from_matrix(image, matrix, (640, 480))
