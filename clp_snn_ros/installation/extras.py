"""The optional groups of libraries, each a file in `requirements/`, and what needs them."""

import os
from collections.abc import Sequence
from pathlib import Path

# mypy reads the types of every library that the package imports.
_TOOLS = {
    "colcon": {"colcon"},
    "lint-imports": {"lint"},
    "mkdocs": {"docs"},
    "mypy": {"lint", "test", "torch"},
    "playwright": {"test"},
    "py.test": {"test", "torch"},
    "pytest": {"test", "torch"},
    "ruff": {"lint"},
}


def needed_by(command: Sequence[str]) -> set[str]:
    """The extras of the tools that a command runs, also through `python -m`, `env` or `sh -c`."""
    if not command or Path(command[0]).name in ("clp-snn", "ros2"):
        return set()
    extras = {extra for word in " ".join(command).split() for extra in _TOOLS.get(word, ())}
    return extras - {"torch"} if os.environ.get("CLP_SNN_SKIP_TORCH") == "1" else extras


def read_requirements(file: Path) -> list[str]:
    lines = file.read_text(encoding="utf-8").splitlines()
    return [requirement for line in lines if (requirement := line.partition("#")[0].strip())]


def has_torch() -> bool:
    """Under `scripts/run`, asking installs it."""
    try:
        import torch  # noqa: F401
    except ImportError:
        return False
    return True
