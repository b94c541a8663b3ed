"""Slow steps of setting up: one process at a time, with progress, and the noise in a log."""

import fcntl
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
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
    progress: Callable[[str], str] = lambda output: "",
) -> None:
    """Run a command with its output in the log. `progress` tells from that how far it is."""
    path = Path(log.name)
    offset, start = path.stat().st_size, time.monotonic()

    def output() -> str:
        with path.open("rb") as stream:
            stream.seek(offset)
            return stream.read().decode(errors="replace")

    line = _StatusLine(title)
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=cwd, env=env
    ) as process:
        try:
            while not _ends_within(process, line.interval):
                line.show(progress(output()) or f"{time.monotonic() - start:.0f} s")
        except KeyboardInterrupt:
            process.terminate()
            line.end("interrupted. Run it again to go on.")
            raise
    if process.returncode:
        line.end("failed")
        last = output().splitlines()[-_LINES_SHOWN_ON_FAILURE:]
        ending = "\n".join(f"  {text}" for text in last)
        raise SetupError(f"The log, {path}, ends:\n{ending}\nMend that, and run it again.")
    line.end(f"done in {time.monotonic() - start:.0f} s")


class _StatusLine:
    """On a terminal each status replaces the last. In a file, new ones follow each other."""

    def __init__(self, title: str) -> None:
        self._in_place = sys.stderr.isatty()
        self.interval = 0.5 if self._in_place else 5.0
        self._shown = ""
        print(f"{title}:", end="", file=sys.stderr, flush=True)

    def show(self, status: str) -> None:
        if status == self._shown:
            return
        erase = "\b \b" * (len(self._shown) + 1) if self._in_place else ","
        print(f"{erase if self._shown else ''} {status}", end="", file=sys.stderr, flush=True)
        self._shown = status

    def end(self, status: str) -> None:
        self.show(status)
        print(file=sys.stderr)


def _ends_within(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True
