"""The generated messages, for a checkout or a wheel, where no workspace has built them.

They are compiled against one Python, one NumPy and one ROS, so no wheel can carry them. CMake
builds them on first use, into a cache keyed by all of those and by the definitions.
"""

import ctypes
import hashlib
import os
import re
import shutil
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TextIO

from clp_snn_ros.installation.paths import cache_directory, or_temporary, share_directory
from clp_snn_ros.installation.steps import exclusive_log, run_step
from clp_snn_ros.installation.system import rclpy_directory, require_build_tools, sourced_ros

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
    prefix = or_temporary(cache_directory() / "interfaces" / fingerprint(source))
    if not prefix.exists():
        with exclusive_log(prefix.with_suffix(".log")) as log:
            if not prefix.exists():
                require_build_tools()
                workspace = prefix.with_suffix(".partial")
                _copy_sources(source, workspace)
                _compile(workspace, log)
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
    digest.update(b"Python" if _python_only() else b"Python and C++")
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


def _python_only() -> bool:
    """The wheels bring no C++ nodes or tools. A sourced ROS does, `ros2 bag` among them."""
    return _uses_wheels() and not sourced_ros()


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
        text = file.read_bytes()
        if _python_only() and file.suffix in (".msg", ".srv", ".action"):
            # Each generator parses every definition, and spends most of that time on comments.
            text = re.sub(rb"#.*", b"", text)
        copy.write_bytes(text)


def _compile(workspace: Path, log: TextIO) -> None:
    prefixes = [os.environ.get(name, "") for name in ("CMAKE_PREFIX_PATH", "AMENT_PREFIX_PATH")]
    env = {**os.environ, "CMAKE_PREFIX_PATH": os.pathsep.join(filter(None, prefixes))}
    if _uses_wheels():
        env["AMENT_PREFIX_PATH"] = env["CMAKE_PREFIX_PATH"] = str(_ros_prefix())
    for name in ("CMAKE_INSTALL_MODE", "DESTDIR"):  # These would move the files, or link to them.
        env.pop(name, None)
    shutil.copyfile(Path(__file__).with_name("template_cache.py"), workspace / "sitecustomize.py")
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(workspace), env.get("PYTHONPATH")]))
    env["NINJA_STATUS"] = "[%p] "  # As Make words it.
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": workspace / "install",
        "CMAKE_INSTALL_RPATH": "$ORIGIN",
        "INTERFACES_ONLY": "ON",
        "PYTHON_ONLY": "ON" if _python_only() else "OFF",
        "PYTHON_EXECUTABLE": sys.executable,
        "Python3_EXECUTABLE": sys.executable,
    }
    # Make starts a process for each of the thousand generated files, and Ninja does not.
    programs = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    if ninja := shutil.which("ninja", path=programs):
        options["CMAKE_MAKE_PROGRAM"] = ninja
    configure = ["cmake", "-S", "src", "-B", "build", "-G", "Ninja" if ninja else "Unix Makefiles"]
    configure += [f"-D{name}={value}" for name, value in options.items()]
    jobs = str(len(os.sched_getaffinity(0)))
    make = ["cmake", "--build", "build", "--target", "install", "--parallel", jobs]
    run_step("Configuring the ROS messages", configure, log, cwd=workspace, env=env)
    run_step("Building them (once)", make, log, cwd=workspace, env=env, progress=_percent)


def _percent(output: str) -> str:
    shares = re.findall(r"^\[ *(\d+)%\]", output, re.MULTILINE)
    return f"{max(map(int, shares), default=0)}%"
