"""Turns predictions and labels into rewards, and waits for objects on request."""

import time
from typing import Any

from std_msgs.msg import Float32, Header

from clp_snn_ros.msg import Label, Prediction, Reward
from clp_snn_ros.nodes.supervisor.find_object import FindObjectServer
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import from_nanoseconds, to_nanoseconds
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import SupervisorSettings
from clp_snn_ros.teaching.supervision import Guess, Stamp, Supervision, Truth, Verdict


class Supervisor(ManagedNode[SupervisorSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("supervisor", SupervisorSettings, **options)
        self.right = self.wrong = 0
        self.durations: Any = None

    def activate(self) -> None:
        self.supervision = Supervision(
            wait_for_labels=self.settings.wait_for_labels, labels_only=self.settings.mode == "scene"
        )
        FindObjectServer(self)
        self.durations = self.output(Float32, "teach_duration", qos.LATCHED)
        self.while_active.callback(setattr, self, "durations", None)
        self.retune(self.settings)
        self.rewards = self.output(Reward, "reward", qos.LESSONS)
        self.listen(Label, "label", self.on_label, qos.LESSONS)
        self.listen(Prediction, "prediction", self.on_prediction, qos.LESSONS)

    def retune(self, settings: SupervisorSettings) -> None:
        if self.durations:  # The learner gives the lessons.
            self.durations.publish(Float32(data=settings.teach_duration))

    def on_prediction(self, prediction: Prediction) -> None:
        now, stamp = time.monotonic(), _stamp(prediction.header)
        guess = Guess(prediction.sample_id, prediction.camera, stamp, prediction.best_label)
        self.publish(self.supervision.on_guess(guess, now))
        self.health.handled(now)

    def on_label(self, label: Label) -> None:
        truth, stamp = Truth(label.label, label.test), _stamp(label.header)
        self.publish(self.supervision.on_label(truth, label.sample_id, stamp, time.monotonic()))

    def publish(self, verdict: Verdict | None) -> None:
        if verdict is None:
            return
        sample_id, (frame_id, nanoseconds), (label, test), value = verdict
        header = Header(frame_id=frame_id, stamp=from_nanoseconds(nanoseconds))
        self.rewards.publish(
            Reward(header=header, sample_id=sample_id, label=label, test=test, value=value)
        )
        self.right += value > 0
        self.wrong += value < 0

    def tick(self) -> dict[str, object]:
        return {"right": self.right, "wrong": self.wrong}


def _stamp(header: Header) -> Stamp:
    return Stamp(header.frame_id, to_nanoseconds(header.stamp))
