"""The generated messages, for a checkout or a wheel, where no workspace has built them.

They are compiled against one Python, one NumPy and one ROS, so no wheel can carry them. colcon
builds them on first use, into a cache keyed by all of those and by the definitions.
"""

import ctypes
import hashlib
import os
import shutil
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from clp_snn_ros.installation.paths import cache_directory, share_directory
from clp_snn_ros.installation.steps import SetupError, exclusive_log, run_step
from clp_snn_ros.installation.system import rclpy_directory, require_build_tools

_SOURCES = ("cmake/*.cmake", "msg/*.msg", "srv/*.srv", "action/*.action")


@cache
def load() -> Path:
    """Load the messages' libraries, and give the folder of their Python modules."""
    prefix = build()
    # ROS opens these by bare name, and a running process cannot add to its library path.
    # The dynamic linker does match a bare name against what is loaded already.
    for library in prefix.glob("lib/*.so"):
        ctypes.CDLL(str(library))
    return next(prefix.glob("**/*-packages/clp_snn_ros"))


def build() -> Path:
    """The install prefix of the messages, built now if the cache lacks it."""
    source = share_directory()
    prefix = cache_directory() / "interfaces" / fingerprint(source)
    if not prefix.exists():
        with exclusive_log(prefix.with_suffix(".log")) as log:
            if not prefix.exists():
                require_build_tools()
                workspace = prefix.with_suffix(".partial")
                _copy_sources(source, workspace)
                run_step(
                    "Building the ROS messages (once)",
                    _colcon_build(),
                    log,
                    cwd=workspace,
                    env=_build_environment(),
                )
                (workspace / "install").rename(prefix)
                shutil.rmtree(workspace)
    return prefix


def fingerprint(source: Path) -> str:
    """A name that changes whenever the messages would have to be built again."""
    digest = hashlib.sha256(sysconfig.get_config_var("SOABI").encode())
    ros = _ros_prefix()
    for package in ("rclpy", "rosidl_generator_py", "rosidl_typesupport_fastrtps_c"):
        manifest = ros / "share" / package / "package.xml"
        digest.update(manifest.read_bytes() if manifest.exists() else bytes(ros))
    digest.update(b"wheels" if _uses_wheels() else bytes(ros))
    digest.update(b"NumPy 1" if _has_numpy_1() else b"NumPy 2")
    for file in _sources(source):
        digest.update(file.name.encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:16]


def _sources(source: Path) -> list[Path]:
    return [file for pattern in _SOURCES for file in sorted(source.glob(pattern))]


def _ros_prefix() -> Path:
    rclpy = rclpy_directory()
    return next((folder for folder in rclpy.parents if (folder / "share/rclpy").is_dir()), rclpy)


def _uses_wheels() -> bool:
    return (rclpy_directory().parent / "ros_wheels_bootstrapper.pth").exists()


def _has_numpy_1() -> bool:
    spec = find_spec("numpy")  # Importing it would double the time that scripts/run adds.
    return bool(
        spec and spec.origin and Path(spec.origin).with_name("core").joinpath("include").is_dir()
    )


def _copy_sources(source: Path, workspace: Path) -> None:
    shutil.rmtree(workspace, ignore_errors=True)
    for file in (source / "package.xml", source / "CMakeLists.txt", *_sources(source)):
        copy = workspace / "src" / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def _colcon_build() -> list[str]:
    if find_spec("colcon"):
        colcon = [sys.executable, "-m", "colcon"]
    elif shutil.which("colcon"):
        colcon = ["colcon"]
    else:
        raise SetupError(
            "Building the messages needs colcon: sudo apt install python3-colcon-common-extensions"
        )
    return [
        *colcon,
        *("build", "--merge-install", "--event-handlers", "desktop_notification-", "--cmake-args"),
        "-DINTERFACES_ONLY=ON",
        "-DCMAKE_INSTALL_RPATH=$ORIGIN",
        f"-DPython3_EXECUTABLE={sys.executable}",
        f"-DPYTHON_EXECUTABLE={sys.executable}",
    ]


def _build_environment() -> dict[str, str]:
    # The user's colcon defaults could move the install, or fill it with links into the build.
    env = {**os.environ, "COLCON_DEFAULTS_FILE": os.devnull}
    if _uses_wheels():
        env["AMENT_PREFIX_PATH"] = env["CMAKE_PREFIX_PATH"] = str(_ros_prefix())
    return env
