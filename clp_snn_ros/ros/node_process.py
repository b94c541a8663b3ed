"""What a node's process and whoever starts it agree on. It imports nothing of ROS."""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

STOP_WITH_PARENT = "CLP_SNN_STOP_WITH_PARENT"  # Stop when the standard input closes.
STARTED = "CLP_SNN_STARTED"  # Names a file that a node makes once it runs.
BAD_INPUT = 2  # The exit status of a node that a restart would not help.
TRY_AGAIN = 75  # That of one which could not start for a reason that may pass.


def stop_with_parent() -> None:
    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.pop(STOP_WITH_PARENT, ""):
        threading.Thread(target=wait, daemon=True).start()


def report_started() -> None:
    if file := os.environ.get(STARTED):
        with suppress(OSError):
            Path(file).touch()
