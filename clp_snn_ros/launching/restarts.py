"""Whether a node that has ended is started again, for `clp-snn up` and `ros2 launch` alike."""

import signal
import tempfile
from pathlib import Path

from clp_snn_ros.ros.node_process import BAD_INPUT, STARTED, TRY_AGAIN

MOST_CRASHES = 3
_MAY_PASS = (0, TRY_AGAIN, -signal.SIGINT, -signal.SIGKILL, -signal.SIGTERM)


class Restarts:
    """A node says when it cannot start. One that a library aborts has no chance to."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._folder = tempfile.TemporaryDirectory(prefix="clp_snn_")
        self._marker = Path(self._folder.name, "started")
        self._crashes = 0
        self.environment = {STARTED: str(self._marker)}

    def objection(self, status: int) -> str | None:
        """Why the node stays down, now that it has ended with this status. Ask once each time."""
        if status == BAD_INPUT:
            return f"The {self._name} node stopped, for the reason given above."
        crashed = not self._marker.exists() and status not in _MAY_PASS
        self._crashes = self._crashes + 1 if crashed else 0
        self._marker.unlink(missing_ok=True)
        if self._crashes < MOST_CRASHES:
            return None
        cause = signal.strsignal(-status) if status < 0 else f"status {status}"
        return (
            f"The {self._name} node crashed {MOST_CRASHES} times as it started ({cause}), and "
            "stays down. `clp-snn doctor` finds the part that fails."
        )

    def close(self) -> None:
        self._folder.cleanup()
