"""The lessons, history and questions of a file. Edits wait here until they are written."""

import json
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory.lessons import (
    MAX_PICTURES,
    Change,
    Lesson,
    Moves,
    checked_box,
    checked_time,
)
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import Picture, summed
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_2 import Row, to_blob, to_floats, whole_numbers
from clp_snn_ros.memory.storage.learner_rows import read_state

UNDO_DEPTH = 50  # Of changes that only add lessons, and as many again of the others.
REQUESTS_KEPT = 1000

_versions = count(time.time_ns() // 1000)  # So that one does not come back after a restart.


class Reply(NamedTuple):
    number: int
    text: str
    lesson: int


class Ledger:
    """Read its dictionaries freely, and change them through its methods."""

    def __init__(self, db: Database, *, blank: bool = False) -> None:
        self.lessons: dict[int, Lesson] = {}  # In order of teaching, the dropped ones too.
        self.changes: dict[int, Change] = {}  # Oldest first.
        self.questions: dict[int, Question] = {}  # Also those that undo would open again.
        self.open: list[int] = []  # The question seen least recently comes first.
        self.replies: dict[str, Reply] = {}
        self.next_lesson = self.next_change = self.next_question = 1
        self.lapsed = 0
        self.version = next(_versions)  # Of the lessons.
        self.limits = LessonSettings()
        self.new_states: dict[
            int, LearnerState
        ] = {}  # Inherited ones that are still to be written.
        self.db = db
        self._uses: Counter[int] = Counter()  # Of each picture.
        self._cues: dict[str, tuple[list[Lesson], Floats]] = {}  # The last sums, and of what.
        self._pending: dict[tuple[str, int], Row | None] = {}
        if db.format and not blank:
            with db.reading():
                self._read()

    @property
    def live(self) -> list[Lesson]:
        return [lesson for lesson in self.lessons.values() if not lesson.dropped]

    @property
    def open_questions(self) -> list[Question]:
        return [self.questions[number] for number in self.open]

    @property
    def inherited(self) -> list[int]:
        """The stored states that lessons stand for, those in use first."""
        lessons = *self.live, *self.lessons.values()
        return list(dict.fromkeys(lesson.learner for lesson in lessons if lesson.inherited))

    def origins(self, number: int) -> dict[str, str]:
        """The names in a stored state that lessons still stand for, each mapped to itself."""
        return {x.origin: x.origin for x in self.lessons.values() if x.learner == number}

    def state(self, number: int) -> LearnerState:
        return self.new_states.get(number) or read_state(self.db, number)

    def albums(self) -> dict[str, tuple[int, ...]]:
        """For each name, the ids of its latest thumbnails, oldest first."""
        albums: dict[str, dict[int, None]] = {}
        for lesson in self.live:
            albums.setdefault(lesson.name, {}).update(dict.fromkeys(lesson.album))
        albums.pop(BACKGROUND, None)
        return {name: tuple(album)[-MAX_PICTURES:] for name, album in albums.items()}

    def pictures(self) -> dict[str, tuple[Picture, ...]]:
        return {
            name: tuple(Picture(number, self.picture(number)) for number in album)
            for name, album in self.albums().items()
        }

    def cues(self) -> dict[str, Floats]:
        """For each name, the sum of its lessons' cues if they have any."""
        cued: dict[str, list[Lesson]] = {}
        for lesson in self.live:
            if lesson.cue.size:
                cued.setdefault(lesson.name, []).append(lesson)
        old, self._cues = self._cues, {}
        for name, lessons in cued.items():
            is_same = name in old and old[name][0] == lessons
            self._cues[name] = old[name] if is_same else (lessons, summed([x.cue for x in lessons]))
        return {name: cue for name, (_, cue) in self._cues.items()}

    def latest_change(self) -> Change | None:
        return next((c for c in reversed(self.changes.values()) if not c.undone), None)

    def labels_after_turning(self, change: Change) -> dict[int, str | None]:
        """The lessons that undoing or redoing a change would relabel."""
        labels = {}
        for number, names in change.moves.items():
            lesson, label = self.lessons[number], names[bool(change.undone)]
            # Turning a change of name does not bring back a lesson that was dropped since.
            if label != lesson.label and (None in names or not lesson.dropped):
                labels[number] = label
        return labels

    def views(self, lesson: Lesson) -> Floats:
        with self.db.reading():
            return to_floats(self._blob("views", lesson.id), lesson.views, len(lesson.centre))

    def picture(self, number: int) -> bytes:
        with self.db.reading():
            return self._blob("pictures", number) if self._uses[number] else b""

    def add_picture(self, jpeg: bytes) -> int:
        """The id for a lesson to use; 0 if no picture is kept."""
        if not (jpeg and self.limits.keep_pictures):
            return 0
        picture = Picture.of(jpeg)
        if not self._uses[picture.id]:
            self._pending["pictures", picture.id] = tuple(picture)
        return picture.id

    def put(self, lesson: Lesson, views: Floats | None = None) -> Lesson:
        """Replace a lesson, or add one whose id is 0."""
        if not lesson.id:
            lesson = replace(lesson, id=self.next_lesson)
            self.next_lesson += 1
        if views is not None:
            lesson = replace(lesson, views=len(views))
            self._pending["views", lesson.id] = lesson.id, to_blob(views)
        self._uses.update(lesson.pictures)
        if old := self.lessons.get(lesson.id):
            self._release(old)
        self.lessons[lesson.id] = lesson
        self._pending["lessons", lesson.id] = lesson.to_row()
        self.version = next(_versions)
        return lesson

    def relabel(self, number: int, name: str | None) -> None:
        """Give a lesson another name, or with None drop it."""
        lesson = self.lessons[number]
        self.put(replace(lesson, name=name or lesson.name, dropped=name is None))

    def remove(self, numbers: Iterable[int]) -> None:
        """Take lessons out of the file and of the history."""
        gone = set(numbers)
        for number in gone:
            self._release(self.lessons.pop(number))
            self._pending["lessons", number] = self._pending["views", number] = None
            self.version = next(_versions)
        for change in [c for c in self.changes.values() if not gone.isdisjoint(c.moves)]:
            moves = {n: names for n, names in change.moves.items() if n not in gone}
            if moves:
                self.put_change(replace(change, moves=moves))
            else:
                self.expire([change])

    def record(
        self, description: str, moves: Moves, closed: Sequence[int] = (), *, keep_redo: bool = False
    ) -> Change:
        """Add a change to the history. Teaching never pushes a repair out of it."""
        change = Change(self.next_change, time.time_ns(), description, moves, tuple(closed))
        self.next_change += 1
        self.put_change(change)
        if not keep_redo:
            self.expire([c for c in self.changes.values() if c.undone])
        kind = change.only_adds
        self.expire([c for c in self.changes.values() if c.only_adds == kind][:-UNDO_DEPTH])
        return change

    def extend(self, change: Change, moves: Moves, closed: Sequence[int]) -> Change:
        """Make more part of a change."""
        change = replace(
            change, moves={**change.moves, **moves}, questions=(*change.questions, *closed)
        )
        self.put_change(change)
        return change

    def put_change(self, change: Change) -> None:
        self.changes[change.id] = change
        self._pending["changes", change.id] = change.to_row()

    def expire(self, changes: Sequence[Change]) -> None:
        """Take changes out of the history, and with them what nothing can bring back any more."""
        for change in changes:
            if self.changes.pop(change.id, None):
                self._pending["changes", change.id] = None
        named = (self.lessons.get(number) for change in changes for number in change.moves)
        if orphans := {lesson.id for lesson in named if lesson and lesson.dropped}:
            revived = (self.labels_after_turning(change) for change in self.changes.values())
            self.remove(orphans.difference(*revived))

    def put_question(self, question: Question) -> None:
        self.questions[question.id] = question
        kept = (
            question if self.limits.keep_pictures else replace(question, thumbnail=b"", picture=b"")
        )
        self._pending["questions", question.id] = _question_row(kept)

    def close_questions(self, numbers: Sequence[int]) -> None:
        self.open = [number for number in self.open if number not in numbers]

    def remember(self, request_id: str, reply: str, lesson: int = 0) -> None:
        number = next(reversed(self.replies.values())).number + 1 if self.replies else 1
        self.replies[request_id] = Reply(number, reply, lesson)
        self._pending["requests", number] = number, request_id.encode(), reply, lesson
        if len(self.replies) > REQUESTS_KEPT:
            self._pending["requests", self.replies.pop(next(iter(self.replies))).number] = None

    def write(self) -> None:
        """Call it while `writing`, and call `written` once that has succeeded."""
        wanted = set(self.open).union(*(change.questions for change in self.changes.values()))
        for number in self.questions.keys() - wanted:
            del self.questions[number]
            self._pending["questions", number] = None
        for (table, number), row in self._pending.items():
            if row is None:
                self.db.delete(table, "id = ?", number)
            else:
                self.db.put(table, [row])
        counters = len(self.lessons), self.next_lesson, self.next_change, self.next_question
        limits = json.dumps({name: getattr(self.limits, name) for name in LessonSettings.specs()})
        self.db.put("memory", [(0, *counters, json.dumps(self.open), self.lapsed, limits)])

    def written(self) -> None:
        self._pending.clear()
        self.new_states.clear()

    def _release(self, lesson: Lesson) -> None:
        for number in lesson.pictures:
            self._uses[number] -= 1
            if not self._uses[number]:
                del self._uses[number]
                self._pending["pictures", number] = None

    def _blob(self, table: str, number: int) -> bytes:
        row = self._pending.get((table, number))
        if row is None:
            [row] = self.db.rows(table, "id = ?", number)
        return bytes(row[1])

    def _read(self) -> None:
        db = self.db
        [(_, lessons, *counters, open_questions, self.lapsed, limits)] = db.rows("memory")
        self.limits = LessonSettings(**json.loads(limits))
        self.next_lesson, self.next_change, self.next_question = counters
        dims = {row[0]: row[2] for row in db.rows("learners")}
        dim = dims[0]
        self.lessons = {row[0]: Lesson.from_row(row, dim) for row in db.rows("lessons")}
        self.changes = {row[0]: Change.from_row(row) for row in db.rows("changes")}
        self.questions = {row[0]: _question(row, dim) for row in db.rows("questions")}
        self.open = list(whole_numbers(json.loads(open_questions)))
        self.replies = {key.decode(): Reply(n, *rest) for n, key, *rest in db.rows("requests")}
        self._uses.update(n for lesson in self.lessons.values() for n in lesson.pictures)

        views = {row[0]: to_floats(row[1], -1, dim).any(axis=1) for row in db.rows("views")}
        pictures = {number for number, jpeg in db.rows("pictures") if Picture.of(jpeg).id == number}
        asked = set(self.open).union(*(change.questions for change in self.changes.values()))
        summed(list({lesson.cue.size: lesson.cue for lesson in self.lessons.values()}.values()))
        if not (
            len(self.lessons) == lessons
            and all(views[n].sum() == lesson.views for n, lesson in self.lessons.items())
            and all(dims.get(lesson.learner) == dim for lesson in self.lessons.values())
            and all(change.moves.keys() <= self.lessons.keys() for change in self.changes.values())
            and self._uses.keys() <= pictures
            and asked <= self.questions.keys()
        ):
            raise ValueError("lessons, pictures or questions are missing")
        used = list(self.lessons), list(self.changes), list(self.questions), list[int]()
        for counter, ids in zip((*counters, self.lapsed + 1), used, strict=True):
            if not (0 < counter < 2**62 and all(0 < number < counter for number in ids)):
                raise ValueError("a counter is out of range")


def _question_row(q: Question) -> Row:
    return (
        *(q.id, q.camera, q.frame_id, q.stamp_ns, q.asked_ns, q.sightings, q.best_label),
        *(q.thumbnail, to_blob(q.views), json.dumps(q.prototypes), q.picture, json.dumps(q.box)),
        *(to_blob(q.cue), json.dumps(q.tracks), json.dumps(q.beside), float(q.usefulness)),
    )


def _question(row: Row, dim: int) -> Question:
    *facts, views, prototypes, picture, box, cue, tracks, beside, usefulness = row
    values: Row = (
        *(*facts, to_floats(views, -1, dim), whole_numbers(json.loads(prototypes)), picture),
        *(checked_box(json.loads(box)), to_floats(cue), whole_numbers(json.loads(tracks))),
        *(whole_numbers(json.loads(beside)), usefulness),
    )
    question = Question(*values)
    checked_time(question.asked_ns)
    if not len(question.views):
        raise ValueError("a question has no view")
    return question
