"""On a robot in someone's home: nothing is sent, nothing need be writable, and systemd runs it."""

import configparser
import os
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support import sandbox

import clp_snn_ros
from clp_snn_ros import Backbone, Finder
from clp_snn_ros.installation import paths

PYTHON = shlex.quote(sys.executable)
UNIT = paths.share_directory() / "config/clp-snn@.service"
EVERYTHING = """
import contextlib, importlib, pkgutil, numpy, clp_snn_ros
for module in pkgutil.walk_packages(clp_snn_ros.__path__, "clp_snn_ros."):
    if not module.name.endswith("__main__"):
        with contextlib.suppress(ModuleNotFoundError):  # Lava, launch and extras may be elsewhere.
            importlib.import_module(module.name)
clp_snn_ros.Finder().find(numpy.zeros((120, 160, 3), "uint8"), unknown=True)
"""

isolated = pytest.mark.skipif(not sandbox.is_available(), reason="needs unshare and iproute2")


@pytest.fixture
def robot(tmp_path):
    """The environment of a user with an empty home, and a cache that was filled while online."""
    Backbone(), Finder(), import_module("clp_snn_ros.msg")
    (tmp_path / "home").mkdir()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "cache/clp_snn_ros").mkdir(parents=True)
    for folder in paths.cache_directory().glob("*"):
        (tmp_path / "cache/clp_snn_ros" / folder.name).symlink_to(folder)
    unset = ("TELEMETRY", "DO_NOT_TRACK", "HF_", "XDG_", "ROS_HOME", "ROS_LOG_DIR", "NUMBA_")
    env = {k: v for k, v in os.environ.items() if k != "CI" and not any(u in k for u in unset)}
    folders = {"HOME": "home", "XDG_CACHE_HOME": "cache", "TMPDIR": "tmp"}
    env["CLP_SNN_SKIP_TORCH"] = "1"
    return env | {name: str(tmp_path / folder) for name, folder in folders.items()}


@isolated
def test_the_sandbox_notices_an_address_and_a_name():
    code = (
        "import socket; socket.socket().connect_ex(('192.168.77.2', 80));"
        "socket.gethostbyname('robot.test.')"
    )
    script = f'ip address add 192.168.77.2 dev lo; {PYTHON} -c "{code}"'

    assert sandbox.run(script, env=os.environ).outbound == ["192.168.77.2", "robot.test"]


@isolated
def test_no_packet_leaves_and_no_library_keeps_a_record_to_send(robot, tmp_path):
    script = f"{PYTHON} -c {shlex.quote(EVERYTHING)}; {PYTHON} -m clp_snn_ros demo"

    result = sandbox.run(script, env=robot, cwd=tmp_path)

    assert result.returncode == 0, result.stderr
    assert result.outbound == []
    written = {path.name for folder in ("home", "cache") for path in (tmp_path / folder).iterdir()}
    assert written <= {".ros", ".config", "clp_snn_ros", "fontconfig", "matplotlib", "numba"}


@isolated
def test_it_runs_where_only_the_temporary_folder_can_be_written(robot, tmp_path):
    package = Path(clp_snn_ros.__file__).parent
    read_only = [package, sys.prefix, paths.cache_directory(), robot["HOME"], tmp_path / "cache"]
    script = f"{PYTHON} -m clp_snn_ros doctor --backend sim --memory :memory:"

    result = sandbox.run(script, env=robot, read_only=read_only, cwd=robot["HOME"])

    assert result.returncode == 0, result.stdout + result.stderr
    assert list((tmp_path / "tmp").glob("clp_snn_ros-*/numba/*/*.nbi"))


@pytest.mark.parametrize("parent", [os.devnull, "/proc"])
def test_a_cache_that_cannot_be_made_moves_to_a_private_folder(tmp_path, monkeypatch, parent):
    monkeypatch.setenv("XDG_CACHE_HOME", f"{parent}/cache")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    [folder] = tmp_path.glob(paths.cache_directory().parent.name)
    assert folder.stat().st_mode & 0o077 == 0

    folder.chmod(0o777)
    with pytest.raises(PermissionError, match="Others can write"):
        paths.cache_directory()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_finds_no_fault_in_the_unit():
    result = subprocess.run(["systemd-analyze", "verify", UNIT], capture_output=True, text=True)

    assert result.returncode == 0
    assert UNIT.stem.rstrip("@") not in result.stderr


def test_the_unit_sources_its_files_and_passes_its_flags(tmp_path):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(UNIT)
    *command, options = shlex.split(unit["Service"]["ExecStart"].replace("$$", "$"))
    (tmp_path / "clp-snn").write_text('#!/bin/sh\nprintf "%s|" "$FROM_ROS" "$@"\n')
    (tmp_path / "clp-snn").chmod(0o755)
    (tmp_path / "setup.bash").write_text(f"export FROM_ROS=${{1:-jazzy}} PATH={tmp_path}")

    said = subprocess.check_output(
        [*command, "--memory", "a b"], env={"SETUP": str(tmp_path / "setup.bash")}, text=True
    )

    assert options == "$OPTIONS"
    assert said == "jazzy|up|--memory|a b|"
