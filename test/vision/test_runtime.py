import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

from clp_snn_ros.vision import backbone, runtime
from clp_snn_ros.vision.backbone import FEATURES, Backbone, OutOfMemoryError, cached_file
from clp_snn_ros.vision.catalogue import BackboneError, find_model

GREY = np.full((32, 32, 3), 128, np.uint8)


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """The int8 file, as it was copied from a PC to a robot that has no weights and no network."""
    Backbone(precision="int8", threads=1)
    source = cached_file(find_model("dinov2_small"), "int8")
    monkeypatch.setattr(backbone, "cache_directory", lambda: tmp_path)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "no hub"))
    (tmp_path / "models").mkdir()
    return shutil.copyfile(source, tmp_path / "models" / source.name)


def fail_with(monkeypatch, message):
    def fail(*_, **__):
        raise RuntimeError(message)

    monkeypatch.setattr(runtime.import_runtime(), "InferenceSession", fail)


def test_telemetry_is_off_before_the_runtime_loads(tmp_path):
    (tmp_path / "onnxruntime.py").write_text(
        "import os\nprint(os.environ['ORT_DISABLE_TELEMETRY'])\ndisable_telemetry_events = print"
    )
    env = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    code = "from clp_snn_ros.vision.runtime import import_runtime; import_runtime()"

    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True)

    assert said == "1\n\n"


@pytest.mark.parametrize(
    ("cause", "kind"), [("std::bad_alloc", OutOfMemoryError), ("no kernel", BackboneError)]
)
def test_an_offline_robot_survives_one_failed_load(copied, monkeypatch, cause, kind):
    with monkeypatch.context() as broken:
        fail_with(broken, cause)
        with pytest.raises(kind, match=cause):
            Backbone()

    assert Backbone().dim == 384


def test_a_robot_with_a_gpu_runs_the_int8_file_that_it_was_given(copied, monkeypatch, capfd):
    monkeypatch.setattr(backbone, "choose_provider", lambda: ("CUDA", ""))

    model = Backbone()

    assert (model.precision, model.provider, len(model.embed(GREY))) == ("int8", "CPU", 384)
    assert copied.name in capfd.readouterr().err
    with pytest.raises(BackboneError, match="could not be downloaded"):
        Backbone(precision="float32")


def test_an_offline_robot_keeps_an_older_graph_that_still_serves(copied, monkeypatch):
    newer = FEATURES._replace(version=FEATURES.version + 1, older=(FEATURES.version,))
    monkeypatch.setattr(backbone, "FEATURES", newer)

    assert Backbone().dim == 384


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_the_precision_follows_a_provider_that_does_not_load(monkeypatch, capfd):
    listed = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    if listed[0] in runtime.import_runtime().get_available_providers():
        pytest.skip("this machine has a real one")
    monkeypatch.setattr(runtime.import_runtime(), "get_available_providers", lambda: listed)

    model = Backbone()

    assert (model.precision, model.provider) == ("int8", "CPU")
    assert "CUDA provider does not load" in capfd.readouterr().err


def pretend_installed(monkeypatch, folder, name, version):
    record = folder / f"{name.replace('-', '_')}-{version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
    monkeypatch.syspath_prepend(folder)


def test_two_builds_in_one_environment_are_named(tmp_path, monkeypatch):
    pretend_installed(monkeypatch, tmp_path, "onnxruntime-gpu", "1.23.0")

    assert "onnxruntime and onnxruntime-gpu have overwritten" in runtime.choose_provider()[1]


@pytest.mark.parametrize(
    ("version", "online", "refused"),
    [("1.23.2", "0-7", True), ("1.23.2", "0-11", False), ("1.20.1", "0-7", False)],
)
def test_a_jetson_with_cores_offline_is_noticed_before_the_import(
    tmp_path, monkeypatch, version, online, refused
):
    pretend_installed(monkeypatch, tmp_path, "onnxruntime", version)
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    for name, cores in (("_ONLINE_CORES", online), ("_PRESENT_CORES", "0-11")):
        (tmp_path / name).write_text(cores)
        monkeypatch.setattr(runtime, name, tmp_path / name)

    kind, words = (BackboneError, "onnxruntime<1.21") if refused else (ImportError, "halted")
    with pytest.raises(kind, match=words):
        runtime.import_runtime()


def test_a_forked_child_ends_although_it_lacks_the_sessions_threads():
    program = """
import os, signal
from clp_snn_ros.vision import runtime
session = runtime.Session(runtime._SMALLEST_GRAPH, threads=2)
if os.fork():
    raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
signal.alarm(30)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
