"""Frame mode: one prediction for each feature vector."""

import time
from collections import defaultdict

from clp_snn_ros.learning.smoothing import Smoother
from clp_snn_ros.msg import Feature
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.nodes.learner.recognition import Recognition
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import to_sample
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.messages import prediction_message
from clp_snn_ros.ros.settings import LearnerNodeSettings


class FrameRecognition(Recognition):
    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        super().__init__(node, knowledge)
        frames = node.settings.smoothing
        self._smoothers: dict[str, Smoother] = defaultdict(lambda: Smoother(frames))
        node.listen(Feature, "features", self._on_feature, qos.NEWEST_FEW)

    def _on_feature(self, feature: Feature) -> None:
        arrived, sample = time.monotonic(), to_sample(feature)
        self.knowledge.expect(len(sample.values), feature.backbone, feature.threshold)
        guess = self.memory.learner.predict_one(sample.values)
        shown = self._smoothers[feature.camera].update(sample.values, guess)
        self.predictions.publish(prediction_message(feature, guess, shown))
        self.count(sample.camera, sample.id, arrived)
        self.knowledge.window.add(sample)
        for watch in self.watchers:
            watch(sample)
