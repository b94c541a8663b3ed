"""What the learner's tracks tell the search."""

import threading
from typing import Any

from clp_snn_ros.msg import Attention
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.scene_messages import ATTENTION_QOS, to_attention
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.scene import Scene

_PATIENCE = 10.0  # Seconds. A learner that has refused a frame does not answer it.


class AttentionInput:
    """Hands the follower those answers that are about its latest findings."""

    def __init__(self, node: ManagedNode[Any], follower: Follower) -> None:
        self._camera, self._follower = node.get_fully_qualified_name(), follower
        self._changed = threading.Condition()
        self._sent = self._told = self._answered = 0  # Ids of frames.
        self._stopped = False
        node.listen(Attention, "attention", self._on_answer, ATTENTION_QOS)

    def scene(self, frame_id: int, depth: Depth | None) -> Scene:
        """The follower's, for the frame that is about to be sent."""
        with self._changed:
            scene, self._sent = self._follower.scene(depth), frame_id
            if scene.findings is not None:
                self._told = frame_id
            return scene

    def wait(self, seconds: float = _PATIENCE) -> None:
        """For the answer to the last frame. A replay does, so as not to depend on timing."""
        with self._changed:
            self._changed.wait_for(lambda: self._answered == self._sent or self._stopped, seconds)

    def stop_waiting(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _on_answer(self, answer: Attention) -> None:
        with self._changed:
            if answer.camera == self._camera and self._told <= answer.frame <= self._sent:
                self._follower.attend(to_attention(answer))
                self._answered = answer.frame
                self._changed.notify_all()
