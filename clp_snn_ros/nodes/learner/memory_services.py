"""The learner's services. A command is answered with success only once it is on disk."""

import threading
import uuid
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

import clp_snn_ros.srv as srv
from clp_snn_ros.errors import ClpSnnError, suggest
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory import verbs
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.hints import Hint, find_hints
from clp_snn_ros.memory.lessons import TAUGHT, as_floats
from clp_snn_ros.memory.memory import VERBS, TeachingError
from clp_snn_ros.memory.relearning import SLICE, Relearning, Unfinished
from clp_snn_ros.memory.storage.database import NONSENSE
from clp_snn_ros.msg import Groups, History
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.ros import messages, qos
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.ros.waiting import Beat

T = TypeVar("T")

PAGE = 200  # Lessons in one answer.
TURN = 0.005  # Seconds that frames get between two slices of a repair.


class MemoryServices:
    """`memory_verb` serves every verb. The other services give some of them a type of their own."""

    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        self.node, self.knowledge, self.memory = node, knowledge, knowledge.memory
        memory = self.memory
        self._history = node.output(History, "history", qos.LATCHED)
        self._groups = node.output(Groups, "groups", qos.LATCHED)
        self._published: dict[str, object] = {}
        self._under_way: set[str] = set()  # Ids of requests.
        self._turn = Beat(node, TURN)

        node.serve(srv.Verb, "memory_verb", self.verb)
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
        node.serve(srv.GetHints, "get_hints", self.hints)
        node.every(1.0, self._watch_undo)
        self.publish()
        if memory.old_copy:
            node.get_logger().info(f"The memory is migrated. The old file is {memory.old_copy}.")

    def publish(self) -> None:
        """Publish the history and the groups, if they have changed."""
        m = self.memory
        facts = m.version, m.history, m.revision, m.lapsed, m.backbone
        shown = *facts, sorted((q.id, q.picture_id, q.tracks, q.usefulness) for q in m.questions)
        if shown != self._published.get("history"):
            self._history.publish(messages.history_message(m))
            self._published["history"], self._undo = shown, m.revision
        if (groups := m.groups()) != self._published.get("groups"):
            self._groups.publish(messages.groups_message(groups))
            self._published["groups"] = groups

    def changed(self, words: str) -> None:
        self.node.get_logger().info(words)
        self.knowledge.on_change()

    async def verb(self, request: Any, response: Any) -> Any:
        request_id = request.request_id or uuid.uuid4().hex
        try:
            if (verb := VERBS.get(request.verb)) is None:
                raise TeachingError(f"There is no such verb. {suggest(request.verb, VERBS)}")
            arguments = dict(verbs.decode(request.arguments or "{}", request.data.tobytes()))
            if "views" in verb.parameters or request.verb == "answer":
                self._prepare_teaching(arguments)
            if verb.changes:
                arguments["request_id"] = request_id
            run = partial(getattr(self.memory, request.verb), **arguments)
            response.result, data = verbs.encode(await self.in_slices(run, request_id))
        except ClpSnnError as error:
            response.message = str(error)
        except NONSENSE as error:
            response.message = f"{request.verb} cannot take these arguments: {error}."
        else:
            response.success, response.data = True, array("B", data)
            if reply := self.memory.reply_to(request_id):
                self.changed(reply.text)
        return response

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
            self.changed(response.message)
            return response

        self.node.serve(kind, name, handle)

    async def in_slices(self, run: Callable[[], T], request_id: str = "") -> T:
        """Carry out a command, and go on predicting for as long as it replays lessons."""
        while request_id and request_id in self._under_way:  # It was sent again.
            await self._turn.next()
        self._under_way.add(request_id)
        replay = Relearning(SLICE)
        try:
            while True:
                try:
                    with self.memory.replaying(replay):
                        return run()
                except Unfinished:
                    await self._turn.next()
        finally:
            self._under_way.discard(request_id)

    def teach(self, request: Any, name: str | None = None, source: str = TAUGHT) -> str:
        self.knowledge.require_learning()
        samples = self.knowledge.window.find(request.sample_ids)
        name = name or clean_name(request.name)
        return self.memory.teach(samples, name, request.request_id, source=source)

    def add_lesson(self, r: Any) -> str:
        self.knowledge.require_learning()
        name, source = BACKGROUND if r.ignore else clean_name(r.name), r.source or TAUGHT
        if len(r.sample_ids):
            return self.teach(r, name, source)
        if not r.dim or not len(r.views) or len(r.views) % r.dim:
            raise LessonError(f"{len(r.views)} numbers are no views of {r.dim} features.")
        self.knowledge.expect(r.dim, r.backbone, r.threshold)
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
        self.knowledge.require_learning()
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
            await self._turn.next()
        response.hints = [messages.hint_message(hint) for hint in hints]
        return response

    def ask(self, request: Any, response: Any) -> Any:
        samples, settings = self.knowledge.window.find(request.sample_ids), self.node.settings
        try:
            if settings.learning and (q := self.memory.ask(samples, request.question_id, settings)):
                response.question_id = q.id
                self.memory.save(only_if_due=True)  # A question that was shown outlasts a crash.
        except ClpSnnError as error:
            self.node.health.complain(str(error), error=True)
        if response.question_id not in (0, request.question_id):
            self.knowledge.on_change()
        return response

    def _prepare_teaching(self, arguments: dict[str, Any]) -> None:
        """Views come with the `backbone` that made them, or else from a recent `sample_id`."""
        self.knowledge.require_learning()
        if "sample_id" in arguments:
            samples = self.knowledge.window.find([arguments.pop("sample_id")])
            if not samples or (sample := samples[0]).test:
                raise TeachingError("The learner no longer holds that frame. Show it again.")
            arguments |= {"views": sample.values[None], "cue": sample.cue, "box": sample.box}
            arguments["picture"] = sample.picture or sample.thumbnail
        elif "backbone" in arguments:
            dim = as_floats(arguments["views"], "views").shape[-1]
            self.knowledge.expect(dim, arguments.pop("backbone"), arguments.pop("threshold", 0.0))

    def _watch_undo(self) -> None:
        """What undo would take back also changes when a run of labels ends."""
        if self.memory.revision != self._undo:
            self.knowledge.on_change()


def _copy(make: Callable[[], bytes], response: Any) -> Any:
    try:
        response.memory, response.success = array("B", make()), True
    except ClpSnnError as error:
        response.message = str(error)
    return response
