"""Slow steps of setting up: one process at a time, with progress, and the noise in a log."""

import fcntl
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from clp_snn_ros.errors import ClpSnnError

_LINES_SHOWN_ON_FAILURE = 20


class SetupError(ClpSnnError):
    """Something that the package needs is missing, or could not be installed or built."""


@contextmanager
def exclusive_log(path: Path) -> Iterator[TextIO]:
    """Open a log as its only writer, waiting for any other process that has it.

    The log is also the lock. Commands that write to it inherit the lock, so one that outlives
    a killed parent still keeps the next attempt waiting.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as log:
        try:
            fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Waiting for another process to finish (log: {path})", file=sys.stderr)
            fcntl.flock(log, fcntl.LOCK_EX)
        yield log


def run_step(
    title: str,
    command: Sequence[str | Path],
    log: TextIO,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> None:
    """Run a command with its output in the log, and show that it is still going."""
    path = Path(log.name)
    offset, start = path.stat().st_size, time.monotonic()
    print(f"{title} ", end="", file=sys.stderr, flush=True)
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=cwd, env=env
    ) as process:
        try:
            while not _ends_within(process, seconds=5):
                print(".", end="", file=sys.stderr, flush=True)
        except KeyboardInterrupt:
            process.terminate()
            print(" interrupted. Run it again to go on.", file=sys.stderr)
            raise
    if process.returncode:
        print(" failed", file=sys.stderr)
        lines = path.read_bytes()[offset:].decode(errors="replace").splitlines()
        ending = "\n".join(f"  {line}" for line in lines[-_LINES_SHOWN_ON_FAILURE:])
        raise SetupError(f"The log, {path}, ends:\n{ending}\nMend that, and run it again.")
    print(f" done in {time.monotonic() - start:.0f} s", file=sys.stderr)


def _ends_within(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True
