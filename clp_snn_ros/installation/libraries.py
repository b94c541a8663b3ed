"""Names the library that is missing or broken, and the way to mend it."""

import sys
import traceback
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from clp_snn_ros.installation.paths import share_directory
from clp_snn_ros.installation.steps import SetupError
from clp_snn_ros.installation.system import ROS_MODULE, explain_missing


class BrokenLibraryError(SetupError, ImportError):
    """A library is installed, but fails as it is imported."""


def explain(error: BaseException) -> str:
    """One line for an error that nothing has foreseen."""
    return explain_import(error) or f"{_summary(error)} (at {_place(error)})"


def explain_import(error: BaseException) -> str | None:
    """Cause and remedy, if the error comes from importing another's library."""
    if isinstance(error, BrokenLibraryError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return explain_missing(error)
    if not (module := _culprit(error)):
        return None
    if ROS_MODULE.fullmatch(module):
        remedy = "Use the Python that ROS came with, and the NumPy that it was built against."
        return f"{module} does not load ({_summary(error)}). {remedy}"
    return broken(module, _summary(error))


def broken(module: str, symptom: str) -> str:
    name = metadata.packages_distributions().get(module, [module])[0]
    spec = find_spec(module)
    where = f" in {Path(spec.origin).parent}" if spec and spec.origin else ""
    bounds = share_directory() / "requirements/base.txt"
    return (
        f"The library {name}{where} does not load ({symptom}). Install a sound one over "
        f"it: {sys.executable} -m pip install --force-reinstall --no-deps -c {bounds} {name}"
    )


def _culprit(error: BaseException) -> str | None:
    """The innermost foreign package that was being imported, or that lacked a name."""
    modules = [
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_name == "<module>"
    ]
    if isinstance(error, ImportError) and error.name:
        modules.append(error.name)
    packages = [module.partition(".")[0] for module in modules]
    ours = {"", "__main__", __name__.partition(".")[0], *sys.stdlib_module_names}
    foreign = [p for p in packages if p not in ours and not p.startswith("_")]
    return foreign[-1] if foreign else None


def _summary(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _place(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    return f"{frames[-1].filename}:{frames[-1].lineno}" if frames else "an unknown place"
