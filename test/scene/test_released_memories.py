"""Scene memories that version 0.2 wrote, with what it found in some pictures."""

import json
import shutil
from pathlib import Path

import pytest

from clp_snn_ros import Detection, Finder
from clp_snn_ros.experiments.detection import tally
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.sets import read_set
from clp_snn_ros.vision.decoding import read_image


@pytest.fixture(scope="module")
def detector():
    return Detector()


def picture(test_data, name):
    return read_image(next((test_data / "scenes/drinks/test").rglob(name)))


@pytest.mark.parametrize("file", ["scene.db", "scene_no_pictures.db"])
def test_it_finds_what_it_found_and_says_what_a_rebuild_gains(test_data, detector, file, caplog):
    released = json.loads((test_data / "memories/answers.json").read_text())[file]
    tests = read_set(test_data / "scenes/drinks", "test").photographs
    true = {Path(each.file).name: each.objects for each in tests}
    with Finder.load(test_data / "memories" / file, detector=detector) as finder:
        assert len(finder.lessons()) == released["lessons"]
        again, ours, theirs, truths = [], [], [], []
        for name, answers in released["found"].items():
            found = finder.find(picture(test_data, name))
            ours.append(found)
            theirs.append([Detection(label, label, 1, box) for label, box in answers])
            truths.append(true[name])
            for label, box in answers:
                namesakes = [each.box for each in found if each.label == label]
                again.append(overlaps(box, namesakes).max(initial=0) >= 0.5)
    print(sum(again), len(again), tally(truths, ours), tally(truths, theirs))
    assert sum(again) >= 0.85 * len(again)
    assert tally(truths, ours).f1 >= tally(truths, theirs).f1
    assert "memory rebuild" in caplog.text
    assert not detector.identity.endswith("scene1")


def test_it_can_be_taught_mended_and_saved(test_data, detector, tmp_path):
    file = shutil.copyfile(test_data / "memories/scene_no_pictures.db", tmp_path / "old.db")
    rgb, can = picture(test_data, "0000391.jpg"), (360, 193, 426, 404)
    with Finder.load(file, detector=detector) as finder:
        finder.teach(rgb, "corner", box=(0, 0, 120, 120))
        finder.move([each.id for each in finder.lessons("coca_cola_can")], "cola")
        finder.drop(finder.lessons("cola")[-1].id)
        finder.save(file)
    with Finder.load(file, detector=detector) as finder:
        answers = finder.find(rgb, boxes=[can, (0, 0, 120, 120)])
    assert [each.label for each in answers] == ["cola", "corner"]
