"""The calls of `Robot` that read and change the memory."""

import inspect
import uuid
from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

import clp_snn_ros.srv as srv
from clp_snn_ros.client.connection import RobotError, reply_of
from clp_snn_ros.client.scene_calls import Numbers, SceneCalls, _target
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory import verbs
from clp_snn_ros.memory.correcting import Correction
from clp_snn_ros.memory.lessons import (
    TAUGHT,
    Ids,
    as_floats,
    checked_box,
    checked_ids,
    checked_time,
)
from clp_snn_ros.memory.memory import VERBS, Memory
from clp_snn_ros.memory.teaching import Side
from clp_snn_ros.msg import Example, Hint, History, Lesson
from clp_snn_ros.ros import qos

P = ParamSpec("P")
T = TypeVar("T")

REPAIR_TIME = 300.0  # Seconds beyond the timeout for a learner that may be replaying its lessons.


def remote(method: Callable[Concatenate[Any, P], T]) -> Callable[Concatenate[Any, P], T]:
    """A verb of `Memory`, as a call that the running learner carries out."""

    @wraps(method)
    def call(self: "MemoryCalls", /, *args: P.args, **options: P.kwargs) -> T:
        given = inspect.signature(method).bind(self, *args, **options).arguments
        result: T = self._verb(method.__name__, **{k: v for k, v in given.items() if k != "self"})
        return result

    return call


class MemoryCalls(SceneCalls):
    bring_back = remote(Memory.bring_back)
    group, ungroup = remote(Memory.group), remote(Memory.ungroup)
    groups, members = remote(Memory.groups), remote(Memory.members)
    details, dropped = remote(Memory.details), remote(Memory.dropped)
    conflicts, dismiss = remote(Memory.conflicts), remote(Memory.dismiss)
    batch_change, closed_by = remote(Memory.batch_change), remote(Memory.closed_by)
    same_frame = remote(Memory.same_frame)
    restore = remote(Memory.restore)

    def history(self) -> History:
        """The changes that can be undone and redone, and counts of lessons and questions."""
        with self._changed:
            if "history" not in self._latest:
                self._follow(History, "history", qos.LATCHED)
        return self._expect(lambda: self._latest["history"], "No learner answered")

    def lessons(self, name: str | None = None) -> list[Lesson]:
        """The lessons of one object or of all, oldest first. `BACKGROUND` gives the ignored."""
        client, lessons = self._client(srv.ListLessons, "list_lessons"), list[Lesson]()
        is_ignored = name == BACKGROUND
        chosen = "" if name is None or is_ignored else clean_name(name)
        while True:
            after = lessons[-1].id if lessons else 0
            request = srv.ListLessons.Request(name=chosen, ignored=is_ignored, after=after)
            page = self._call(client, request)
            lessons += page.lessons
            if not page.more:
                return lessons

    def hints(self) -> list[Hint]:
        """Lessons that are unlike the rest of their object, and names that look like one thing."""
        client = self._client(srv.GetHints, "get_hints")
        return list(self._call(client, srv.GetHints.Request()).hints)

    def picture(self, picture_id: int) -> bytes:
        """A JPEG of a lesson or a question; empty if there is none with this id."""
        request = srv.GetPicture.Request(id=picture_id)
        return bytes(self._call(self._client(srv.GetPicture, "get_picture"), request).jpeg)

    def teach_samples(self, name: str, sample_ids: Iterable[int], *, source: str = "") -> str:
        """Teach frames that were seen lately, by the `sample_id` of their predictions."""
        fields: dict[str, Any] = {"name": clean_name(name), "sample_ids": list(sample_ids)}
        if source and fields["sample_ids"]:
            return self._command(srv.AddLesson, "add_lesson", source=source, **fields)
        return self._command(srv.TeachSamples, "teach_samples", **fields)

    def add_lesson(
        self,
        name: str | None,
        views: ArrayLike,
        *,
        backbone: str,
        threshold: float = 0.0,
        cue: ArrayLike | None = None,
        picture: bytes = b"",
        box: Sequence[float] | None = None,
        source: str = "",
        time_ns: int = 0,
        batch: str = "",
        file_name: str = "",
        sides: Sequence[Side] = (),
    ) -> int:
        """Teach feature vectors, as `Memory.add_lesson` does. Returns the lesson's id."""
        rows = as_floats(views, "views")
        if rows.ndim != 2:
            raise RobotError(f"A lesson needs rows of features, not the shape {rows.shape}.")
        lesson = self._verb(
            "add_lesson",
            name=_checked(name),
            views=rows,
            backbone=backbone,
            threshold=float(threshold),
            cue=as_floats(cue, "cue"),
            picture=picture,
            box=checked_box(box),
            source=source or TAUGHT,
            time_ns=checked_time(time_ns),
            batch=batch,
            file_name=file_name,
            sides=sides,
        )
        return int(lesson)

    def correct(
        self,
        name: str | None,
        *,
        box: Numbers = None,
        point: Numbers = None,
        frame: int = 0,
        photograph: bytes = b"",
        camera: str = "",
        sample_id: int = 0,
        seen: str | None = None,
        ask: bool = False,
        lessons: Ids | None = None,
    ) -> Correction:
        """Say what an object is, and move the lessons that say otherwise. None ignores it.

        The object is given as for `teach_object`, or by a recent `sample_id`. `seen`, `ask` and
        `lessons` are as for `Memory.correct`.
        """
        choice = {"name": _checked(name), "seen": seen, "ask": ask, "lessons": lessons}
        if sample_id:
            return Correction(*self._verb("correct", sample_id=sample_id, **choice))
        camera = camera or (self._cameras()[0] if photograph else self._only_camera())
        request = srv.Study.Request(target=_target(box, point, frame, photograph))
        example = self._ask_extractor(srv.Study, camera, request).example
        picture = example.picture.tobytes()
        result = self._verb("correct", picture=picture, **_studied(example), **choice)
        if result.lesson and example.frame:  # The operator may have picked it first.
            with suppress(RobotError):
                self.pick(box=example.box, frame=example.frame, camera=camera, follow=0.0)
        return Correction(*result)

    def redraw(self, lesson: int, box: Sequence[float], *, camera: str = "") -> int:
        """Give a lesson another box, in shares of its picture. Returns the new lesson's id."""
        from clp_snn_ros.memory.lesson_pictures import in_pixels  # Other calls need no OpenCV.

        found = self.details(lesson)
        if not (picture := found and self.picture(found[0].picture)):
            raise RobotError(f"There is no lesson {lesson} with a picture.")
        example = self.study(picture, box=in_pixels(picture, box)[1], camera=camera)
        return int(self._verb("redraw", lesson=lesson, **_studied(example)))

    def answer(self, question_id: int, name: str) -> str:
        return self._command(srv.Answer, "answer", question_id=question_id, name=clean_name(name))

    def ignore(self, question_id: int) -> str:
        return self._command(srv.Answer, "answer", question_id=question_id, ignore=True)

    def skip(self, question_id: int) -> str:
        """Close a question without teaching anything."""
        return self._command(srv.SkipQuestion, "skip_question", question_id=question_id)

    def drop(self, lessons: int | Iterable[int]) -> str:
        """Make it as if these lessons had never been taught."""
        return self._repair(srv.DropLessons, "drop_lessons", lessons=checked_ids(lessons))

    def move(self, lessons: int | Iterable[int], name: str) -> str:
        """Make it as if these lessons had been taught under this name."""
        fields = {"lessons": checked_ids(lessons), **_naming(name)}
        return self._repair(srv.MoveLessons, "move_lessons", **fields)

    def rename(self, name: str, new_name: str, *, merge: bool = False) -> str:
        names: dict[str, Any] = {"name": clean_name(name), "new_name": clean_name(new_name)}
        return self._repair(srv.Rename, "rename", merge=merge, **names)

    def forget(self, name: str) -> str:
        return self._repair(srv.Forget, "forget", name=clean_name(name))

    def undo(self, revision: int = 0) -> str:
        return self._repair(srv.Undo, "undo", revision=revision)

    def redo(self, revision: int = 0) -> str:
        return self._repair(srv.Undo, "redo", revision=revision)

    def take_back(self, revision: int) -> str:
        """Undo one change of the history, and keep those that came after it."""
        return self._repair(srv.Undo, "take_back", revision=checked_ids(revision)[0])

    def erase(
        self, name: str = "", pictures: bool = False, *, lessons: Ids = (), frames: bool = False
    ) -> str:
        """Remove lessons or pictures for good, as `Memory.erase` does."""
        chosen = {"name": name and clean_name(name), "lessons": checked_ids(lessons)}
        return str(self._verb("erase", pictures=pictures, frames=frames, **chosen))

    def merge(self, memory: bytes, *, dry_run: bool = False) -> str:
        """Take over what another robot has learned and mended, given the bytes of its export."""
        return str(self._verb("merge", data=bytes(memory), dry_run=dry_run))

    def export(self) -> bytes:
        """The bytes of a memory file with what this robot has learned."""
        return self._copy("export_memory")

    def backup(self) -> bytes:
        """The bytes of the robot's memory file, with its history and questions."""
        return self._copy("backup_memory")

    def _verb(self, verb: str, /, **arguments: Any) -> Any:
        request_id = arguments.pop("request_id", "")
        text, data = verbs.encode(arguments)
        request = srv.Verb.Request(verb=verb, arguments=text, data=array("B", data))
        request.request_id = request_id or uuid.uuid4().hex
        extra = REPAIR_TIME if VERBS[verb].changes else 0.0
        reply_of(response := self._call(self._client(srv.Verb, "memory_verb"), request, extra))
        return verbs.decode(response.result, response.data.tobytes(), VERBS[verb].result)

    def _repair(self, kind: type, service: str, **fields: Any) -> str:
        return self._command(kind, service, extra=REPAIR_TIME, **fields)

    def _copy(self, service: str) -> bytes:
        response = self._call(self._client(srv.ExportMemory, service), srv.ExportMemory.Request())
        reply_of(response)
        return bytes(response.memory)


def _checked(name: str | None) -> str | None:
    return None if name is None or name == BACKGROUND else clean_name(name)


def _studied(example: Example) -> dict[str, Any]:
    return {
        "views": np.frombuffer(example.views, np.float32).reshape(-1, example.dim),
        "cue": np.frombuffer(example.cue, np.float32),
        "box": example.picture_box.tolist(),
        "backbone": example.backbone,
        "threshold": example.threshold,
    }


def _naming(name: str | None) -> dict[str, Any]:
    return {"ignore": True} if name is None or name == BACKGROUND else {"name": clean_name(name)}
