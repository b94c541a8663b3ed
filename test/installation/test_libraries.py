"""An environment that sees old or broken packages, as one over a system's Python does."""

import os
import subprocess
import sys

import pytest

from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.launching.processes import NodeError, Processes

LEARN = "from clp_snn_ros import Learner; Learner(dim=2).learn_one([1, 0], 'mug')"
BROKEN = "import sys\nsys.no_such_thing\n"
ABORTS = "import os, resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\nos.abort()\n"


@pytest.fixture
def shadow(tmp_path, monkeypatch):
    """Puts a package in front of the installed one, for the processes that the test starts."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    def write(package, **modules):
        (tmp_path / package).mkdir()
        for name, code in modules.items():
            (tmp_path / package / f"{name}.py").write_text(code)

    return write


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=200)


@pytest.mark.parametrize(
    ("modules", "first"),
    [
        ({"__init__": "from coverage import types", "types": ""}, "pass"),  # As 7.4.4.
        ({"__init__": ""}, "import coverage"),  # As 6.2, and loaded by the application.
    ],
)
def test_the_learner_starts_beside_an_old_coverage_and_leaves_it_usable(shadow, modules, first):
    shadow("coverage", **modules)

    result = python("-c", f"{first}; {LEARN}; import coverage")

    assert result.returncode == 0, result.stderr


def test_an_import_names_the_broken_library_and_the_remedy(shadow):
    shadow("llvmlite", __init__=BROKEN)

    last = python("-c", LEARN).stderr.splitlines()[-1]

    assert "llvmlite" in last
    assert "no_such_thing" in last
    assert "pip install" in last


def test_a_node_with_a_broken_library_says_so_in_one_line_and_stays_down(shadow):
    shadow("numba", __init__=BROKEN)

    result = python("-m", "clp_snn_ros", "up", "--nodes", "learner", "--memory", ":memory:")

    assert result.returncode == 2
    cause, consequence = result.stderr.splitlines()
    assert "The library numba" in cause
    assert "The learner node stopped" in consequence


def test_a_node_with_arguments_that_ros_refuses_stays_down():
    result = python("-m", "clp_snn_ros.nodes", "supervisor", "--ros-args", "--params-file", "/none")

    assert result.returncode == 2
    assert "Traceback" not in result.stderr


def test_a_node_that_a_library_aborts_is_not_restarted_without_end(shadow):
    import clp_snn_ros.msg  # noqa: F401

    shadow("rclpy", __init__=ABORTS)

    with (
        Processes([NodeSpec("supervisor", "/")]) as processes,
        pytest.raises(NodeError, match=r"3 times as it started \(Aborted\)"),
    ):
        processes.watch()


@pytest.mark.parametrize(("code", "cause"), [(BROKEN, "no_such_thing"), (ABORTS, "Aborted")])
def test_the_doctor_names_a_broken_library(shadow, code, cause):
    shadow("aiohttp", __init__=code)

    result = python("-m", "clp_snn_ros", "doctor", "--backend", "sim")

    assert result.returncode == 2
    assert result.stdout.startswith("FAIL  libraries The library aiohttp")
    assert cause in result.stdout.splitlines()[0]
