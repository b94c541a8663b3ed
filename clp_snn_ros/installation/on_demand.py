"""Installs an extra when a program first imports one of its libraries.

`scripts/run` has each Python of its environment load this file under a name of its own, so it
imports nothing of the package, and little else.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import FrameType

EXTRAS = {
    **dict.fromkeys(("timm", "torch", "torchvision", "transformers"), "torch"),
    **dict.fromkeys(("hypothesis", "playwright", "pycocotools", "pytest"), "test"),
    "sklearn": "sklearn",
}


class Installer:
    """The last of the import hooks, which is asked only for what is not there."""

    def __init__(self, script: str) -> None:
        self._script = script
        self._tried: set[str] = {"torch"} if os.environ.get("CLP_SNN_SKIP_TORCH") == "1" else set()

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        extra = EXTRAS.get(name)
        if not extra or extra in self._tried or not _is_needed(sys._getframe(1)):
            return None
        import subprocess

        self._tried.add(extra)
        subprocess.run([sys.executable, self._script, "--with", extra], stdin=subprocess.DEVNULL)
        PathFinder.invalidate_caches()
        return PathFinder.find_spec(name)


def _is_needed(frame: FrameType) -> bool:
    """A library that looks for torch can do without it, and so can a caller of `find_spec`."""
    while frame.f_back and frame.f_code.co_filename.startswith("<frozen importlib._bootstrap"):
        frame = frame.f_back
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package not in sys.stdlib_module_names and "-packages/" not in frame.f_code.co_filename
