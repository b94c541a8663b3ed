"""The calls of `Robot` that read and change the memory."""

import uuid
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import clp_snn_ros.srv as srv
from clp_snn_ros.client.connection import Connection, RobotError, reply_of
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.lessons import as_floats, checked_box, checked_ids, checked_time
from clp_snn_ros.msg import Hint, History, Lesson
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import from_nanoseconds

REPAIR_TIME = 300.0  # Seconds beyond the timeout for a learner that may be replaying its lessons.


class MemoryCalls(Connection):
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
    ) -> int:
        """Teach feature vectors, as `Memory.add_lesson` does. Returns the lesson's id."""
        rows = as_floats(views, "views")
        if rows.ndim != 2:
            raise RobotError(f"A lesson needs rows of features, not the shape {rows.shape}.")
        request = srv.AddLesson.Request(
            **_naming(name),
            source=source,
            views=array("f", rows.tobytes()),
            dim=rows.shape[1],
            backbone=backbone,
            threshold=float(threshold),
            cue=array("f", as_floats(cue, "cue").tobytes()),
            picture=array("B", picture),
            box=np.array(checked_box(box)),
            time=from_nanoseconds(checked_time(time_ns)),
            batch=batch,
            request_id=uuid.uuid4().hex,
        )
        response = self._call(self._client(srv.AddLesson, "add_lesson"), request)
        reply_of(response)
        return int(response.lesson)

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
        return self._command(srv.Rename, "rename", merge=merge, **names)

    def forget(self, name: str) -> str:
        return self._command(srv.Forget, "forget", name=clean_name(name))

    def undo(self, revision: int = 0) -> str:
        return self._repair(srv.Undo, "undo", revision=revision)

    def redo(self, revision: int = 0) -> str:
        return self._repair(srv.Undo, "redo", revision=revision)

    def take_back(self, revision: int) -> str:
        """Undo one change of the history, and keep those that came after it."""
        return self._repair(srv.Undo, "take_back", revision=checked_ids(revision)[0])

    def erase(self, name: str = "", pictures: bool = False) -> str:
        """Remove dropped lessons, or else pictures, of one name or of all, for good."""
        return self._repair(srv.Erase, "erase", name=name and clean_name(name), pictures=pictures)

    def merge(self, memory: bytes) -> str:
        """Add what another robot learned, given the bytes of its memory file."""
        return self._command(srv.MergeMemory, "merge_memory", memory=array("B", memory))

    def export(self) -> bytes:
        """The bytes of a memory file with what this robot has learned."""
        return self._copy("export_memory")

    def backup(self) -> bytes:
        """The bytes of the robot's memory file, with its history and questions."""
        return self._copy("backup_memory")

    def _repair(self, kind: type, service: str, **fields: Any) -> str:
        return self._command(kind, service, extra=REPAIR_TIME, **fields)

    def _copy(self, service: str) -> bytes:
        response = self._call(self._client(srv.ExportMemory, service), srv.ExportMemory.Request())
        reply_of(response)
        return bytes(response.memory)


def _naming(name: str | None) -> dict[str, Any]:
    return {"ignore": True} if name is None or name == BACKGROUND else {"name": clean_name(name)}
