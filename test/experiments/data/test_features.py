import shutil

import cv2
import numpy as np
import pytest
from support.photos import photo

from clp_snn_ros import Backbone
from clp_snn_ros.experiments.data.feature_cache import CacheError, copies, extract
from clp_snn_ros.vision.decoding import ImageError

NAMES = ("coffee", "astronaut", "chelsea")


class CountingBackbone(Backbone):
    inferred = 0

    def infer(self, prepared):
        self.inferred += 1
        return super().infer(prepared)


@pytest.fixture
def backbone():
    return CountingBackbone(threads=1)


@pytest.fixture
def files(tmp_path):
    for name in NAMES:
        cv2.imwrite(str(tmp_path / f"{name}.png"), photo(name)[..., ::-1])
    return [tmp_path / f"{name}.png" for name in NAMES]


def test_features_are_the_backbones_in_order_and_are_extracted_once(backbone, files, tmp_path):
    first = extract([*files, files[0]], backbone, tmp_path / "cache")
    moved = shutil.move(files[1], tmp_path / "moved.png")
    again = extract([moved, files[0]], backbone, tmp_path / "cache")
    assert backbone.inferred == 3
    expected = np.array([backbone.infer(backbone.prepare(photo(name))) for name in NAMES])
    np.testing.assert_array_equal(first, expected[[0, 1, 2, 0]])
    np.testing.assert_array_equal(again, expected[[1, 0]])


def test_a_file_with_new_content_gets_new_features(backbone, files, tmp_path):
    before = extract(files, backbone, tmp_path / "cache")
    shutil.copy(files[2], files[0])
    np.testing.assert_array_equal(extract(files, backbone, tmp_path / "cache"), before[[2, 1, 2]])


@pytest.mark.parametrize("attribute", ["identity", "precision"])
def test_another_backbone_or_precision_shares_nothing(backbone, files, tmp_path, attribute):
    extract(files[:1], backbone, tmp_path / "cache")
    setattr(backbone, attribute, "other")
    extract(files[:1], backbone, tmp_path / "cache")
    assert backbone.inferred == 2


def test_a_run_that_stops_at_a_damaged_image_resumes_there(backbone, files, tmp_path):
    whole = files[2].read_bytes()
    files[2].write_bytes(whole[:500])
    with pytest.raises(ImageError, match=r"chelsea\.png"):
        extract(files, backbone, tmp_path / "cache")
    files[2].write_bytes(whole)
    extract(files, backbone, tmp_path / "cache")
    assert backbone.inferred == 3


def test_a_damaged_cache_is_named(backbone, files, tmp_path):
    extract(files[:1], backbone, tmp_path / "cache")
    (store,) = (tmp_path / "cache").iterdir()
    store.write_bytes(b"no database" * 100)
    with pytest.raises(CacheError, match=store.name):
        extract(files, backbone, tmp_path / "cache")


def test_a_test_picture_that_is_a_copy_of_a_taught_one_is_found(tmp_path):
    files = [tmp_path / name for name in "abcd"]
    for file, contents in zip(files, (b"mug", b"mug", b"pen", b"plum"), strict=True):
        file.write_bytes(contents)
    assert copies(files[1:], files[:1]) == [files[1]]
