"""The virtual environment of a checkout, which `scripts/run` makes and keeps up to date."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from clp_snn_ros.installation.steps import SetupError, exclusive_log, run_step
from clp_snn_ros.installation.system import require_build_tools, sourced_ros

ROOT = Path(__file__).resolve().parents[2]
_WHEEL_PYTHONS = ("3.10", "3.11", "3.12", "3.13")


def environment_directory() -> Path:
    return ROOT / (f".venv-{distro}" if (distro := sourced_ros()) else ".venv")


def is_ready() -> bool:
    venv = environment_directory()
    stamp = venv / "installed"
    installed = stamp.read_text().split() if stamp.exists() else []
    return (venv / "bin/python").exists() and {_fingerprint(), *_extras()} <= set(installed)


def set_up() -> None:
    """Make the environment, or finish or update it. The stamp is written last."""
    venv = environment_directory()
    with exclusive_log(venv / "setup.log") as log:
        if is_ready():
            return
        (venv / "installed").unlink(missing_ok=True)
        require_build_tools(venv=True)
        _forget_half_installed(venv)
        _create(venv, log)
        pip = [str(venv / "bin/python"), "-m", "pip", "install", "--no-input"]
        run_step("Checking pip", [*pip, "pip>=23.0"], log)  # Ubuntu 22.04's is too old.
        title = f"Installing the Python packages, which can take minutes (log: {log.name})"
        run_step(title, [*pip, *_requirements()], log, cwd=ROOT)
        if not (venv / "bin/pytest").exists():  # pip found the system's, which runs outside it.
            ours = ["--ignore-installed", "--no-deps", "-c", "requirements/test.txt", "pytest"]
            run_step("Installing pytest", [*pip, *ours], log, cwd=ROOT)
        (venv / "installed").write_text(" ".join([_fingerprint(), *_extras()]))


def link_ros_package() -> None:
    """Show the checkout to `ros2 run` and `ros2 launch` as a package in the environment."""
    venv = environment_directory()
    marker = ROOT / "resource/clp_snn_ros"
    links = {
        venv / "lib/clp_snn_ros": ROOT / "scripts/nodes",
        venv / "share/ament_index/resource_index/packages/clp_snn_ros": marker,
    }
    for pattern in ("package.xml", "config", "launch/*.py", "msg", "srv", "action"):
        for source in ROOT.glob(pattern):  # ros2 launch does not search linked folders.
            links[venv / "share/clp_snn_ros" / source.relative_to(ROOT)] = source
    for link, source in links.items():
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):  # Another scripts/run was quicker.
                link.symlink_to(source)


def suitable_python() -> str:
    """This interpreter if the ROS in use can run on it, or else one that it can."""
    versions: tuple[str, ...] = _WHEEL_PYTHONS
    if sourced_ros():
        versions = (_python_of_sourced_ros(),)
    elif (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        raise SetupError(
            "ROS 2 has wheels only for Linux on x86_64. Install ROS 2 Jazzy or Humble, "
            "source its setup.bash, and run this again."
        )
    if environment_python := _python_of(environment_directory()):
        return environment_python
    # A sourced ROS relies on the libraries that apt gave the system's own Python.
    path = os.pathsep.join([os.defpath, *os.get_exec_path()]) if sourced_ros() else None
    if not sourced_ros() and "{}.{}".format(*sys.version_info) in versions:
        return sys.executable
    for version in reversed(versions):
        python = shutil.which(f"python{version}", path=path)
        if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            return python
    raise SetupError(f"ROS 2 needs Python {' or '.join(versions)}. Install it, and run this again.")


def _python_of(venv: Path) -> str | None:
    python = venv / "bin/python"
    return str(python.resolve()) if python.exists() else None


def _python_of_sourced_ros() -> str:
    for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep):
        for extension in Path(folder).glob("rclpy/_rclpy*.cpython-3*.so"):
            return "3." + extension.name.partition(".cpython-3")[2].partition("-")[0]
    raise SetupError(
        f"ROS 2 {sourced_ros()} is sourced, but has no rclpy: "
        f"sudo apt install ros-{sourced_ros()}-ros-base"
    )


def _fingerprint() -> str:
    """Changes with the lists that pip reads, and when the checkout is moved."""
    lists = [ROOT / "setup.py", *sorted(ROOT.glob("requirements/*.txt"))]
    return hashlib.sha256(bytes(ROOT) + b"".join(map(Path.read_bytes, lists))).hexdigest()


def _is_stale(venv: Path) -> bool:
    """Whether its Python is gone, or it was made elsewhere: its scripts hold their own path."""
    pip = venv / "bin/pip"
    if not (venv / "bin/python").exists():
        return True
    return pip.exists() and not any(bytes(p) in pip.read_bytes() for p in (venv, venv.resolve()))


def _create(venv: Path, log: TextIO) -> None:
    python = Path(sys.executable).resolve()  # It may be running from this very environment.
    if _is_stale(venv):
        for folder in ("bin", "include", "lib", "share"):
            shutil.rmtree(venv / folder, ignore_errors=True)
    if not (venv / "bin/pip").exists():
        options = ["--system-site-packages"] if sourced_ros() else []
        run_step(f"Making {venv}", [python, "-m", "venv", *options, venv], log)


def _forget_half_installed(venv: Path) -> None:
    """pip writes INSTALLER after a package's files, yet trusts metadata that lacks it."""
    for metadata in venv.glob("lib/python*/site-packages/*.dist-info"):
        if not (metadata / "INSTALLER").exists():
            shutil.rmtree(metadata)


def _extras() -> list[str]:
    ros = [] if sourced_ros() else ["ros"]
    torch = [] if os.environ.get("CLP_SNN_SKIP_TORCH") == "1" else ["torch"]
    return [*ros, *torch, "test", "lint"]


def _requirements() -> list[str]:
    # cv_bridge and the messages of a sourced ROS are compiled against the system's NumPy 1.x.
    # The message generator runs setuptools, which fails beside Ubuntu's older `packaging`.
    limits = ["numpy<2", "opencv-python-headless<4.12", "packaging>=24.2"] if sourced_ros() else []
    # setuptools' default import hook loses to a folder named clp_snn_ros in the working directory.
    editable = ["--config-settings", "editable_mode=compat", "--editable"]
    return [*editable, f".[{','.join(_extras())}]", *limits]
