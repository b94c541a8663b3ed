import json

import cv2
import numpy as np
import pytest

from clp_snn_ros.demo import tabletop
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.studies import film
from clp_snn_ros.experiments.studies.film import measures
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.scene import Origin
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.sets import Annotation, Photograph
from clp_snn_ros.vision.pictures import to_jpeg

NAMES = ["cup", "cat photo"]
BOX = (0, 0, 10, 10)


def track(number, box=BOX, position=None):
    return Track(number, 1, box, None, None, 0.0, 1.0, position, Origin.SEARCH)


def write_film(folder, views, *, depth=False):
    (folder / "video").mkdir()
    for number, view in enumerate(views):
        (folder / f"video/{number:03}.jpg").write_bytes(to_jpeg(view.rgb))
    if depth:
        (folder / "depth").mkdir()
        np.savetxt(folder / "intrinsics.txt", [[525, 0, 319.5], [0, 525, 239.5], [0, 0, 1]])
        for number, view in enumerate(views):
            cv2.imwrite(str(folder / f"depth/{number:03}.png"), view.depth)
            pose = np.eye(4)
            pose[0, 3] = number  # The camera moves a metre to the right with each frame.
            np.savetxt(folder / f"depth/{number:03}.pose.txt", pose)


def test_two_objects_raise_two_questions_whose_answers_find_them(tmp_path):
    views = list(tabletop.film(84, NAMES, seed=1, sway=1.4))[::3]
    lags = zip(views, views[2 * film.DELAY :], strict=False)
    # Boxes that stayed where their search had found them would miss.
    assert min(overlaps(old.boxes["cup"], new.boxes["cup"]) for old, new in lags) < 0.4
    write_film(tmp_path, views)
    for split, numbers in (("teach", [0]), ("test", range(4, 28))):
        images = [
            {"id": n, "file_name": f"video/{n:03}.jpg", "width": 640, "height": 480}
            for n in numbers
        ]
        annotations = [
            {"image_id": n, "category_id": NAMES.index(name), "bbox": [x, y, right - x, bottom - y]}
            for n in numbers
            for name, (x, y, right, bottom) in views[n].boxes.items()
        ]
        categories = [{"id": number, "name": name} for number, name in enumerate(NAMES)]
        coco = {"images": images, "annotations": annotations, "categories": categories}
        (tmp_path / f"{split}.json").write_text(json.dumps(coco))
    said = film.run(tmp_path, tmp_path / "out", fps=4.0)
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert sorted(report["answers"]) == sorted(NAMES)
    for way in ("taught", "answered"):
        assert report[way]["late"] == {"f1": 1.0, "f1_whole": 1.0, "id_changes": [0, 0]}
    assert "objects asked about: 2 of 2" in said


def test_changes_of_id_are_counted_within_each_stay():
    mug = (Annotation("mug", BOX),)
    shown = [mug, mug, mug, mug, (), mug]
    tests = {n: Photograph("", 20, 20, objects, "", bytes) for n, objects in enumerate(shown)}
    played = [[track(1)], [track(9, (10, 10, 20, 20))], [track(1)], [track(2)], [], [track(3)]]
    assert measures.id_changes(dict(enumerate(played)), tests) == [1, 0]


def test_objects_that_the_edge_cuts_count_neither_for_nor_against():
    cut, whole, missed = (0, 40, 30, 60), (40, 40, 60, 60), (70, 70, 90, 90)
    objects = Annotation("cut", cut), Annotation("whole", whole), Annotation("missed", missed)
    said = {"cut": (5, 40, 30, 60), "whole": whole, "unboxed": (80, 0, 99, 20), "wrong": missed}
    found = [Detection(name, name, 0.9, box) for name, box in said.items()]
    test = Photograph("", 100, 100, objects, "", bytes)
    assert measures.tally_of_whole_objects([test], [found]) == (1, 2, 2)


def test_wander_is_measured_in_the_world_and_not_in_the_camera(tmp_path):
    write_film(tmp_path, [tabletop.picture()] * 4, depth=True)
    errors = (0.03, -0.03, 0.03, -0.03)
    played = {n: [track(1, position=(-n, error, 1))] for n, error in enumerate(errors)}
    assert measures.wander(film.Film(tmp_path, 10), played)["median"] == pytest.approx(0.03)


def test_a_folder_that_is_no_film_is_refused(tmp_path):
    with pytest.raises(ClpSnnError, match="no folder `video`"):
        film.run(tmp_path, tmp_path / "out")
    write_film(tmp_path, [tabletop.picture()] * 2, depth=True)
    (tmp_path / "intrinsics.txt").write_text("525 320 240")
    with pytest.raises(ClpSnnError, match=r"intrinsics\.txt must hold a 3x3 matrix"):
        film.run(tmp_path, tmp_path / "out")
