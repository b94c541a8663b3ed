import csv
import json
from functools import partial

import pytest

from clp_snn_ros import Finder
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.cli import main
from clp_snn_ros.demo import tabletop
from clp_snn_ros.experiments.detection import lessons_of, tally, teaching_and_tests
from clp_snn_ros.sets import Annotation, Photograph, write_coco
from clp_snn_ros.vision.pictures import to_jpeg

NAMES = {"cup": "=Tasse <ü>", "shuttle": "shuttle"}


@pytest.fixture
def coco(tmp_path):
    """Without splits, so the first two pictures teach and the last two test."""
    photographs = []
    for seed, backdrop in enumerate(("wood", "wood", "cloth", "wood")):
        view = tabletop.picture(seed=seed, backdrop=backdrop)
        objects = tuple(Annotation(NAMES[name], view.boxes[name]) for name in NAMES)
        contents = partial(to_jpeg, view.rgb)
        photographs.append(Photograph(f"{seed}.jpg", 640, 480, objects, "", contents))
    write_coco(tmp_path / "set", photographs)
    return tmp_path / "set"


def replay(bag, out, *flags):
    assert main(["replay", str(bag), "--out", str(out), *flags]) == 0
    with (out / "detections.csv").open(encoding="utf-8-sig") as file:
        return json.loads((out / "report.json").read_text()), list(csv.DictReader(file))


def test_a_bag_made_from_a_coco_set_replays_to_the_offline_detections(coco, tmp_path):
    assert main(["bag", "make", str(coco), str(tmp_path / "bag")]) == 0
    with BagReader(tmp_path / "bag") as bag:
        order = [(frame.test, [name for name, _ in frame.boxes]) for frame in bag]
    cup, shuttle = NAMES.values()
    assert order == [(False, [cup])] * 2 + [(False, [shuttle])] * 2 + [(True, [cup, shuttle])] * 2

    report, rows = replay(tmp_path / "bag", tmp_path / "out")
    teaching, tests = teaching_and_tests(coco)
    finder = Finder()
    for photograph, name, box in lessons_of(teaching):
        finder.teach(photograph.read(), name, box=box)
    offline = [finder.find(photograph.read()) for photograph in tests.photographs]
    for number, expected in enumerate(offline, 4):
        named = [row for row in rows if int(row["frame"]) == number and row["label"]]
        assert [row["label"].removeprefix("'") for row in named] == [d.label for d in expected]
        for row, detection in zip(named, expected, strict=True):
            numbers = [float(row[key]) for key in ("confidence", "left", "top", "right", "bottom")]
            assert numbers == pytest.approx([detection.confidence, *detection.box], abs=1e-4)
    assert report["f1"] == tally([p.objects for p in tests.photographs], offline).f1 > 0.7
    assert (report["classes"], report["warnings"]) == ([cup, shuttle], [])
    assert "=Tasse &lt;ü&gt;" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_any_bag_plays_in_scene_mode_and_its_objects_keep_their_ids(tmp_path):
    shots = [Shot(to_jpeg(view.rgb), "table") for view in tabletop.film(4, ["cup"])]
    shots.insert(2, Shot(shots[0].image[:900]))
    write_bag(tmp_path / "bag", shots)
    report, rows = replay(tmp_path / "bag", tmp_path / "out", "--mode", "scene")
    assert (report["frames"], report["predictions"], report["f1"]) == (5, 4, None)
    assert [row["frame"] for row in rows if row["track_id"] == rows[0]["track_id"]] == list("0134")
    assert "Its label has no box" in report["warnings"][0]
    assert report["warnings"][1].startswith("1 of the frames")
