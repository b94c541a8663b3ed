"""Owns the memory: answers each frame, and learns from rewards, lessons and answers."""

import uuid
from typing import Any

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.learner import Outcome
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.msg import Example, Inventory, Reward, Update
from clp_snn_ros.nodes.learner.frame_recognition import FrameRecognition
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.nodes.learner.memory_services import MemoryServices
from clp_snn_ros.nodes.learner.peers import Peers
from clp_snn_ros.nodes.learner.recognition import Recognition
from clp_snn_ros.nodes.learner.timed_teaching import TimedTeaching
from clp_snn_ros.ros import messages, qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.wording import plural


class LearnerNode(ManagedNode[LearnerNodeSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("learner", LearnerNodeSettings, **options)

    def configure(self) -> None:
        self.knowledge = Knowledge(self, self.publish_changes)
        self.memory = self.knowledge.memory
        self.lapsed = self.memory.lapsed
        known = plural(len(self.memory.objects), "object")
        self.get_logger().info(f"Memory {self.knowledge.path} knows {known}.")

    def activate(self) -> None:
        self.mapping = None
        if self.settings.mode == "scene":  # Frame mode is spared these imports.
            from clp_snn_ros.nodes.learner.mapping import Mapping
            from clp_snn_ros.nodes.learner.scene_recognition import SceneRecognition

            self.mode: Recognition = SceneRecognition(self, self.knowledge)
            self.mapping = Mapping(self, self.knowledge)
        else:
            self.mode = FrameRecognition(self, self.knowledge)
        self.updates = self.output(Update, "update", qos.LESSONS)
        self.inventory = self.output(Inventory, "inventory", qos.LATCHED)
        self.listen(Reward, "reward", self.on_reward, qos.LESSONS)
        self.listen(Example, "examples", self.on_example, qos.LESSONS)
        self.commands = MemoryServices(self, self.knowledge)
        peers = self.settings.peers.replace(",", " ").split()
        self.peers = Peers(self.commands, peers) if peers else None
        self.teaching = TimedTeaching(self.mode, self.commands)
        self.publish_changes()

    def retune(self, settings: LearnerNodeSettings) -> None:
        self.knowledge.tune(settings)

    def on_reward(self, reward: Reward) -> None:
        update = Update(header=reward.header, sample_id=reward.sample_id, prototype=-1)
        try:
            outcome, prototype, loser = self.knowledge.reward(reward)
            update.outcome, update.recycled_from = outcome.value, messages.public(loser)
            update.prototype = -1 if prototype is None else prototype
            if reward.label or reward.value < 0:
                self.inventory_is_stale = True
                self.mode.reconsider()
        except ClpSnnError as error:
            self.skip(update, error, complain=bool(reward.label) and not reward.test)
        self.publish_update(update)

    def on_example(self, example: Example) -> None:
        update = Update(header=example.header, sample_id=example.frame, prototype=-1)
        try:
            name, request_id = clean_name(example.label), uuid.uuid4().hex
            self.knowledge.add_lesson(name, [example], "label", request_id, batch="box_labels")
            update.outcome = Outcome.NAMED.value
            self.publish_changes()
        except ClpSnnError as error:
            self.skip(update, error, complain=True)
        self.publish_update(update)

    def skip(self, update: Update, error: ClpSnnError, *, complain: bool) -> None:
        update.outcome, update.reason = "skipped", str(error)
        if complain and self.settings.learning:
            self.health.complain(f"A label was not learned: {error}")

    def publish_update(self, update: Update) -> None:
        update.prototypes = self.knowledge.prototypes
        self.updates.publish(update)

    def publish_changes(self) -> None:
        self.mode.refresh()
        self.inventory.publish(messages.inventory_message(self.memory))
        self.commands.publish()
        self.inventory_is_stale = False

    def tick(self) -> dict[str, object]:
        if self.inventory_is_stale:
            self.publish_changes()
        self.memory.save(only_if_due=True)
        self.mode.refresh()
        self.teaching.refresh()
        self.mode.check_extractors()
        if self.memory.lapsed > self.lapsed:
            self.lapsed = self.memory.lapsed
            self.get_logger().warning("An open question gave way. Answer some, or allow more.")
        s, blank = self.settings, self.memory.is_blank
        backend = {} if blank else self.memory.learner.backend.health()
        return {
            "mode": s.mode,
            "learning": s.learning,
            "objects": len(self.memory.objects),
            "open questions": len(self.memory.questions),
            "dropped frames": self.mode.dropped,
            "backend": s.backend,
            "capacity": s.capacity,
            "prototypes": self.knowledge.prototypes,
            **{f"backend {name}": value for name, value in backend.items()},
            **(self.mapping.refresh() if self.mapping else {}),
            **(self.peers.report() if self.peers else {}),
        }
