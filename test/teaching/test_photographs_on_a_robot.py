"""The commands about photographs, against running nodes."""

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO
from support.photos import photo
from support.ros import new_namespace, running

from clp_snn_ros import Robot
from clp_snn_ros.cli import main
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.memory.memory import Memory


@pytest.mark.parametrize("mode", ["frame", "scene"])
def test_a_robot_learns_what_a_file_learns(tmp_path, capsys, mode):
    for name in ("cat", "coffee"):
        picture = np.pad(photo(name), ((120, 120), (160, 160), (0, 0)), constant_values=170)
        (tmp_path / "set" / name).mkdir(parents=True)
        Image.fromarray(picture).save(tmp_path / "set" / name / "a.png")
    namespace, file = new_namespace(), tmp_path / "file.db"
    nodes = robot_nodes(namespace=namespace, console=False, overrides={"*": {"mode": mode}})

    def run(action, path, *flags):
        return main(["memory", action, str(tmp_path / path), *flags])

    assert run("teach", "set", "--memory", str(file), "--mode", mode) == 0
    with running(nodes[:2]), Robot(namespace, timeout=90) as robot:
        robot.study((tmp_path / "set/cat/a.png").read_bytes())  # Waits for the extractor.
        robot.inventory()
        assert run("teach", "set", "--namespace", namespace) == 0
        assert run("export-coco", "out", "--namespace", namespace) == 0
        assert run("rebuild", "new.db", "--namespace", namespace) == 0
        assert run("teach", "set", "--namespace", namespace, "--backbone", "resnet18") == 2
        taught = Memory.copy_of(robot.backup())
        assert {row.name: row.tried for row in robot.check()} == {"cat": 0, "coffee": 0}
        first, on_robot = str(robot.lessons()[0].id), ["--namespace", namespace]
        assert main(["memory", "redraw", first, ".25", ".25", ".75", "1", *on_robot]) == 0
        assert list(robot.lessons("cat")[0].box) == [0.25, 0.25, 0.75, 1]
        robot.undo()
        robot.undo()
        assert not robot.lessons()
    assert "A running robot uses its own backbone" in capsys.readouterr().err
    assert len(COCO(tmp_path / "out/annotations.json").anns) == 2
    for other in (Memory.copy_of(file), Memory.copy_of(tmp_path / "new.db")):
        assert other.backbone == taught.backbone
        for ours, theirs in zip(taught.lessons(), other.lessons(), strict=True):
            assert ours.name == theirs.name
            assert ours.box == pytest.approx(theirs.box, abs=0.05)
            assert taught.views(ours.id)[0] @ other.views(theirs.id)[0] > 0.9
