"""The virtual environment of a checkout, which `scripts/run` makes and keeps up to date."""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Set
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from clp_snn_ros.errors import suggest
from clp_snn_ros.installation.extras import read_requirements
from clp_snn_ros.installation.paths import is_writable, or_temporary
from clp_snn_ros.installation.steps import SetupError, exclusive_log, run_step
from clp_snn_ros.installation.system import require_build_tools, sourced_ros

ROOT = Path(__file__).resolve().parents[2]
_WHEEL_PYTHONS = ("3.10", "3.11", "3.12", "3.13")
_WHEELS = {"jazzy": ("ros", ".venv"), "kilted": ("kilted", ".venv-kilted-wheels")}
_OPTIONAL = ("bench", "colcon", "docs", "lint", "sklearn", "test", "torch")
_DEFINITIONS = ("msg", "srv", "action")


def environment_directory() -> Path:
    return ROOT / _ros()[1]


def is_ready(extras: Set[str] = frozenset()) -> bool:
    venv = environment_directory()
    return (venv / "bin/python").exists() and {_fingerprint(), *extras} <= _stamp(venv)


def set_up(extras: Set[str] = frozenset()) -> None:
    """Make the environment, or finish, update or extend it. The stamp is written last.

    If only an extra fails, as it does offline, the rest stays ready.
    """
    venv = environment_directory()
    if unknown := min(extras - set(_OPTIONAL), default=None):
        raise SetupError(f"There is no extra {unknown!r}. {suggest(unknown, _OPTIONAL)}")
    with exclusive_log(venv / "setup.log") as log:
        if is_ready(extras):
            return
        had = set() if _is_stale(venv) else _stamp(venv) & set(_OPTIONAL)
        pip = [str(venv / "bin/python"), "-m", "pip", "install", "--no-input"]
        if not sys.dont_write_bytecode:  # Python will compile just what is used, and keep that.
            pip.append("--no-compile")
        _forget_half_installed(venv)
        if renew := not is_ready():
            (venv / "installed").unlink(missing_ok=True)
            require_build_tools(venv=True)
            _create(venv, log)
            run_step("Checking pip", [*pip, "pip>=23.0"], log)  # Ubuntu 22.04's is too old.
        wanted = sorted(had | extras)
        print(f"pip's log is {log.name}", file=sys.stderr)
        title = f"Installing {_describe(renew, extras - had)}"
        run_step(title, [*pip, *_requirements(venv, wanted)], log, progress=_pip_progress)
        if "test" in wanted and not (venv / "bin/pytest").exists():  # The system's runs outside.
            ours = ["--ignore-installed", "--no-deps", "-c", "requirements/test.txt", "pytest"]
            run_step("Installing pytest", [*pip, *ours], log, cwd=ROOT)
        if renew:
            # setuptools' default import hook loses to a folder named clp_snn_ros where Python runs.
            editable = ["--no-deps", "--config-settings", "editable_mode=compat", "--editable", "."]
            run_step("Installing clp_snn_ros", [*pip, *editable], log, cwd=ROOT)
            _install_extras_on_demand(venv)
        (venv / "installed").write_text(" ".join([_fingerprint(), *wanted]))


def link_ros_package(messages: Path) -> Path:
    """A prefix that shows the checkout and its built messages to ROS as one package.

    ROS looks for a package's files only in the first prefix that knows its name.
    """
    prefix = or_temporary(environment_directory() / "ament" / messages.name)
    share = Path("share/clp_snn_ros")
    links = {Path("lib/clp_snn_ros"): ROOT / "scripts/nodes"}
    for pattern in ("package.xml", "config", "launch/*.py"):  # ros2 launch skips linked folders.
        links |= {share / source.relative_to(ROOT): source for source in ROOT.glob(pattern)}
    for pattern in ("lib/*.so", "share/ament_index", *(f"{share}/{k}" for k in _DEFINITIONS)):
        links |= {source.relative_to(messages): source for source in messages.glob(pattern)}
    for name, source in links.items():
        _link(prefix / name, source)
    return prefix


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


def _ros() -> tuple[str, str]:
    """The list of requirements for the ROS in use, and the name of its environment."""
    if distro := sourced_ros():
        return "sourced", f".venv-{distro}"
    distro = os.environ.get("CLP_SNN_WHEELS") or "jazzy"
    if distro not in _WHEELS:
        raise SetupError(f"CLP_SNN_WHEELS cannot be {distro!r}. {suggest(distro, _WHEELS)}")
    return _WHEELS[distro]


def _stamp(venv: Path) -> set[str]:
    stamp = venv / "installed"
    return set(stamp.read_text().split()) if stamp.exists() else set()


def _requirements(venv: Path, extras: list[str]) -> list[str]:
    names = ("base", _ros()[0], *extras)
    files = [file for file in sorted(ROOT.glob("requirements/*.txt")) if file.stem in names]
    requirements = [line for file in files for line in read_requirements(file)]
    if any(venv.glob("lib/python*/site-packages/onnxruntime_*.dist-info")):  # A GPU's build.
        return [line for line in requirements if not line.startswith("onnxruntime")]
    return requirements


def _describe(everything: bool, extras: Set[str]) -> str:
    names = {"torch": "torch (over 5 GB; CLP_SNN_SKIP_TORCH=1 does without)"}
    parts = [names.get(extra, f"the extra {extra}") for extra in sorted(extras)]
    return ", ".join(["the Python packages", *parts] if everything else parts)


def _pip_progress(output: str) -> str:
    if unpacking := re.search(r"^Installing collected packages: (.*)", output, re.MULTILINE):
        return f"unpacking {unpacking[1].count(',') + 1}"
    return f"fetched {len(re.findall('^Collecting ', output, re.MULTILINE))}"


def _install_extras_on_demand(venv: Path) -> None:
    packages = next(venv.glob("lib/python*/site-packages"))
    shutil.copyfile(Path(__file__).with_name("on_demand.py"), packages / "clp_snn_on_demand.py")
    hook = f"clp_snn_on_demand.Installer({str(ROOT / 'scripts/run')!a})"
    line = f"import sys, clp_snn_on_demand; sys.meta_path.append({hook})\n"
    (packages / "clp_snn_on_demand.pth").write_text(line)


def _link(link: Path, source: Path) -> None:
    if link.exists() and (link.samefile(source) or not is_writable(link.parent)):
        return
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    with suppress(FileExistsError):  # Another scripts/run was quicker.
        link.symlink_to(source)
