"""Asks "what is this?" once for each unknown object that has been in steady view."""

from typing import Any

from std_msgs.msg import Float64

from clp_snn_ros.msg import Inventory, NovelConcept
from clp_snn_ros.nodes.novelty_reporter.reporting import AskingAboutFrames
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ReporterSettings


class NoveltyReporter(ManagedNode[ReporterSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("novelty_reporter", ReporterSettings, **options)
        self.pace: Any = None

    def activate(self) -> None:
        self.announced: set[tuple[int, int]] = set()
        self.concepts = self.output(NovelConcept, "novel_concept", qos.QUESTIONS)
        if self.settings.mode == "scene":  # The learner's pipeline chooses what to ask about.
            self.pace = self.output(Float64, "question_interval", qos.LATCHED)
            self.while_active.callback(setattr, self, "pace", None)
            self.retune(self.settings)
        else:
            AskingAboutFrames(self)
        self.listen(Inventory, "inventory", self.announce, qos.LATCHED)

    def retune(self, settings: ReporterSettings) -> None:
        if self.pace:
            self.pace.publish(Float64(data=settings.question_interval))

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
