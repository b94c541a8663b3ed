import signal
import subprocess
import sys
from pathlib import Path

import pytest

from clp_snn_ros.installation import checkout, interfaces
from clp_snn_ros.installation.steps import SetupError

RUN = checkout.ROOT / "scripts/run"

under_scripts_run = pytest.mark.skipif(
    Path(sys.prefix) != checkout.environment_directory(), reason="not started by scripts/run"
)


def run(*command, **options):
    return subprocess.run([RUN, *command], capture_output=True, text=True, **options)


@under_scripts_run
def test_a_script_keeps_its_folder_arguments_input_and_status(tmp_path):
    (tmp_path / "clp_snn_ros").mkdir()  # As in the folder above a clone.
    (tmp_path / "x.py").write_text(
        "import sys\nfrom clp_snn_ros.msg import Feature\nprint(sys.argv[1:], input())\nsys.exit(7)"
    )

    result = run("python", "x.py", "two words", "$HOME", "", cwd=tmp_path, input="typed\n")

    assert (result.returncode, result.stderr) == (7, "")
    assert result.stdout == "['two words', '$HOME', ''] typed\n"


@under_scripts_run
def test_a_closed_pipe_ends_the_command_as_in_a_shell():
    assert run("sh", "-c", "kill -PIPE $$").returncode == -signal.SIGPIPE


@under_scripts_run
def test_an_unknown_command_is_named():
    result = run("clp-sn")

    assert result.returncode == 127
    assert "cannot run clp-sn" in result.stderr


@under_scripts_run
def test_ros_tools_find_the_checkout_as_a_package():
    code = "import ament_index_python as a; print(a.get_package_prefix('clp_snn_ros'))"
    prefix = Path(run("python", "-c", code).stdout.strip())

    assert (prefix / "lib/libclp_snn_ros__rosidl_typesupport_c.so").exists()
    assert (prefix / "lib/clp_snn_ros/learner").samefile(checkout.ROOT / "scripts/node")
    launch_file = "launch/robot.launch.py"
    assert (prefix / "share/clp_snn_ros" / launch_file).samefile(checkout.ROOT / launch_file)


@pytest.fixture
def sourced(tmp_path, monkeypatch):
    monkeypatch.setattr(checkout, "ROOT", tmp_path)
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


@pytest.mark.usefixtures("sourced")
def test_a_sourced_ros_has_an_environment_of_its_own(tmp_path):
    assert checkout.environment_directory() == tmp_path / ".venv-humble"
    assert not checkout.is_ready()


@pytest.mark.usefixtures("sourced")
def test_a_sourced_ros_without_rclpy_names_the_system_package():
    with pytest.raises(SetupError, match="apt install ros-humble-ros-base"):
        checkout.suitable_python()


@pytest.mark.usefixtures("sourced")
def test_a_sourced_ros_asks_for_the_python_that_it_was_built_for(tmp_path):
    (tmp_path / "rclpy").mkdir()
    (tmp_path / "rclpy/_rclpy_pybind11.cpython-399-aarch64-linux-gnu.so").touch()

    with pytest.raises(SetupError, match=r"needs Python 3\.99"):
        checkout.suitable_python()


@pytest.fixture
def bare_checkout(tmp_path, monkeypatch):
    """A checkout whose set-up makes a real environment, and then stops short of downloading."""
    (tmp_path / "setup.py").touch()
    monkeypatch.setattr(checkout, "ROOT", tmp_path)
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    monkeypatch.delenv("CLP_SNN_WHEELS", raising=False)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", "")
    return tmp_path / ".venv"


def test_a_failed_set_up_is_taken_up_again_without_its_half_installed_packages(bare_checkout):
    with pytest.raises(SetupError, match=r"setup\.log"):
        checkout.set_up()
    assert not checkout.is_ready()
    packages = next(bare_checkout.glob("lib/*/site-packages"))
    for name in ("half-1.dist-info", "whole-1.dist-info"):
        (packages / name).mkdir()
    (packages / "whole-1.dist-info/INSTALLER").touch()

    with pytest.raises(SetupError, match=r"setup\.log"):
        checkout.set_up()

    assert not (packages / "half-1.dist-info").exists()
    assert (packages / "whole-1.dist-info").exists()


def test_an_extra_that_cannot_be_fetched_leaves_the_rest_ready(bare_checkout, tmp_path):
    (tmp_path / "requirements").mkdir()
    for name, requirement in (("base", "pip"), ("ros", "pip"), ("torch", "torch")):
        (tmp_path / f"requirements/{name}.txt").write_text(requirement)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", bare_checkout], check=True)
    (bare_checkout / "installed").write_text(checkout._fingerprint())

    with pytest.raises(SetupError, match=r"setup\.log"):
        checkout.set_up({"torch"})

    assert checkout.is_ready()
    assert not checkout.is_ready({"torch"})


def test_one_prefix_has_the_nodes_and_the_type_support_that_ros2_bag_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(checkout, "environment_directory", lambda: tmp_path)
    messages = interfaces.build()

    prefix = checkout.link_ros_package(messages)

    assert (prefix / "share/ament_index/resource_index/packages/clp_snn_ros").exists()
    assert (prefix / "lib/clp_snn_ros/learner").exists()
    assert (prefix / "share/clp_snn_ros/msg/Label.msg").exists()
    libraries = {file.name for file in messages.glob("lib/*.so")}
    assert "libclp_snn_ros__rosidl_typesupport_c.so" in libraries
    assert {file.name for file in prefix.glob("lib/*.so")} == libraries


def test_a_gpus_runtime_is_not_overwritten(tmp_path):
    assert any(line.startswith("onnxruntime") for line in checkout._requirements(tmp_path, []))
    (tmp_path / "lib/python3.12/site-packages/onnxruntime_gpu-1.23.0.dist-info").mkdir(parents=True)

    assert not any(line.startswith("onnxruntime") for line in checkout._requirements(tmp_path, []))
