"""The learner's services. A command is answered with success only once it is on disk."""

import threading
import uuid
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

import clp_snn_ros.srv as srv
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.hints import Hint, find_hints
from clp_snn_ros.memory.lessons import TAUGHT
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.replay import SLICE, Replay, Unfinished
from clp_snn_ros.memory.samples import RecentSamples
from clp_snn_ros.msg import History
from clp_snn_ros.ros import messages, qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.settings import LearnerNodeSettings

PAGE = 200  # Lessons in one answer.
TURN = 0.005  # Seconds that frames get between two slices of a repair.


class MemoryServices:
    def __init__(
        self,
        node: ManagedNode[LearnerNodeSettings],
        memory: Memory,
        window: RecentSamples,
        on_change: Callable[[], None],
    ) -> None:
        self.node, self.memory, self.window, self.on_change = node, memory, window, on_change
        self._history = node.output(History, "history", qos.LATCHED)
        self._published: object = None
        self._under_way: set[str] = set()  # Ids of requests.
        self._group = ReentrantCallbackGroup()  # Others are served while one waits for its turn.
        self._turn = Future()
        self._timer = node.every(TURN, self._on_turn)
        self._timer.cancel()

        self.command(srv.TeachSamples, "teach_samples", self.teach)
        self.command(srv.AddLesson, "add_lesson", self.add_lesson)
        self.command(srv.Answer, "answer", self.answer)
        self.command(srv.MoveLessons, "move_lessons", self.move)
        self.command(srv.Rename, "rename", self.rename)
        for kind, name, run in (
            (srv.SkipQuestion, "skip_question", lambda r: memory.skip(r.question_id, r.request_id)),
            (srv.DropLessons, "drop_lessons", lambda r: memory.drop(r.lessons, r.request_id)),
            (srv.Forget, "forget", lambda r: memory.forget(r.name, r.request_id)),
            (srv.Undo, "undo", lambda r: memory.undo(r.revision, r.request_id)),
            (srv.Undo, "redo", lambda r: memory.redo(r.revision, r.request_id)),
            (srv.Undo, "take_back", lambda r: memory.take_back(r.revision, r.request_id)),
            (srv.Erase, "erase", lambda r: memory.erase(r.name, r.pictures, r.request_id)),
            (srv.MergeMemory, "merge_memory", lambda r: memory.merge(r.memory, r.request_id)),
        ):
            self.command(kind, name, run)
        node.serve(srv.ExportMemory, "export_memory", self.export)
        node.serve(srv.ExportMemory, "backup_memory", lambda _, r: _copy(memory.backup, r))
        node.serve(srv.GetPicture, "get_picture", self.picture)
        node.serve(srv.ListLessons, "list_lessons", self.list_lessons)
        node.serve(srv.Ask, "ask", self.ask)
        self._serve_in_turns(srv.GetHints, "get_hints", self.hints)
        node.every(1.0, self._watch_undo)
        self.publish()
        if memory.old_copy:
            node.get_logger().info(f"The memory is now in format 2. Format 1 is {memory.old_copy}.")

    def publish(self) -> None:
        """Publish the history, if it has changed."""
        m = self.memory
        facts = m.version, m.history, m.revision, m.lapsed, m.backbone
        shown = *facts, sorted((q.id, q.picture_id, q.tracks, q.usefulness) for q in m.questions)
        if shown != self._published:
            self._history.publish(messages.history_message(m))
            self._published, self._undo = shown, m.revision

    def command(self, kind: type, name: str, run: Callable[[Any], str]) -> None:
        async def handle(request: Any, response: Any) -> Any:
            request.request_id = request.request_id or uuid.uuid4().hex
            try:
                response.message = await self.in_slices(lambda: run(request), request.request_id)
            except ClpSnnError as error:
                response.message = str(error)
                return response
            response.success = True
            if kind is srv.AddLesson and (reply := self.memory.reply_to(request.request_id)):
                response.message, response.lesson = reply.text, reply.lesson
            self.node.get_logger().info(response.message)
            self.on_change()
            self.publish()
            return response

        self._serve_in_turns(kind, name, handle)

    async def in_slices(self, run: Callable[[], str], request_id: str = "") -> str:
        """Carry out a command, and go on predicting for as long as it replays lessons."""
        while request_id and request_id in self._under_way:  # It was sent again.
            await self._next_turn()
        self._under_way.add(request_id)
        replay = Replay(SLICE)
        try:
            while True:
                try:
                    with self.memory.replaying(replay):
                        return run()
                except Unfinished:
                    await self._next_turn()
        finally:
            self._under_way.discard(request_id)

    def teach(self, request: Any, name: str | None = None, source: str = TAUGHT) -> str:
        self.require_learning()
        samples = self.window.find(request.sample_ids)
        name = name or clean_name(request.name)
        return self.memory.teach(samples, name, request.request_id, source=source)

    def add_lesson(self, r: Any) -> str:
        self.require_learning()
        name, source = BACKGROUND if r.ignore else clean_name(r.name), r.source or TAUGHT
        if len(r.sample_ids):
            return self.teach(r, name, source)
        if not r.dim or not len(r.views) or len(r.views) % r.dim:
            raise LessonError(f"{len(r.views)} numbers are no views of {r.dim} features.")
        self.memory.expect(r.dim, r.backbone)
        if r.threshold:
            self.memory.tune(self.node.settings.for_learner(r.threshold))
        number = self.memory.add_lesson(
            name,
            np.frombuffer(r.views, np.float32).reshape(-1, r.dim),
            cue=np.frombuffer(r.cue, np.float32),
            picture=r.picture.tobytes(),
            box=r.box if any(r.box) else None,
            source=source,
            time_ns=to_nanoseconds(r.time),
            batch=r.batch,
            request_id=r.request_id,
        )
        return f"Done: add lesson {number}."

    def answer(self, request: Any) -> str:
        self.require_learning()
        name = None if request.ignore else request.name
        return self.memory.answer(request.question_id, name, request.request_id)

    def move(self, r: Any) -> str:
        name = BACKGROUND if r.ignore else clean_name(r.name)
        return self.memory.move(r.lessons, name, r.request_id)

    def rename(self, r: Any) -> str:
        return self.memory.rename(r.name, r.new_name, merge=r.merge, request_id=r.request_id)

    def export(self, _: Any, response: Any) -> Any:
        return _copy(self.memory.export, response)

    def picture(self, request: Any, response: Any) -> Any:
        try:
            response.jpeg = array("B", self.memory.picture(request.id))
        except ClpSnnError as error:
            self.node.health.complain(str(error), error=True)
        return response

    def list_lessons(self, request: Any, response: Any) -> Any:
        lessons = self.memory.lessons(BACKGROUND if request.ignored else request.name or None)
        lessons = [lesson for lesson in lessons if lesson.id > request.after]
        response.lessons = [messages.lesson_message(lesson) for lesson in lessons[:PAGE]]
        response.more = len(lessons) > PAGE
        return response

    async def hints(self, _: Any, response: Any) -> Any:
        """Every lesson is compared with every other, so another thread does it."""
        given, hints = (self.memory.lessons(), self.memory.settings.threshold), list[Hint]()
        thread = threading.Thread(target=lambda: hints.extend(find_hints(*given)), daemon=True)
        thread.start()
        while thread.is_alive():
            await self._next_turn()
        response.hints = [messages.hint_message(hint) for hint in hints]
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
            self.publish()
        return response

    def require_learning(self) -> None:
        if not self.node.settings.learning:
            raise TeachingError("Learning is switched off. Set the learner's parameter learning.")

    def _watch_undo(self) -> None:
        """What undo would take back also changes when a run of labels ends."""
        if self.memory.revision != self._undo:
            self.on_change()
            self.publish()

    def _serve_in_turns(self, kind: type, name: str, call: Callable[[Any, Any], Any]) -> None:
        service = self.node.create_service(kind, name, call, callback_group=self._group)
        self.node.while_active.callback(self.node.destroy_service, service)

    def _next_turn(self) -> Any:
        if self._timer.is_canceled():
            self._timer.reset()
        return self._turn

    def _on_turn(self) -> None:
        self._timer.cancel()  # It runs only while a request waits for it.
        turn, self._turn = self._turn, Future()
        turn.set_result(None)


def _copy(make: Callable[[], bytes], response: Any) -> Any:
    try:
        response.memory, response.success = array("B", make()), True
    except ClpSnnError as error:
        response.message = str(error)
    return response
