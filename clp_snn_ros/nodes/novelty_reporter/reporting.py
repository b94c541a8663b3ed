"""The novelty reporter's work in each mode: choose views of unknown objects, and hand them over."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable
from functools import partial
from typing import Any

from clp_snn_ros.msg import Detections, Feature, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import to_sample
from clp_snn_ros.ros.settings import ReporterSettings
from clp_snn_ros.srv import Ask, AskAbout
from clp_snn_ros.teaching.sightings import Sightings

MAX_UNPAIRED = 64


class _Learner:
    def __init__(self, node: ManagedNode[Any], kind: type, service: str) -> None:
        self._client = node.create_client(kind, service)
        node.while_active.callback(node.destroy_client, self._client)
        self._calls: deque[Any] = deque()

    def ask(self, request: Any, on_question: Callable[[int], None]) -> None:
        self._calls.append(self._client.call_async(request))
        self._calls[-1].add_done_callback(lambda call: on_question(call.result().question_id))
        if len(self._calls) > MAX_UNPAIRED:  # A learner that died will never reply.
            self._client.remove_pending_request(self._calls.popleft())


class AskingAboutFrames:
    def __init__(self, node: ManagedNode[ReporterSettings]) -> None:
        self._node, self._learner = node, _Learner(node, Ask, "ask")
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
            self._learner.ask(request, partial(setattr, sighting, "question_id"))


class AskingAboutObjects:
    def __init__(self, node: ManagedNode[ReporterSettings]) -> None:
        # Frame mode is spared these imports.
        from clp_snn_ros.ros.scene_messages import to_track
        from clp_snn_ros.teaching.curiosity import Curiosity

        self._node, self._learner = node, _Learner(node, AskAbout, "ask_about")
        self._cameras: dict[str, Curiosity] = defaultdict(Curiosity)
        self._to_track = to_track
        node.listen(Detections, "detections", self._on_frame, qos.STREAM)

    def _on_frame(self, frame: Detections) -> None:
        curiosity, size = self._cameras[frame.camera], (frame.width, frame.height)
        tracks = list(map(self._to_track, frame.detections))
        for wish in curiosity.update(frame.time, size, tracks, self._node.settings):
            request = AskAbout.Request(
                sample_ids=wish.sample_ids,
                question_id=wish.question_id,
                apart=wish.apart,
                may_open=wish.may_open,
            )
            self._learner.ask(request, partial(curiosity.answered, wish))
