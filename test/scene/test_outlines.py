import json

import numpy as np
import pytest

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import BoxError
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.outlines import outline, polygon
from clp_snn_ros.vision.decoding import read_image


@pytest.fixture(scope="module")
def detector():
    return Detector()


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


@pytest.mark.parametrize("stride", [14, pytest.param(1, marks=pytest.mark.long)])
def test_outlines_overlap_the_true_masks_of_lmo_far_better_than_boxes(detector, test_data, stride):
    folder = test_data / "scenes" / "lmo"
    coco, scores = json.loads((folder / "test.json").read_text()), []
    for image in coco["images"][::stride]:
        rgb = read_image(folder / image["file_name"])
        for note in coco["annotations"]:
            if note["image_id"] == image["id"] and note["mask_trusted"]:
                runs, (x, y, width, height) = note["segmentation"]["counts"], map(int, note["bbox"])
                true = np.repeat(np.arange(len(runs)) % 2 > 0, runs).reshape(rgb.shape[1::-1]).T
                [mask] = outline(detector, rgb, [(x, y, x + width, y + height)])
                scores.append((overlap(mask, true), true.sum() / (width * height)))
    ours, filled = np.mean(scores, axis=0)
    print(f"{len(scores)} masks: {ours:.1%}, and the filled box {filled:.1%}")
    assert ours > max(0.77, filled + 0.1)


def test_a_mask_lies_in_its_box_and_is_never_empty(detector):
    rgb = tabletop.picture().rgb
    boxes = [(0, 0, 2, 2), (630.4, 470.6, 700, 500), (0, 0, 640, 480), (5, 100, 7, 400)]
    for (left, top, right, bottom), mask in zip(boxes, outline(detector, rgb, boxes), strict=True):
        assert (mask.shape, mask.dtype) == ((480, 640), bool)
        assert mask.sum() == mask[int(top) : bottom, int(left) : right].sum() > 0
    assert outline(detector, rgb, []) == []
    with pytest.raises(BoxError, match="outside"):
        outline(detector, rgb, [(700, 0, 800, 50)])


def test_the_polygon_goes_round_the_largest_part():
    mask = np.zeros((40, 60), bool)
    mask[10:30, 20:50] = mask[:3, :3] = True
    assert sorted(polygon(mask).tolist()) == [
        [20.5, 10.5],
        [20.5, 29.5],
        [49.5, 10.5],
        [49.5, 29.5],
    ]
