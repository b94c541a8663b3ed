from types import SimpleNamespace

import numpy as np
import pytest

from clp_snn_ros.scene.position import Depth, DepthError, Intrinsics, depth_image

CAMERA = Intrinsics(500.0, 400.0, 319.5, 239.5, 640, 480)
SIZE = (640, 480)
BOX = np.array([[380.0, 100.0, 460.0, 220.0]])
# Its centre is 100 pixels right of the axis and 80 above: at 1.5 m, 100/500 and 80/400 of that.
PLACE = [0.3, -0.3, 1.5]


def millimetres():
    image = np.full((480, 640), 4000, np.uint16)
    image[100:220, 380:460] = 1500
    return image


def message(image, encoding, order="<", padding=0):
    rows = image.astype(image.dtype.newbyteorder(order)).view(np.uint8)
    data = np.pad(rows, ((0, 0), (0, padding)))
    return SimpleNamespace(
        height=image.shape[0],
        width=image.shape[1],
        step=data.shape[1],
        encoding=encoding,
        is_bigendian=order == ">",
        data=data.tobytes(),
    )


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("encoding", ["16UC1", "mono16", "32FC1"])
def test_each_form_of_depth_gives_the_pinhole_position(encoding, order, padding):
    image = (millimetres() / np.float32(1000)) if encoding == "32FC1" else millimetres()
    depth = Depth(depth_image(message(image, encoding, order, padding)), CAMERA)
    assert depth.locate(BOX, SIZE)[0] == pytest.approx(PLACE)


@pytest.mark.parametrize("hole", [0, np.nan, np.inf, -np.inf])
def test_holes_are_passed_over_and_nothing_but_holes_gives_no_position(hole):
    image = millimetres() / np.float32(1000)
    image[np.random.default_rng(0).random(image.shape) < 0.7] = hole
    assert Depth(image, CAMERA).locate(BOX, SIZE)[0] == pytest.approx(PLACE)
    image[100:220, 380:460] = hole
    assert np.isnan(Depth(image, CAMERA).locate(BOX, SIZE)).all()


def test_a_thin_object_is_not_placed_on_the_wall_behind_it():
    image = np.full((480, 640), 4000, np.uint16)
    image[100:220, 409:431] = 1500
    assert Depth(image, CAMERA).locate(BOX, SIZE)[0] == pytest.approx(PLACE)


def test_depth_and_colour_may_each_have_their_own_resolution():
    depth = Depth(millimetres()[::2, ::2], CAMERA)
    assert depth.locate(2 * BOX, (1280, 960))[0] == pytest.approx(PLACE)
    assert depth.locate(np.zeros((0, 4)), SIZE).shape == (0, 3)


def test_what_is_no_depth_or_no_calibration_is_refused():
    with pytest.raises(DepthError, match="not 'rgb8'"):
        depth_image(message(millimetres(), "rgb8"))
    with pytest.raises(DepthError, match="cut short"):
        depth_image(message(millimetres(), "32FC1"))
    with pytest.raises(DepthError, match="uint8"):
        Depth(np.zeros((4, 4), np.uint8), CAMERA)
    with pytest.raises(DepthError, match="Calibrate"):
        Intrinsics.from_matrix([0.0] * 9, 640, 480)
    assert Intrinsics.from_matrix([500, 0, 319.5, 0, 400, 239.5, 0, 0, 1], 640, 480) == CAMERA
