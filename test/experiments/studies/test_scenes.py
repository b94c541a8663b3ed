import json

import pytest
from skimage import data
from support.scene_sets import NAMES, write_split

from clp_snn_ros import Finder
from clp_snn_ros.cli import main
from clp_snn_ros.demo import tabletop
from clp_snn_ros.experiments import detection
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.pictures import to_jpeg


def test_the_study_reports_ours_beside_the_baseline_with_pictures(tmp_path, capsys):
    pytest.importorskip("transformers")
    write_split(tmp_path / "desk", "teach", [tabletop.picture(seed=1)])
    write_split(tmp_path / "desk", "test", [tabletop.picture(seed=4, backdrop="cloth")])
    (tmp_path / "hall/video").mkdir(parents=True)
    for number, names in enumerate([("cat photo",)] * 3 + [("cup",)]):
        (tmp_path / f"hall/video/{number}.jpg").write_bytes(to_jpeg(tabletop.picture(names).rgb))

    for name in ("coffee", "chelsea"):
        (tmp_path / "more" / name).mkdir(parents=True)
        (tmp_path / "more" / name / "0.jpg").write_bytes(to_jpeg(getattr(data, name)()[:200, :200]))

    options = ["--out", str(tmp_path / "out"), "--more", str(tmp_path / "more")]
    assert main(["study", "scenes", str(tmp_path / "desk"), *options]) == 0
    report = json.loads((tmp_path / "out/report.json").read_text())
    for figure in ("ap50", "f1", "named_right", "called_unknown", "covered"):
        assert report[figure] == 1
    assert list(report["elsewhere"].values()) == [{"named": 0.25, "frames": 4}]
    assert list(report["ways"]) == ["1 box each", "3 boxes each", "by point", "then 2 more objects"]
    assert report["baseline"]["covered"] > 0
    page = (tmp_path / "out/report.html").read_text()
    assert "data:image/jpeg" in page
    assert "&lt;b&gt;cup" in page
    assert "<b>cup" not in page
    assert "AP50" in capsys.readouterr().out


def test_a_set_without_boxes_is_refused(tmp_path, capsys):
    for name in NAMES:
        (tmp_path / "set" / name).mkdir(parents=True)
        (tmp_path / "set" / name / "0.jpg").write_bytes(to_jpeg(tabletop.picture().rgb))
    arguments = [str(tmp_path / "set"), "--out", str(tmp_path), "--no-baseline"]
    assert main(["study", "scenes", *arguments]) == 2
    assert "has no box" in capsys.readouterr().err


def test_further_objects_must_be_new(tmp_path, capsys):
    for split in ("teach", "test"):
        write_split(tmp_path / "desk", split, [tabletop.picture(seed=1)])
    desk = str(tmp_path / "desk")
    assert main(["study", "scenes", desk, "--more", desk, "--out", str(tmp_path / "out")]) == 2
    assert "no further object" in capsys.readouterr().err


def test_drinks_are_not_found_in_a_kitchen_without_them(test_data):
    teaching, _ = detection.teaching_and_tests(test_data / "scenes/drinks", "tune")
    finder = Finder()
    for photograph, name, box in detection.lessons_of(teaching, 3):
        finder.teach(photograph.read(), name, box=box)
    kitchen = sorted((test_data / "scenes/red_kitchen/video").iterdir())[::33]
    assert sum(bool(finder.find(read_image(file))) for file in kitchen) <= 1
