import json

import pytest
from support.walks import write_walk

from clp_snn_ros import Finder, Places
from clp_snn_ros.cli import main
from clp_snn_ros.demo import room


def test_a_replay_maps_a_bags_things_by_its_depth_and_transforms(tmp_path, capsys):
    _, tea, _ = things = room.things()
    shots = [room.view(x, things) for x in (0.9, 1.0, 1.1, 1.2)]
    bag, memory = write_walk(tmp_path / "bag", shots, transforms=True), tmp_path / "memory.db"
    with Finder() as finder:
        finder.teach(shots[1].rgb, "tea", shots[1].box_of(1))
        finder.save(memory)
    flags = ["--map-frame", "map", "--memory", str(memory), "--out", str(tmp_path)]
    assert main(["replay", str(bag), *flags]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    [place] = report["places"]
    assert place["position"] == pytest.approx(tea.centre, abs=0.015)
    assert not report["warnings"]
    assert "tea: at (1.1" in capsys.readouterr().out
    with Finder.load(memory, detector=finder.detector) as loaded:
        assert Places(loaded).where("tea")[0].position == pytest.approx(place["position"])
