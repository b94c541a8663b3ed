import subprocess
import sys

import pytest

from clp_snn_ros.installation.steps import SetupError
from clp_snn_ros.installation.system import require_build_tools


def clp_snn_without(module, *words):
    code = f"import sys; sys.modules[{module!r}] = None; import clp_snn_ros.__main__"
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_every_missing_build_tool_is_named_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))

    with pytest.raises(SetupError, match=r"apt install g\+\+ make cmake$"):
        require_build_tools()


@pytest.mark.parametrize(
    "words", [["up"], ["teach", "mug"], ["demo"], ["doctor", "--backend", "sim"]]
)
def test_a_ros_command_without_ros_names_the_extra(words):
    result = clp_snn_without("rclpy", *words)

    assert result.returncode == 2
    assert "[ros]" in result.stdout + result.stderr
    assert "Traceback" not in result.stderr


def test_a_missing_library_is_named_with_the_list_that_has_it():
    result = clp_snn_without("yaml", "up")

    assert result.returncode == 2
    assert "yaml" in result.stderr
    assert "requirements/base.txt" in result.stderr
