"""Turns the nodes' diagnostics, and their silence, into plain alerts for the operator."""

from typing import Any, NamedTuple

SILENT_AFTER = 3.5  # Seconds. Nodes report once a second.

# The title of the alert for each node that is lost, and what that means for the operator.
NODES = {
    "learner": ("Learner lost", "The robot cannot recognise or learn until it is back."),
    "supervisor": ("Supervisor lost", "The robot learns from no labels until it is back."),
    "novelty_reporter": ("Novelty reporter lost", "The robot asks no questions until it is back."),
}


class Alert(NamedTuple):
    about: str  # "camera", "learning", "warning", or the name of a node that is lost.
    title: str
    detail: str


LEARNING_OFF = Alert(
    "learning", "Learning off", "The robot recognises what it knows, and neither learns nor asks."
)


class _NodeState(NamedTuple):
    at: float
    active: bool
    complaint: str
    learning: bool


class Alerts:
    def __init__(self, namespace: str, now: float) -> None:
        self._prefix = f"{namespace.rstrip('/')}/"
        self._since = now
        self._reports: dict[str, _NodeState] = {}

    def add(self, diagnostics: Any, now: float) -> None:
        self._reports = {n: r for n, r in self._reports.items() if now - r.at < SILENT_AFTER}
        for status in diagnostics.status:
            values = {pair.key: pair.value for pair in status.values}
            if state := values.get("state"):
                complaint = status.message if status.message != state else ""
                learning = values.get("learning") != "False"
                self._reports[status.name] = _NodeState(now, state == "active", complaint, learning)

    def for_nodes(self, now: float) -> list[Alert]:
        alerts = []
        for node, (title, meaning) in NODES.items():
            active, complaint = self._state(self._prefix + node, now)
            if active and complaint:
                alerts.append(Alert("warning", f"The {node.replace('_', ' ')} reports", complaint))
            elif not active and self._has_listened(now):
                alerts.append(Alert(node, title, f"{meaning} {complaint}".strip()))
        learner = self._prefix + "learner"
        if self._state(learner, now)[0] and not self._reports[learner].learning:
            alerts.append(LEARNING_OFF)
        return alerts

    def for_lost_camera(self, camera: str, now: float) -> list[Alert]:
        """Why there is no picture. `camera` is empty if none has been seen."""
        if not self._has_listened(now):
            return []
        active, complaint = self._state(camera or f"{self._prefix}feature_extractor", now)
        cause = "No pictures are arriving." if active else "The feature extractor is not running."
        return [Alert("camera", "Camera lost" if camera else "No camera", complaint or cause)]

    def _has_listened(self, now: float) -> bool:
        return now - self._since >= SILENT_AFTER

    def _state(self, node: str, now: float) -> tuple[bool, str]:
        report = self._reports.get(node)
        if report is None or now - report.at >= SILENT_AFTER:
            return False, ""
        return report.active, report.complaint
