"""What the learner's lessons tell the search."""

import threading
from typing import Any

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.msg import Cues
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.scene_messages import to_cues
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.srv import GetCues

_ASK_AGAIN = 1.0  # Seconds. A reply is lost if it overtakes discovery.


class CueInput:
    def __init__(self, node: ManagedNode[Any], detector: Detector) -> None:
        self.latest: Floats = np.zeros(0, np.float32)
        self._detector = detector
        self._stopped = False
        if node.settings.lockstep:
            self._learner = node.create_client(GetCues, "get_cues")
            node.while_active.callback(node.destroy_client, self._learner)
        else:
            node.listen(Cues, "cues", self._keep, qos.LATCHED)

    def ask(self) -> Floats:
        """The cues after every lesson that the learner has confirmed. A topic might lag."""
        while not self._stopped:
            call, answered = self._learner.call_async(GetCues.Request()), threading.Event()
            call.add_done_callback(lambda _, answered=answered: answered.set())
            if answered.wait(_ASK_AGAIN):
                return self._read(call.result().cues)
            self._learner.remove_pending_request(call)
        raise ClpSnnError("The node stopped before the learner answered.")

    def stop_asking(self) -> None:
        self._stopped = True

    def _keep(self, cues: Cues) -> None:
        self.latest = self._read(cues)

    def _read(self, cues: Cues) -> Floats:
        """A memory keeps the features that it was taught with, and the search follows it."""
        self._detector.follow(cues.backbone)
        return to_cues(cues, self._detector.identity)
