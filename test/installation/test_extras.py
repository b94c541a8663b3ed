import os
import subprocess
import sys

import pytest

from clp_snn_ros.installation import on_demand
from clp_snn_ros.installation.extras import needed_by


@pytest.mark.parametrize(
    ("command", "extras"),
    [
        (["clp-snn", "demo"], set()),
        (["clp-snn", "teach", "ruff"], set()),
        (["python", "script.py"], set()),
        (["ruff", "check"], {"lint"}),
        (["python", "-m", "pytest"], {"test", "torch"}),
        (["sh", "-c", "cd workspace && colcon build"], {"colcon"}),
    ],
)
def test_a_command_gets_the_extras_of_its_tools(monkeypatch, command, extras):
    monkeypatch.delenv("CLP_SNN_SKIP_TORCH", raising=False)

    assert needed_by(command) == extras


def test_torch_can_be_left_out(monkeypatch):
    monkeypatch.setenv("CLP_SNN_SKIP_TORCH", "1")

    assert needed_by(["pytest"]) == {"test"}


@pytest.fixture
def program(tmp_path):
    """Runs code in a bare Python, with a set-up script that installs an empty torch."""
    packages = tmp_path / "site-packages"
    packages.mkdir()
    (packages / "library.py").write_text("try:\n  import torch\nexcept ImportError:\n  pass")
    install = f"import sys; print(sys.argv[1:]); open({str(packages / 'torch.py')!r}, 'w')"
    (tmp_path / "run").write_text(install)
    start = (
        f"import runpy, sys; sys.path.append({str(packages)!r});"
        f"hook = runpy.run_path({on_demand.__file__!r})['Installer']({str(tmp_path / 'run')!r});"
        "sys.meta_path.append(hook);"
    )

    def run(code, skip=""):
        command = [sys.executable, "-S", "-I", "-c", start + code]
        env = {**os.environ, "CLP_SNN_SKIP_TORCH": skip}
        return subprocess.run(command, env=env, capture_output=True, text=True)

    return run


def test_a_program_that_imports_torch_has_it_installed(program):
    result = program("import torch")

    assert (result.returncode, result.stdout) == (0, "['--with', 'torch']\n")


@pytest.mark.parametrize(
    "code", ["import library", "import importlib.util as u; u.find_spec('torch')"]
)
def test_a_mere_look_for_torch_installs_nothing(program, code):
    result = program(code)

    assert (result.returncode, result.stdout) == (0, "")


def test_torch_that_was_left_out_stays_out(program):
    assert "No module named 'torch'" in program("import torch", skip="1").stderr
