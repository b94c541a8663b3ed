"""Numba's `njit`, for machines that were not set up for it. Import this before `numba` itself."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from clp_snn_ros.installation.paths import temporary_directory


def _import_numba() -> Any:
    """Numba extends any `coverage` that it finds, and fails on old ones such as Ubuntu's."""
    shown = sys.modules.get("coverage")
    if not hasattr(sys.modules.get("coverage.types"), "Tracer"):
        sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba
    finally:
        if shown:
            sys.modules["coverage"] = shown
        else:
            sys.modules.pop("coverage", None)
    return numba


_numba = _import_numba()


def njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """With `cache`, code is kept beside its source, at home, in a temporary folder, or nowhere."""
    if function is None:
        return partial(njit, **options)
    with suppress(RuntimeError):  # Numba has found no folder that it can write.
        return _numba.njit(function, **options)
    with suppress(RuntimeError, OSError):
        _numba.config.CACHE_DIR = str(temporary_directory() / "numba")
        return _numba.njit(function, **options)
    return _numba.njit(function, **options | {"cache": False})
