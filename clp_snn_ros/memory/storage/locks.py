"""One writer for each memory file."""

import fcntl
import os
import time
from pathlib import Path

from clp_snn_ros.memory.errors import MemoryFileError

_PROBE_PATIENCE = (
    10.0  # Seconds. A probe holds the lock for microseconds, unless it is descheduled.
)


def lock(file: Path) -> int:
    """Become the file's writer, creating it if need be, until the returned descriptor is closed."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise MemoryFileError(f"{file} cannot be written: {error.strerror}.") from None
    deadline = time.monotonic() + _PROBE_PATIENCE
    while not _take(descriptor, fcntl.LOCK_EX):
        # If the lock can be shared, its holder is no writer, but only asks whether there is one.
        if not _take(descriptor, fcntl.LOCK_SH) or time.monotonic() > deadline:
            os.close(descriptor)
            raise MemoryFileError(
                f"{file} is in use by another writer. Stop that learner, or choose another file."
            )
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        time.sleep(0.001)
    return descriptor


def has_writer(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not _take(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        return False


def _take(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
