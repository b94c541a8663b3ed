import sys

import numpy as np
import pytest
from support.photos import photo
from support.ros import Peer, image_message, new_namespace

from clp_snn_ros import Learner
from clp_snn_ros.cli import main
from clp_snn_ros.client import probe


@pytest.fixture
def doctor(capsys, monkeypatch):
    """Runs the command. Gives its status, and each check's verdict and finding."""

    def run(*words, patience=0.0):
        monkeypatch.setattr(probe, "PATIENCE", patience)
        status = main(["doctor", *map(str, words)])
        rows = (line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines())
        return status, {name: f"{verdict}: {finding}" for verdict, name, finding in rows}

    return run


def test_a_sound_installation_passes_without_a_camera(doctor):
    status, found = doctor()

    assert status == 0
    passed = {name for name, finding in found.items() if finding.startswith("ok")}
    assert passed == {"ROS", "messages", "model", "memory", "sim", "sim_int8", "spiking"}
    assert "--image-topic" in found["camera"]


def test_a_camera_is_read_and_a_depth_camera_is_refused(doctor):
    namespace = new_namespace()
    depth = image_message(np.zeros((4, 4, 3), np.uint8))
    depth.encoding, depth.step = "16UC1", 8
    with Peer(namespace) as peer:
        peer.camera("colour").show(photo("coffee"))
        peer.camera("depth").show(depth)
        good = doctor("--backend", "sim", "--image-topic", f"{namespace}/colour", patience=60)
        bad = doctor("--backend", "sim", "--image-topic", f"{namespace}/depth", patience=60)

    assert (good[0], good[1]["camera"]) == (0, f"ok: {namespace}/colour has frames of 320x240")
    assert bad[0] == 2
    assert bad[1]["camera"].startswith("FAIL: This is a depth image")


def test_each_fault_is_reported_and_hides_no_other(doctor, tmp_path):
    memory = tmp_path / "memory.db"
    memory.write_text("Not a database. " * 10)

    status, found = doctor(
        *("--backend", "sim", "--backbone", "resnet81"),
        *("--memory", memory, "--image-topic", "/nothing"),
    )

    assert status == 2
    failed = {name for name, finding in found.items() if finding.startswith("FAIL")}
    assert failed == {"model", "camera", "memory"}
    assert "resnet18" in found["model"]
    assert memory.read_text() == "Not a database. " * 10


@pytest.mark.parametrize(
    ("dim", "expected"), [(384, "holds 1 name and 1 prototype"), (8, "Use that backbone")]
)
def test_a_memory_is_held_against_the_backbone(doctor, tmp_path, dim, expected):
    learner = Learner(dim=dim)
    learner.learn_one(np.ones(dim), "mug")
    learner.save(tmp_path / "memory.db")

    _, found = doctor("--backend", "sim", "--memory", tmp_path / "memory.db")

    assert expected in found["memory"]


def test_a_missing_library_fails_only_the_check_that_needs_it(doctor, monkeypatch):
    monkeypatch.delitem(sys.modules, "clp_snn_ros.vision.backbone", raising=False)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)

    _, found = doctor("--backend", "sim")

    assert "pip install" in found["model"]
    assert found["sim"].startswith("ok")


def test_a_bad_domain_is_named(doctor, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "300")

    status, found = doctor("--backend", "sim")

    assert status == 2
    assert "from 0 to 232" in found["ROS"]
