"""A real wheel, built from a copy of the sources and installed outside them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clp_snn_ros.nodes.__main__ import NODES

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
LITTER = (
    ".*",
    "__pycache__",
    "*.egg-info",
    "build",
    "dist",
    "install",
    "log",
    "results",
    "rosbags",
)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(*LITTER))
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    options = ["--no-deps", "--no-compile", "--ignore-installed", "--prefix", folder / "prefix"]
    subprocess.run([*pip, *options, source], check=True, capture_output=True)
    return folder / "prefix"


def installed_package(prefix):
    return next(prefix.glob("**/*-packages/clp_snn_ros"))


def run_installed(prefix, *command):
    """Run as a pip user would: with no path that leads to the checkout or to built messages."""
    env = dict(os.environ)
    paths = [str(installed_package(prefix).parent), *env.get("PYTHONPATH", "").split(os.pathsep)]
    env["PYTHONPATH"] = os.pathsep.join(paths)
    libraries = env.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    env["LD_LIBRARY_PATH"] = os.pathsep.join(
        folder for folder in libraries if not any(Path(folder).glob("libclp_snn_ros*"))
    )
    return subprocess.check_output([sys.executable, *command], env=env, cwd=prefix, text=True)


def files_in(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder) for file in files if "__pycache__" not in file.parts}


def test_the_wheel_holds_every_file_of_the_package(prefix):
    assert files_in(installed_package(prefix)) == files_in(ROOT / "clp_snn_ros")
    for folder in ("config", "launch"):
        assert files_in(prefix / "share/clp_snn_ros" / folder) == files_in(ROOT / folder)


def test_there_is_an_executable_for_each_node(prefix):
    executables = (prefix / "lib/clp_snn_ros").iterdir()

    assert {file.name for file in executables if os.access(file, os.X_OK)} == set(NODES)


def test_the_command_has_the_version_of_the_manifest(prefix):
    said = run_installed(prefix, next(prefix.glob("**/bin/clp-snn")), "--version")

    assert said == f"clp-snn {MANIFEST.findtext('version')}\n"


@pytest.mark.timeout(900)  # In a workspace, this is the first use of the cache of messages.
def test_a_script_can_use_messages_services_and_actions(prefix):
    script = """
import clp_snn_ros, rclpy
from clp_snn_ros.action import Teach
from clp_snn_ros.msg import Prediction
from clp_snn_ros.srv import Undo
from rclpy.action import ActionClient
from rclpy.serialization import deserialize_message, serialize_message

rclpy.init()
node = rclpy.create_node("script")
node.create_client(Undo, "undo")
ActionClient(node, Teach, "teach")
print(clp_snn_ros.__file__)
print(deserialize_message(serialize_message(Prediction(label="mug")), Prediction).label)
"""
    said = run_installed(prefix, "-c", script).splitlines()

    assert said == [str(installed_package(prefix) / "__init__.py"), "mug"]


def test_each_library_in_the_manifest_has_bounds_in_requirements():
    on_pypi = {
        "opencv": "opencv-python-headless",
        "pil": "pillow",
        "skimage": "scikit-image",
        "sklearn": "scikit-learn",
        "yaml": "pyyaml",
    }
    keys = {item.text or "" for item in MANIFEST.iter()}
    names = {key.removeprefix("python3-") for key in keys if key.startswith("python3-")}
    lists = "".join(file.read_text() for file in ROOT.glob("requirements/*.txt"))
    bounded = set(re.findall(r"^([\w-]+)>=[\d.]+,<", lists, re.MULTILINE))

    assert names
    assert {on_pypi.get(name, name) for name in names} <= bounded
