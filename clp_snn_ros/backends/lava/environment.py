"""The worker's Python. Lava runs only on Python 3.10 with NumPy 1, so it gets its own."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from clp_snn_ros.installation.paths import cache_directory, home, or_temporary
from clp_snn_ros.installation.steps import SetupError, exclusive_log, run_step
from clp_snn_ros.learning.backend import BackendError

PYTHON_VARIABLE = "CLP_SNN_LAVA_PYTHON"
REQUIREMENTS = ("lava-nc==0.10.0", "numpy==1.26.4", "scipy>=1.10.1,<1.16")
_NO_PYTHON = (
    "Lava runs only on Python 3.10, and none was found on PATH or under pyenv or uv. {}. Install "
    f"one (`pyenv install 3.10` or `uv python install 3.10`), or name it in {PYTHON_VARIABLE}."
)


class NoPythonError(BackendError):
    """This machine has no Python 3.10."""


def worker_python() -> Path:
    """A Python that has Lava. On first need it is installed in the user's cache."""
    if ready := _ready_python():
        return ready
    folder = _home()
    with exclusive_log(folder.with_suffix(".log")) as log:
        if ready := _ready_python():  # Another process made it while this one waited.
            return ready
        try:
            base = _python_3_10()
        except NoPythonError:
            base = _fetch_python(log)
        python = folder / "bin" / "python"
        venv = [str(base), "-I", "-m", "venv", "--clear", str(folder)]
        run_step("Making an environment for Lava", venv, log)
        run_step("Installing Lava", [python, "-I", "-m", "pip", "install", *REQUIREMENTS], log)
        (folder / "complete").touch()
    return python


def status() -> str:
    """Whether Lava is ready, in one line. Nothing is installed."""
    if ready := _ready_python():
        return f"Lava is installed for {ready}."
    return f"Lava will be installed for {_python_3_10()} when it is first used."


def _home() -> Path:
    digest = hashlib.sha256(" ".join(REQUIREMENTS).encode()).hexdigest()
    return or_temporary(cache_directory() / f"lava-{digest[:8]}")


def _fetched() -> Path:
    return or_temporary(cache_directory() / "python")


def _fetch_python(log: TextIO) -> Path:
    """Through uv, whose builds run on any Linux. Nothing is put on PATH."""
    tools = _fetched() / "uv"
    pip = [sys.executable, "-m", "pip", "install", "--upgrade", f"--target={tools}", "uv>=0.8,<1"]
    uv = [f"{tools}/bin/uv", "python", "install", "--no-bin", "--no-cache", "--install-dir"]
    try:
        if not (tools / "bin/uv").exists():
            run_step("Installing uv", pip, log)
        run_step("Fetching Python 3.10 for Lava", [*uv, _fetched(), "3.10"], log)
    except SetupError as error:
        raise NoPythonError(_NO_PYTHON.format(f"None could be fetched (see {log.name})")) from error
    return _python_3_10()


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
    raise NoPythonError(_NO_PYTHON.format("The backend's first use tries to fetch one"))


def _installed_pythons() -> Iterator[Path]:
    if sys.version_info[:2] == (3, 10):
        yield Path(sys.executable)
    if on_path := shutil.which("python3.10"):
        yield Path(on_path)
    pyenv = Path(os.environ.get("PYENV_ROOT") or home() / ".pyenv")
    yield from sorted(pyenv.glob("versions/3.10*/bin/python"))
    yield from sorted(home().glob(".local/share/uv/python/cpython-3.10*/bin/python"))
    yield from sorted(_fetched().glob("cpython-3.10*/bin/python"))


def _runs(python: Path, code: str) -> bool:
    try:
        subprocess.run([python, "-I", "-c", code], capture_output=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return False
    return True
