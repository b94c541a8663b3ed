"""The worker's Python. Lava runs only on Python 3.10 with NumPy 1, so it gets its own."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from clp_snn_ros.installation.paths import cache_directory
from clp_snn_ros.installation.steps import exclusive_log, run_step
from clp_snn_ros.learning.backend import BackendError

PYTHON_VARIABLE = "CLP_SNN_LAVA_PYTHON"
REQUIREMENTS = ("lava-nc==0.10.0", "numpy==1.26.4", "scipy>=1.10.1,<1.16")


def worker_python() -> Path:
    """A Python that has Lava. On first need it is installed in the user's cache."""
    if ready := _ready_python():
        return ready
    base, home = _python_3_10(), _home()
    with exclusive_log(home.with_suffix(".log")) as log:
        if ready := _ready_python():  # Another process made it while this one waited.
            return ready
        python = home / "bin" / "python"
        run_step("Making an environment for Lava", [base, "-I", "-m", "venv", "--clear", home], log)
        run_step("Installing Lava", [python, "-I", "-m", "pip", "install", *REQUIREMENTS], log)
        (home / "complete").touch()
    return python


def status() -> str:
    """Whether Lava is ready, in one line. Nothing is installed."""
    if ready := _ready_python():
        return f"Lava is installed for {ready}."
    return f"Lava will be installed for {_python_3_10()} when it is first used."


def _home() -> Path:
    digest = hashlib.sha256(" ".join(REQUIREMENTS).encode()).hexdigest()
    return cache_directory() / f"lava-{digest[:8]}"


def _ready_python() -> Path | None:
    if chosen := _chosen_python():
        if _runs(chosen, "import lava.magma"):
            return chosen
        _python_3_10()  # A bad choice is reported even if the cache could serve.
    python = _home() / "bin" / "python"
    return python if (_home() / "complete").exists() and python.exists() else None


def _chosen_python() -> Path | None:
    name = os.path.expanduser(os.environ.get(PYTHON_VARIABLE, ""))  # noqa: PTH111 (may be empty)
    return Path(shutil.which(name) or name).absolute() if name else None


def _python_3_10() -> Path:
    chosen = _chosen_python()
    candidates = [chosen] if chosen else _installed_pythons()
    found = [
        c for c in candidates if _runs(c, "import sys; assert sys.version_info[:2] == (3, 10)")
    ]
    for python in found:
        if _runs(python, "import venv, ensurepip"):
            return python
    if found:
        raise BackendError(f"{found[0]} cannot make environments. Install python3.10-venv.")
    if chosen:
        raise BackendError(
            f"{PYTHON_VARIABLE} is {chosen}, which is not a Python 3.10. Correct it, or unset it."
        )
    raise BackendError(
        "Lava runs only on Python 3.10, and none was found on PATH or under pyenv or uv. Install "
        f"one (`pyenv install 3.10` or `uv python install 3.10`), or name it in {PYTHON_VARIABLE}."
    )


def _installed_pythons() -> Iterator[Path]:
    if sys.version_info[:2] == (3, 10):
        yield Path(sys.executable)
    if on_path := shutil.which("python3.10"):
        yield Path(on_path)
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from sorted(pyenv.glob("versions/3.10*/bin/python"))
    yield from sorted(Path.home().glob(".local/share/uv/python/cpython-3.10*/bin/python"))


def _runs(python: Path, code: str) -> bool:
    try:
        subprocess.run([python, "-I", "-c", code], capture_output=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return False
    return True
