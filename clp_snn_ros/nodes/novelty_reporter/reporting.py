"""Frame mode: choose steady views of unknown objects, and hand them to the learner."""

from collections import OrderedDict, defaultdict, deque
from typing import Any

from clp_snn_ros.msg import Feature, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import to_sample
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ReporterSettings
from clp_snn_ros.srv import Ask
from clp_snn_ros.teaching.sightings import Sightings

MAX_UNPAIRED = 64


class AskingAboutFrames:
    def __init__(self, node: ManagedNode[ReporterSettings]) -> None:
        self._node, self._learner = node, node.create_client(Ask, "ask")
        node.while_active.callback(node.destroy_client, self._learner)
        self._calls: deque[Any] = deque()
        self._cameras: dict[str, Sightings] = defaultdict(Sightings)
        self._unpaired: OrderedDict[int, dict[type, Any]] = OrderedDict()
        node.listen(Feature, "features", self._pair, qos.STREAM)
        node.listen(Prediction, "prediction", self._pair, qos.STREAM)

    def _pair(self, message: Any) -> None:
        """A frame's feature and its prediction come on two topics, in either order."""
        halves = self._unpaired.setdefault(message.sample_id, {})
        halves[type(message)] = message
        if len(halves) == 2:
            del self._unpaired[message.sample_id]
            self._on_frame(halves[Feature], halves[Prediction])
        elif len(self._unpaired) > MAX_UNPAIRED:
            self._unpaired.popitem(last=False)

    def _on_frame(self, feature: Feature, prediction: Prediction) -> None:
        sighting = self._cameras[feature.camera].update(
            to_sample(feature), prediction.novel, feature.threshold, self._node.settings
        )
        if sighting and (sample_ids := sighting.take_batch()):
            request = Ask.Request(sample_ids=sample_ids, question_id=sighting.question_id)
            self._calls.append(call := self._learner.call_async(request))
            call.add_done_callback(
                lambda _: setattr(sighting, "question_id", call.result().question_id)
            )
            if len(self._calls) > MAX_UNPAIRED:  # A learner that died will never reply.
                self._learner.remove_pending_request(self._calls.popleft())
