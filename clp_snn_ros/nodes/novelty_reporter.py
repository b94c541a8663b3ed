"""Asks "what is this?" once for each unknown object that has been in steady view."""

from collections import OrderedDict, defaultdict
from typing import Any

from clp_snn_ros.msg import Feature, Inventory, NovelConcept, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import to_nanoseconds, to_sample
from clp_snn_ros.ros.settings import ReporterSettings
from clp_snn_ros.srv import Ask
from clp_snn_ros.teaching.sightings import Sighting, Sightings

MAX_UNPAIRED = 64


class NoveltyReporter(ManagedNode[ReporterSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("novelty_reporter", ReporterSettings, **options)

    def activate(self) -> None:
        self.cameras: dict[str, Sightings] = defaultdict(Sightings)
        self.unpaired: OrderedDict[int, dict[type, Any]] = OrderedDict()
        self.announced: set[tuple[int, int]] = set()
        self.calls: list[Any] = []
        self.learner = self.create_client(Ask, "ask")
        self.while_active.callback(self.destroy_client, self.learner)
        self.concepts = self.output(NovelConcept, "novel_concept", qos.QUESTIONS)
        self.listen(Feature, "features", self.pair, qos.STREAM)
        self.listen(Prediction, "prediction", self.pair, qos.STREAM)
        self.listen(Inventory, "inventory", self.announce, qos.LATCHED)

    def pair(self, message: Any) -> None:
        """A frame's feature and its prediction come on two topics, in either order."""
        halves = self.unpaired.setdefault(message.sample_id, {})
        halves[type(message)] = message
        if len(halves) == 2:
            del self.unpaired[message.sample_id]
            self.on_frame(halves[Feature], halves[Prediction])
        elif len(self.unpaired) > MAX_UNPAIRED:
            self.unpaired.popitem(last=False)

    def on_frame(self, feature: Feature, prediction: Prediction) -> None:
        sighting = self.cameras[feature.camera].update(
            to_sample(feature), prediction.novel, feature.threshold, self.settings
        )
        if sighting and (sample_ids := sighting.take_batch()):
            self.ask(sighting, sample_ids)

    def ask(self, sighting: Sighting, sample_ids: list[int]) -> None:
        def on_reply(call: Any) -> None:
            sighting.question_id = call.result().question_id

        request = Ask.Request(sample_ids=sample_ids, question_id=sighting.question_id)
        self.calls.append(self.learner.call_async(request))
        self.calls[-1].add_done_callback(on_reply)
        if len(self.calls) > MAX_UNPAIRED:  # A learner that died will never reply.
            self.learner.remove_pending_request(self.calls.pop(0))

    def announce(self, inventory: Inventory) -> None:
        """The learner keeps the questions. Each is published once, when it is first open."""
        now_open = {(q.id, to_nanoseconds(q.asked)): q for q in inventory.questions}
        for key, question in now_open.items():
            if key not in self.announced:
                self.get_logger().info(f"What is this? Question {question.id} is open.")
                self.concepts.publish(question)
        self.announced = set(now_open)

    def tick(self) -> dict[str, object]:
        return {"open questions": len(self.announced)}
