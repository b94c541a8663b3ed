"""The host's end of a Lava worker: a process with its own Python, behind a socket."""

import json
import os
import re
import socket
import subprocess
import tempfile
import weakref
from pathlib import Path
from typing import IO, Any

from clp_snn_ros.learning.backend import BackendError

START_SECONDS = 120.0
ANSWER_SECONDS = 20.0

_STOP_SECONDS = 12.0
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class WorkerLostError(BackendError):
    """The worker died or stopped answering, and has been ended."""


class Link:
    """The worker ends when the socket closes, which the kernel sees to even after `kill -9`."""

    def __init__(self, python: Path, target: str) -> None:
        self._socket, theirs = socket.socketpair()
        self._replies = self._socket.makefile("rb")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the worker)
        with theirs:
            self.process = subprocess.Popen(
                # -E and -s keep out the host's packages, ROS's among them.
                [python, "-E", "-s", "-m", "worker", str(theirs.fileno()), target],
                cwd=Path(__file__).parent,
                env=os.environ | _ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is the host's to handle.
            )
        self.close = weakref.finalize(
            self, _release, self.process, self._replies, self._socket, self._log
        )

    def build(self, **plan: Any) -> None:
        self._exchange(plan, START_SECONDS)

    def call(self, name: str, *arguments: Any) -> Any:
        return self._exchange({"call": name, "arguments": arguments}, ANSWER_SECONDS)

    def kill(self) -> None:
        self.process.kill()
        self.close()

    def _exchange(self, request: dict[str, Any], seconds: float) -> Any:
        self._socket.settimeout(seconds)
        try:
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            reply = json.loads(self._replies.readline())
        except (OSError, ValueError) as error:
            late = isinstance(error, TimeoutError)
            fault = f"gave no answer in {seconds:g} s" if late else "ended"
            message = f"Lava's worker {fault}.{self._last_words()}"
            self.kill()
            raise WorkerLostError(message) from None
        if "refusal" in reply:
            self.kill()
            raise BackendError(f"The backend cannot start: {reply['refusal']}")
        return reply["result"]

    def _last_words(self) -> str:
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").splitlines()
        errors = dict.fromkeys(line for line in lines if re.match(r"[\w.]*(Error|Exception)", line))
        return "".join(f"\n  {line}" for line in list(errors)[:5])


def _release(process: "subprocess.Popen[bytes]", *files: IO[bytes] | socket.socket) -> None:
    for file in files:
        file.close()
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
