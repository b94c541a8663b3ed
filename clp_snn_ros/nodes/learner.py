"""Owns the memory: predicts each frame, and learns when the frame's reward comes."""

import time
from collections import defaultdict
from typing import Any

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.learner import Outcome
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.smoothing import Smoother
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.samples import RecentSamples
from clp_snn_ros.msg import Feature, Inventory, Prediction, Reward, Update
from clp_snn_ros.ros import messages, qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import to_sample
from clp_snn_ros.ros.memory_services import MemoryServices
from clp_snn_ros.ros.settings import LearnerNodeSettings, default_memory_path
from clp_snn_ros.wording import plural


class LearnerNode(ManagedNode[LearnerNodeSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("learner", LearnerNodeSettings, **options)
        self.backbone_threshold = LearnerSettings().threshold  # Until a feature says otherwise.
        self.last_seen: dict[str, int] = {}
        self.dropped = 0

    def configure(self) -> None:
        s = self.settings
        path = s.memory or default_memory_path(self.get_namespace())
        self.memory = Memory(path, s.for_learner(self.backbone_threshold))
        self.while_configured.callback(self.memory.close)
        self.memory.warm_up()
        self.window = RecentSamples(s.window)
        self.smoothers: dict[str, Smoother] = defaultdict(lambda: Smoother(s.smoothing))
        self.get_logger().info(f"Memory {path} knows {plural(len(self.memory.objects), 'object')}.")

    def activate(self) -> None:
        self.predictions = self.output(Prediction, "prediction", qos.STREAM)
        self.updates = self.output(Update, "update", qos.LESSONS)
        self.inventory = self.output(Inventory, "inventory", qos.LATCHED)
        self.listen(Feature, "features", self.on_feature, qos.NEWEST_FEW)
        self.listen(Reward, "reward", self.on_reward, qos.LESSONS)
        MemoryServices(self, self.memory, self.window, self.publish_inventory)
        self.publish_inventory()

    def retune(self, settings: LearnerNodeSettings) -> None:
        self.memory.tune(settings.for_learner(self.backbone_threshold))

    def on_feature(self, feature: Feature) -> None:
        arrived, sample = time.monotonic(), to_sample(feature)
        self.memory.expect(len(sample.values), feature.backbone)
        if feature.threshold and feature.threshold != self.backbone_threshold:
            self.memory.tune(self.settings.for_learner(feature.threshold))
            self.backbone_threshold = feature.threshold
        guess = self.memory.learner.predict_one(sample.values)
        shown = self.smoothers[feature.camera].update(sample.values, guess)
        self.predictions.publish(messages.prediction_message(feature, guess, shown))
        self.health.handled(arrived)
        self.window.add(sample)
        gap = sample.id - self.last_seen.get(sample.camera, 0) - 1
        self.dropped += gap if 0 < gap < 10**6 else 0  # Further apart, the extractor restarted.
        self.last_seen[sample.camera] = sample.id

    def on_reward(self, reward: Reward) -> None:
        update = Update(header=reward.header, sample_id=reward.sample_id, prototype=-1)
        try:
            self.learn(reward, update)
        except ClpSnnError as error:
            update.outcome, update.reason = "skipped", str(error)
            if reward.label and not reward.test and self.settings.learning:
                self.health.complain(f"A label was not learned: {error}")
        update.prototypes = 0 if self.memory.is_blank else len(self.memory.learner)
        self.updates.publish(update)

    def learn(self, reward: Reward, update: Update) -> None:
        sample = self.window.claim(reward.sample_id, labelled=bool(reward.label), test=reward.test)
        if not self.settings.learning:
            raise TeachingError("Learning is switched off.")
        outcome, prototype, loser = self.memory.reward(sample, reward.label)
        update.outcome, update.recycled_from = outcome.value, messages.public(loser)
        update.prototype = -1 if prototype is None else prototype
        self.inventory_is_stale |= bool(reward.label)
        if loser or (outcome is Outcome.FULL and reward.label):
            what = "Named prototypes are being recycled" if loser else "No prototype can make way"
            self.health.complain(f"The memory is full. {what}. Raise capacity.")

    def publish_inventory(self) -> None:
        self.inventory.publish(messages.inventory_message(self.memory))
        self.inventory_is_stale = False

    def tick(self) -> dict[str, object]:
        if self.inventory_is_stale:
            self.publish_inventory()
        self.memory.save(only_if_due=True)
        values: dict[str, object] = {
            "objects": len(self.memory.objects),
            "open questions": len(self.memory.questions),
            "dropped frames": self.dropped,
            "backend": self.settings.backend,
            "capacity": self.settings.capacity,
            "prototypes": 0,
        }
        if not self.memory.is_blank:
            values["prototypes"] = len(self.memory.learner)
            values |= {f"backend {k}": v for k, v in self.memory.learner.backend.health().items()}
        return values
