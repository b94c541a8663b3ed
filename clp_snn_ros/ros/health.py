"""A node's complaints and throughput, for the log and for /diagnostics."""

import threading
import time
from collections import deque
from statistics import median
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

REPEAT_AFTER = 30.0  # Seconds before the same complaint is logged again.
MAX_LOGGED = 5  # Different complaints in that time.
SHOWN_FOR = 3.0  # Seconds that a complaint stays in the diagnostics.
MAX_SHOWN = 3  # Complaints that stand there together, so that one fault hides no other.


class Health:
    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._lock = threading.Lock()
        self._logged: dict[str, float] = {}
        self._complaints: dict[str, tuple[bool, float]] = {}  # Whether an error, and when.
        self._latencies: deque[float] = deque(maxlen=1000)
        self._handled = 0
        self._reported = (0, time.monotonic())

    def complain(self, message: str, *, error: bool = False) -> None:
        now = time.monotonic()
        with self._lock:
            self._complaints[message] = error, now
            if len(self._complaints) > MAX_SHOWN:
                del self._complaints[min(self._complaints, key=lambda m: self._complaints[m][1])]
            self._logged = {m: at for m, at in self._logged.items() if now - at < REPEAT_AFTER}
            if message in self._logged or len(self._logged) >= MAX_LOGGED:
                return
            self._logged[message] = now
        if error:
            self._logger.error(message)
        else:
            self._logger.warning(message)

    def handled(self, since: float) -> None:
        """Count a frame that arrived at the monotonic time `since` and is now done."""
        with self._lock:
            self._handled += 1
            self._latencies.append(time.monotonic() - since)

    def status(self, node: Node, values: dict[str, object], now: float) -> DiagnosticStatus:
        with self._lock:
            (count, then), self._reported = self._reported, (self._handled, now)
            if self._handled:
                rate = (self._handled - count) / max(now - then, 1e-3)
                values = {**values, "frames": self._handled, "rate (Hz)": f"{rate:.1f}"}
            if self._latencies:
                values["median latency (ms)"] = f"{1e3 * median(self._latencies):.2f}"
                values["longest latency (ms)"] = f"{1e3 * max(self._latencies):.2f}"
                self._latencies.clear()
            shown = {
                m: error for m, (error, at) in self._complaints.items() if now - at < SHOWN_FOR
            }
        if shown:
            message = " ".join(sorted(shown, key=lambda complaint: not shown[complaint]))
            level = DiagnosticStatus.ERROR if any(shown.values()) else DiagnosticStatus.WARN
        else:
            message = str(values["state"])
            level = DiagnosticStatus.OK if message == "active" else DiagnosticStatus.WARN
        return DiagnosticStatus(
            level=level,
            name=node.get_fully_qualified_name(),
            message=message,
            hardware_id=node.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
