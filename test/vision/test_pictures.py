import io

import cv2
import numpy as np
import pytest
from PIL import Image
from support.photos import photo

from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.pictures import ImageError, crop, glance, resize, sharpness, to_jpeg

SCENES = [("coffee", 640, 480), ("chelsea", 320, 240), ("rocket", 1280, 720), ("grass", 160, 120)]


def noisy(rgb, deviation):
    noise = np.random.default_rng(0).normal(0, deviation, rgb.shape)
    return np.clip(rgb + noise, 0, 255).astype(np.uint8)


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize(("contrast", "noise"), [(1, 0), (1, 6), (0.3, 2)])
def test_half_parts_sharp_frames_from_blurred_ones(scene, contrast, noise):
    rgb, width = photo(*scene), scene[1]
    defocused = cv2.GaussianBlur(rgb, (0, 0), width * 0.015)
    swept = cv2.blur(rgb, (width // 12, 1))
    sharp, *blurred = (sharpness(noisy(x * contrast, noise)) for x in (rgb, defocused, swept))
    assert 0 <= max(blurred) < 0.5 < sharp <= 1


@pytest.mark.parametrize("noise", [0, 3, 20])
@pytest.mark.parametrize("shape", [(480, 640, 3), (100, 100, 3), (1, 1, 3)])
def test_a_blank_frame_is_not_sharp_however_noisy(shape, noise):
    assert sharpness(noisy(np.full(shape, 90), noise)) == 0


def test_plain_objects_in_focus_are_sharp(test_data):
    files = sorted(test_data.glob("eth80/test/*/*/[ap]*/frame000[05].jpg"))
    assert len(files) == 40  # Apples and pears.
    assert min(sharpness(read_image(file)) for file in files) > 0.5


def test_a_glance_gives_a_thumbnail_in_true_colours_and_the_sharpness():
    rgb = photo("coffee", 640, 480)
    jpeg, score = glance(rgb)
    thumbnail = Image.open(io.BytesIO(jpeg))
    assert thumbnail.size == (160, 120)
    assert np.mean(thumbnail, (0, 1)) == pytest.approx(rgb.mean((0, 1)), abs=2)
    assert score == pytest.approx(sharpness(rgb))


def test_a_small_picture_is_not_enlarged():
    assert Image.open(io.BytesIO(to_jpeg(photo("coffee", 40, 30), 160))).size == (40, 30)


def test_fine_stripes_do_not_alias():
    stripes = np.zeros((1080, 1920, 3), np.uint8)
    stripes[:, ::2] = 200
    assert np.array_equal(resize(stripes, 224, 224), np.full((224, 224, 3), 100))


@pytest.mark.parametrize(
    ("region", "rows", "columns"),
    [
        ((0.25, 0.5, 0.5, 0.25), slice(120, 180), slice(80, 240)),
        ((0.75, -1, 9, 9), slice(None), slice(240, None)),
        ((1, 1, 1e-9, 1e-9), slice(239, None), slice(319, None)),
        ((0, 0, 0, 0), slice(None), slice(None)),
        (None, slice(None), slice(None)),
    ],
)
def test_a_region_is_cut_to_the_picture(region, rows, columns):
    assert np.array_equal(crop(photo("coffee"), region), photo("coffee")[rows, columns])


@pytest.mark.parametrize("region", [(0, 0, 1), (0, 0, np.nan, 1)])
def test_what_is_no_region_is_refused(region):
    with pytest.raises(ImageError, match="left, top, width and height"):
        crop(photo("coffee"), region)
