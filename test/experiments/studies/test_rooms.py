import json

import numpy as np
import pytest
from support.scene_sets import write_split

from clp_snn_ros.cli import main
from clp_snn_ros.demo import tabletop
from clp_snn_ros.experiments.studies.rooms import fitting
from clp_snn_ros.experiments.studies.rooms.labelled_room import Room
from clp_snn_ros.scene.confidence import Calibration, Evidence

# Every so many test pictures, and the AP50 and F1 that they must keep with four boxes taught.
THINNED = {
    "drinks": (11, 0.84, 0.62),
    "floor_video": (5, 0.9, 0.8),
    "kitchen_counter": (3, 0.61, 0.7),
    "plush": (7, 0.64, 0.54),
    "lmo": (14, 0.49, 0.49),
}


@pytest.mark.parametrize("name", THINNED)
def test_a_thinned_room_keeps_its_accuracy_on_the_spiking_network(test_data, name):
    every, ap50, f1 = THINNED[name]
    room = Room(test_data / "scenes" / name, every=every)
    with room.taught(room.lessons(4), backend="spiking") as finder:
        figures = room.find(finder)
    assert figures["ap50"] >= ap50
    assert figures["f1"] >= f1


def test_the_fit_finds_the_calibration_that_the_outcomes_were_drawn_from():
    random, true = np.random.default_rng(0), Calibration(8, 15, 6, 12, 9, -5)
    evidence = random.uniform([-0.4, 0, 0, 0.1], [0.6, 1, 0.2, 0.9], (20_000, 4))
    tables = []
    for curve in (true.for_name, true.for_box):
        right = random.logistic(size=len(evidence)) < curve(Evidence(*evidence.T))
        tables.append(np.column_stack([evidence, right, np.ones(len(right))]))
    fitted = fitting.fit([fitting.Outcomes(*tables)])
    assert fitted == pytest.approx(true, rel=0.2)


def test_the_study_leaves_each_room_out_and_switches_each_part_off(tmp_path, capsys):
    for number, room in enumerate(("desk", "hall")):
        for seed, split in enumerate(("teach", "tune", "test"), 3 * number + 1):
            write_split(tmp_path / room, split, [tabletop.picture(seed=seed)])
    sets = [str(tmp_path / room) for room in ("desk", "hall")]
    assert main(["study", "rooms", *sets, "--out", str(tmp_path / "out")]) == 0
    desk, hall = json.loads((tmp_path / "out/report.json").read_text())["rooms"].values()
    assert desk["calibration"] != hall["calibration"]
    for room in (desk, hall):
        assert room["ap50"] == room["f1_shipped"] == room["ablation"]["on spiking"]["ap50"] == 1
        assert room["ablation"]["with scrambled weights"]["f1"] == 0
    assert "without the mask" in capsys.readouterr().out
    assert main(["study", "rooms", sets[0], sets[0], "--out", str(tmp_path / "out")]) == 2
