"""The find_object action: wait until a named object, or one of a group, is seen, and tell where."""

import time
from typing import Any

from clp_snn_ros.action import FindObject
from clp_snn_ros.errors import ClpSnnError, suggest
from clp_snn_ros.learning.names import clean_name, name_key
from clp_snn_ros.memory.groups import members
from clp_snn_ros.msg import Detection, Detections, Groups, Inventory
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.messages import to_groups
from clp_snn_ros.ros.settings import SupervisorSettings
from clp_snn_ros.ros.waiting import Beat, GoalCancelled, serve_action
from clp_snn_ros.wording import plural


class NotSeenError(ClpSnnError):
    """The object was not seen."""


class _Wait:
    def __init__(self, wanted: Any, result: Any) -> None:
        self.name = clean_name(wanted.name)
        self.frames = 0
        self.found = self.without_position = False
        self._wanted, self._result = wanted, result

    def look_through(self, frame: Detections, names: list[str]) -> None:
        if self.found or self._wanted.camera not in ("", frame.camera):
            return
        self.frames += 1
        named = [d for d in frame.detections if name_key(d.label) in map(name_key, names)]
        usable = [d for d in named if d.has_position or not self._wanted.need_position]
        self.found, self.without_position = bool(usable), self.without_position or bool(named)
        if usable:
            self._result.header, self._result.camera = frame.header, frame.camera
            self._result.detection = max(usable, key=lambda detection: detection.confidence)


class FindObjectServer:
    def __init__(self, node: ManagedNode[SupervisorSettings]) -> None:
        self._node = node
        self._beat = Beat(node)
        self._objects: list[str] = []
        self._groups: dict[str, list[str]] = {}
        if node.settings.mode == "scene":
            node.listen(Inventory, "inventory", self._on_inventory, qos.LATCHED)
            node.listen(Groups, "groups", self._on_groups, qos.LATCHED)
        serve_action(node, FindObject, "find_object", self._find, self._beat)

    def _on_inventory(self, inventory: Inventory) -> None:
        self._objects = [known.name for known in inventory.objects]

    def _on_groups(self, groups: Groups) -> None:
        self._groups = to_groups(groups)

    @property
    def _taught(self) -> list[str]:
        return [*self._objects, *self._groups]

    async def _find(self, goal: Any, result: Any) -> str:
        wait, timeout, started = _Wait(goal.request, result), goal.request.timeout, time.monotonic()
        if self._node.settings.mode != "scene":
            raise NotSeenError("Only scene mode tells where objects are. Start with mode:=scene.")
        if not timeout >= 0:
            raise NotSeenError(f"The timeout cannot be {timeout:g}. Give seconds, or 0 for none.")

        def on_detections(frame: Detections) -> None:
            wait.look_through(frame, members(self._groups, wait.name))
            if wait.found:
                self._beat.strike()

        # Only for as long as the goal lasts, so that an idle robot does not pay for it.
        frames = self._node.create_subscription(Detections, "detections", on_detections, qos.STREAM)
        try:
            while not wait.found:
                if goal.is_cancel_requested:
                    raise GoalCancelled("Cancelled.")
                if 0 < timeout < time.monotonic() - started:
                    raise NotSeenError(self._why_not(wait, timeout))
                taught = self._is_taught(wait.name)
                goal.publish_feedback(FindObject.Feedback(frames=wait.frames, taught=taught))
                await self._beat.next()
        finally:
            self._node.destroy_subscription(frames)
        return _where(result.detection)

    def _is_taught(self, name: str) -> bool:
        return name_key(name) in map(name_key, self._taught)

    def _why_not(self, wait: _Wait, timeout: float) -> str:
        if not self._is_taught(wait.name):
            offer = suggest(wait.name, self._taught) if self._taught else ""
            return f"Nobody has taught “{wait.name}”. {offer}".strip()
        if wait.without_position:
            return f"“{wait.name}” was seen, but without a position. Check depth and camera_info."
        return f"“{wait.name}” was not seen in {timeout:g} s ({plural(wait.frames, 'frame')})."


def _where(detection: Detection) -> str:
    box, place = ", ".join(f"{edge:.0f}" for edge in detection.box), detection.position
    at = f", at ({place.x:.2f}, {place.y:.2f}, {place.z:.2f}) m" if detection.has_position else ""
    return f"“{detection.label}” is in the box ({box}){at}."
