import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from clp_snn_ros.experiments import detection
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.sets import Annotation, Photograph, PhotographSet


def coco_ap50(truths, findings):
    def entry(image, name, box, **more):
        bbox = [box[0], box[1], box[2] - box[0], box[3] - box[1]]
        return {"image_id": image, "category_id": int(name), "bbox": bbox, **more}

    true = COCO()
    notes = [
        entry(image, each.name, each.box, iscrowd=each.crowd, area=100)
        for image, objects in enumerate(truths)
        for each in objects
    ]
    true.dataset = {
        "info": {},
        "images": [{"id": image} for image in range(len(truths))],
        "categories": [{"id": number} for number in range(4)],
        "annotations": [note | {"id": number} for number, note in enumerate(notes, 1)],
    }
    true.createIndex()
    found = [
        entry(i, d.label, d.box, score=d.confidence) for i, ds in enumerate(findings) for d in ds
    ]
    evaluation = COCOeval(true, true.loadRes(found), "bbox")
    evaluation.evaluate()
    evaluation.accumulate()
    evaluation.summarize()
    return evaluation.stats[1]


@pytest.mark.parametrize("seed", range(8))
def test_ap50_is_that_of_pycocotools(seed):
    rng = np.random.default_rng(seed)

    def box():
        corner = rng.uniform(0, 60, 2)
        return (*corner, *corner + rng.uniform(20, 50, 2))

    def guess(true):
        name = true.name if rng.random() < 0.8 else str(rng.integers(4))
        moved = tuple(true.box + rng.uniform(-9, 9, 4))
        return Detection(name, name, round(rng.random(), 1), moved)

    truths = [
        [
            Annotation(str(rng.integers(3)), box(), rng.random() < 0.1)
            for _ in range(rng.integers(6))
        ]
        for _ in range(25)
    ]
    findings = [[guess(t) for t in objects for _ in range(rng.integers(3))] for objects in truths]
    assert detection.ap50(truths, findings) == pytest.approx(coco_ap50(truths, findings))


def test_f1_counts_a_second_box_and_a_wrong_name_as_false():
    mug, pen = (0, 0, 10, 10), (20, 0, 30, 10)
    truths = [[Annotation("mug", mug), Annotation("pen", pen)]]
    found = [Detection(name, "mug", 0.9, box) for name, box in [("mug", mug)] * 2 + [("mug", pen)]]
    tally = detection.tally(truths, [[*found, Detection(None, "pen", 0.1, pen)]])
    assert tally == (1, 3, 2)
    assert tally.f1 == pytest.approx(0.4)


def test_lessons_are_evenly_spread_and_come_one_object_after_the_other():
    def photograph(number):
        names = ["mug", "pen"] if number == 3 else ["mug"]
        objects = tuple(Annotation(name, (0, 0, 5, 5)) for name in names)
        return Photograph(str(number), 9, 9, objects, "train", bytes)

    photographs = PhotographSet("COCO", ("mug", "pen"), tuple(map(photograph, range(9))), {}, ())
    lessons = [(s.name, s.photograph.file) for s in detection.lessons_of(photographs, 3)]
    assert lessons == [("mug", "0"), ("mug", "4"), ("mug", "8"), ("pen", "3")]
