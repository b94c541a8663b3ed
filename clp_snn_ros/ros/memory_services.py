"""The learner's services. A command is answered with success only once it is on disk."""

from array import array
from collections.abc import Callable
from typing import Any

import clp_snn_ros.srv as srv
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.format_1 import all_pictures
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.samples import RecentSamples
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.settings import LearnerNodeSettings


class MemoryServices:
    def __init__(
        self,
        node: ManagedNode[LearnerNodeSettings],
        memory: Memory,
        window: RecentSamples,
        on_change: Callable[[], None],
    ) -> None:
        self.node, self.memory, self.window, self.on_change = node, memory, window, on_change
        self.command(srv.TeachSamples, "teach_samples", self.teach)
        self.command(srv.Answer, "answer", self.answer)
        self.command(srv.Rename, "rename", self.rename)
        self.command(srv.Forget, "forget", lambda r: memory.forget(r.name, r.request_id))
        self.command(srv.Undo, "undo", lambda r: memory.undo(r.revision, r.request_id))
        self.command(
            srv.MergeMemory, "merge_memory", lambda r: memory.merge(r.memory, r.request_id)
        )
        node.serve(srv.ExportMemory, "export_memory", self.export)
        node.serve(srv.GetPicture, "get_picture", self.picture)
        node.serve(srv.Ask, "ask", self.ask)

    def command(self, kind: type, name: str, run: Callable[[Any], str]) -> None:
        def handle(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = run(request), True
            except ClpSnnError as error:
                response.message = str(error)
            else:
                self.node.get_logger().info(response.message)
                self.on_change()
            return response

        self.node.serve(kind, name, handle)

    def teach(self, request: Any) -> str:
        self.require_learning()
        samples = self.window.find(request.sample_ids)
        return self.memory.teach(samples, request.name, request.request_id)

    def answer(self, request: Any) -> str:
        self.require_learning()
        name = None if request.ignore else request.name
        return self.memory.answer(request.question_id, name, request.request_id)

    def rename(self, r: Any) -> str:
        return self.memory.rename(r.name, r.new_name, merge=r.merge, request_id=r.request_id)

    def export(self, _: Any, response: Any) -> Any:
        try:
            response.memory, response.success = array("B", self.memory.export()), True
        except ClpSnnError as error:
            response.message = str(error)
        return response

    def picture(self, request: Any, response: Any) -> Any:
        found = (p.jpeg for p in all_pictures(self.memory.pictures) if p.id == request.id)
        response.jpeg = array("B", next(found, b""))
        return response

    def ask(self, request: Any, response: Any) -> Any:
        samples, settings = self.window.find(request.sample_ids), self.node.settings
        try:
            if settings.learning and (q := self.memory.ask(samples, request.question_id, settings)):
                response.question_id = q.id
                self.memory.save(only_if_due=True)  # A question that was shown outlasts a crash.
        except ClpSnnError as error:
            self.node.health.complain(str(error), error=True)
        if response.question_id not in (0, request.question_id):
            self.on_change()
        return response

    def require_learning(self) -> None:
        if not self.node.settings.learning:
            raise TeachingError("Learning is switched off. Set the learner's parameter learning.")
