import csv
import json

import psutil
import pytest
from support.photos import photo

from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.cli import main
from clp_snn_ros.vision.pictures import to_jpeg


def replay(bag, out, *flags):
    assert main(["replay", str(bag), "--out", str(out), *flags]) == 0
    with (out / "predictions.csv").open(encoding="utf-8-sig") as file:
        return json.loads((out / "report.json").read_text()), list(csv.DictReader(file))


def test_test_frames_are_scored_but_never_learned_and_a_bad_frame_is_passed_over(tmp_path):
    shots = [Shot(photo(name), name, False, step) for step, name in enumerate(("coffee", "rocket"))]
    shots.append(Shot(to_jpeg(photo("coins"))[:900], "coins", False, 1))
    for name in ("coffee", "chelsea", "rocket", "chelsea"):
        shots.append(Shot(photo(name)[10:, 10:], name, True, 1))
    write_bag(tmp_path / "bag", shots, {})
    report, rows = replay(tmp_path / "bag", tmp_path / "out")
    assert (report["frames"], report["predictions"], report["accuracy"]) == (7, 6, 1.0)
    assert [row["label"] for row in rows[3:]] == ["coffee", "", "rocket", ""]
    assert report["prototypes"] == 2
    assert report["warnings"][0].startswith("1 of the frames")
    assert not [p for p in psutil.Process().children() if "clp_snn_ros.nodes" in p.cmdline()]


def test_a_bag_without_labels_runs_unsupervised(tmp_path):
    names = ("coffee", "rocket", "coffee", "coffee")
    write_bag(tmp_path / "bag", [Shot(photo(name), None, False, 0) for name in names], {})
    report, rows = replay(tmp_path / "bag", tmp_path / "out", "--backend", "sim_int8")
    assert report["accuracy"] is None
    assert report["outcomes"] == {"allocated": 2, "rewarded": 2}
    assert [row["prototype"] for row in rows] == ["", "", "0", "0"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [([], "nowhere"), (["--backend", "sim8"], "'sim8'"), (["--rate", "-1"], "rate")],
)
def test_bad_input_ends_with_status_2_and_the_cause(tmp_path, capsys, flags, cause):
    assert main(["replay", str(tmp_path / "nowhere"), "--out", str(tmp_path), *flags]) == 2
    assert cause in capsys.readouterr().err
