"""All that a file holds beside the learner. Edits wait here until they are written."""

import json
import socket
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import name_key
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory import facts
from clp_snn_ros.memory.facts import NAME, OBJECT, PICTURES, RANK, STANDS, STATE, Facts, Key, Value
from clp_snn_ros.memory.history import Change, History, Moves
from clp_snn_ros.memory.lessons import Lesson, checked_line, checked_time
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import StoredPicture, summed
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_2 import Pending, to_blob, to_floats, whole_numbers
from clp_snn_ros.memory.storage.learner_rows import read_state

REQUESTS_KEPT = 1000

_versions = count(time.time_ns() // 1000)  # So that one does not come back after a restart.
_key_of = lru_cache(2**16)(name_key)


class Reply(NamedTuple):
    number: int
    text: str
    lesson: int


class Conflict(NamedTuple):
    """Two robots changed the same thing, each without knowing of the other."""

    id: int
    time_ns: int
    lesson: int  # One that it is about, or 0.
    text: str  # Empty once it has been dismissed.


class PlaceRow(NamedTuple):
    id: int
    lesson: int  # The place has this lesson's name, and goes when the lesson is erased.
    facts: dict[str, Any]
    data: bytes = b""
    picture: bytes = b""


class Ledger:
    """Read its dictionaries freely, and change them through its methods."""

    def __init__(self, db: Database, *, blank: bool = False) -> None:
        self.db = db
        self.pending: Pending = {}
        self.lessons: dict[int, Lesson] = {}  # By id, the dropped ones too.
        self.ids: dict[int, int] = {}  # By digest.
        self.facts, self.history = Facts(self.pending), History(self.pending)
        self.questions: dict[int, Question] = {}  # Also those that undo would open again.
        self.open: list[int] = []  # The question seen least recently comes first.
        self.replies: dict[str, Reply] = {}
        self.conflicts: dict[int, Conflict] = {}
        self.places: dict[int, PlaceRow] = {}
        self.next_lesson = self.next_question = self.next_rank = 1
        self.lapsed = 0
        self.version = self.places_version = next(_versions)
        self.limits, self.mode, self.robot = LessonSettings(), "", socket.gethostname()
        self.new_states: dict[int, LearnerState] = {}  # Inherited, and still to be written.
        self.news: set[int] = set()  # What this robot has changed, and not yet told its peers.
        self._uses: Counter[int] = Counter()  # Of each picture.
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

    def views(self, lesson: Lesson) -> Floats:
        with self.db.reading():
            return to_floats(self._blob("views", lesson.id), lesson.views, len(lesson.centre))

    def picture(self, number: int) -> bytes:
        with self.db.reading():
            return self._blob("pictures", number) if self._uses[number] else b""

    def objects_called(self, name: str) -> list[int]:
        key = _key_of(name)
        return [number for number, each in self.facts.names.items() if _key_of(each) == key]

    def moves(self, values: Mapping[Key, Value]) -> Moves:
        return {key: (self.facts.value(key), value) for key, value in values.items()}

    def restated(self, values: Mapping[Key, Value], new: Sequence[Lesson] = ()) -> list[Lesson]:
        """All lessons and these new ones, as they would be if the facts had these values."""

        def value(kind: str, lesson: Lesson) -> Value:
            key = Key(kind, lesson.digest)
            return values[key] if key in values else self.facts.value(key)

        def restate(x: Lesson) -> Lesson:
            dropped, erased = value(STATE, x) != STANDS, value(PICTURES, x)
            if erased:
                x = x.without_frames() if erased == facts.FRAMES_ERASED else x.without_pictures()
            return replace(x, dropped=dropped, object=value(OBJECT, x), rank=value(RANK, x))

        subjects = {key.subject for key in values}
        names = self.facts.names | {k.subject: name for k, name in values.items() if k.kind == NAME}
        lessons = [restate(x) if x.digest in subjects else x for x in self.lessons.values()]
        lessons += map(restate, new)
        used = {names[lesson.object] for lesson in lessons if not lesson.dropped}
        usual = {_key_of(name): name for name in sorted(used)}  # Of two spellings, the later.
        spelt = {number: usual.get(_key_of(name), name) for number, name in names.items()}
        return [
            x if x.name == spelt[x.object] else replace(x, name=spelt[x.object]) for x in lessons
        ]

    def say(self, values: Mapping[Key, Value]) -> None:
        """Give facts new values, in this robot's name. The lessons are the caller's to `put`."""
        self.facts.put(self.facts.versions(values, self.robot))
        self.news.update(key.subject for key in values)
        self.touch()

    def touch(self) -> None:
        self.version = next(_versions)

    def add_picture(self, jpeg: bytes) -> int:
        """The id for a lesson to use; 0 if no picture is kept."""
        if not (jpeg and self.limits.keep_pictures):
            return 0
        picture = StoredPicture.of(jpeg)
        if not self._uses[picture.id]:
            self.pending["pictures", picture.id] = tuple(picture)
        return picture.id

    def put(self, lesson: Lesson, views: Floats | None = None) -> Lesson:
        """Replace a lesson, or add one whose id is 0."""
        if not lesson.id:
            lesson = replace(lesson, id=self.next_lesson)
            self.next_lesson += 1
        if views is not None:
            lesson = replace(lesson, views=len(views))
            self.pending["views", lesson.id] = lesson.id, to_blob(views)
        self._uses.update(lesson.pictures)
        if old := self.lessons.get(lesson.id):
            self._release(old)
        self.lessons[lesson.id], self.ids[lesson.digest] = lesson, lesson.id
        self.pending["lessons", lesson.id] = lesson.to_row()
        self.next_rank = max(self.next_rank, lesson.rank + 1)
        self.touch()
        return lesson

    def remove(self, lessons: Iterable[Lesson]) -> None:
        """Take lessons out of the file and the history. The fact that they are gone stays."""
        keys: set[Key] = set()
        for lesson in lessons:
            self._release(self.lessons.pop(lesson.id))
            self.pending["lessons", lesson.id] = self.pending["views", lesson.id] = None
            keys.update(self.facts.about(lesson.digest))
            self.touch()
        self.history.strip(keys)
        self.facts.delete(key for key in keys if key.kind not in (STATE, PICTURES))

    def put_question(self, question: Question) -> None:
        self.questions[question.id] = question
        kept = question if self.limits.keep_pictures else question.without_pictures()
        self.pending["questions", question.id] = kept.to_row()

    def close_questions(self, numbers: Sequence[int]) -> None:
        self.open = [number for number in self.open if number not in numbers]

    def put_conflict(self, conflict: Conflict) -> None:
        self.conflicts[conflict.id] = self.pending["conflicts", conflict.id] = conflict
        self.touch()

    def put_place(self, row: PlaceRow) -> None:
        picture = row.picture if self.limits.keep_pictures else b""
        stored = row.id, row.lesson, json.dumps(row.facts), row.data, picture
        self.places[row.id], self.pending["places", row.id] = row, stored

    def remove_place(self, number: int) -> None:
        if self.places.pop(number, None):
            self.pending["places", number] = None

    def alter_place(self, number: int, row: PlaceRow | None) -> None:
        """Replace or remove a place behind the back of whoever keeps the places."""
        self.put_place(row) if row else self.remove_place(number)
        self.places_version = next(_versions)

    def remember(self, request_id: str, reply: str, lesson: int = 0) -> None:
        number = next(reversed(self.replies.values())).number + 1 if self.replies else 1
        number = self.replies.get(request_id, (number,))[0]
        self.replies[request_id] = Reply(number, reply, lesson)
        self.pending["requests", number] = number, request_id.encode(), reply, lesson
        if len(self.replies) > REQUESTS_KEPT:
            self.pending["requests", self.replies.pop(next(iter(self.replies))).number] = None

    def write(self) -> None:
        """Call it while `writing`, and call `written` once that has succeeded."""
        for number in self.questions.keys() - self._questions_needed():
            del self.questions[number]
            self.pending["questions", number] = None
        for (table, number), row in self.pending.items():
            if row is None:
                self.db.delete(table, "id = ?", number)
            else:
                self.db.put(table, [row])
        counters = len(self.lessons), self.next_lesson, self.history.next_id, self.next_question
        limits = json.dumps({name: getattr(self.limits, name) for name in LessonSettings.specs()})
        rest = self.lapsed, limits, len(self.facts), self.mode, self.robot
        self.db.put("memory", [(0, *counters, json.dumps(self.open), *rest)])

    def written(self) -> None:
        self.pending.clear()
        self.new_states.clear()

    def _questions_needed(self) -> set[int]:
        return set(self.open).union(*(c.questions for c in self.history.changes.values()))

    def _release(self, lesson: Lesson) -> None:
        del self.ids[lesson.digest]
        for number in lesson.pictures:
            self._uses[number] -= 1
            if not self._uses[number]:
                del self._uses[number]
                self.pending["pictures", number] = None

    def _blob(self, table: str, number: int) -> bytes:
        row = self.pending.get((table, number))
        if row is None:
            [row] = self.db.rows(table, "id = ?", number)
        return bytes(row[1])

    def _read(self) -> None:
        db = self.db
        [(_, lessons, *counters, opened, lapsed, limits, said, mode, robot)] = db.rows("memory")
        self.limits, self.lapsed = LessonSettings(**json.loads(limits)), lapsed
        self.mode, self.robot = mode, checked_line(robot)
        self.next_lesson, self.history.next_id, self.next_question = counters
        dims = {row[0]: row[2] for row in db.rows("learners")}
        dim = dims[0]
        self.lessons = {row[0]: Lesson.from_row(row, dim) for row in db.rows("lessons")}
        self.ids = {lesson.digest: lesson.id for lesson in self.lessons.values()}
        self.next_rank += max((lesson.rank for lesson in self.lessons.values()), default=0)
        self.facts.load(facts.from_rows(row[1:] for row in db.rows("facts")))
        self.history.changes = {row[0]: Change.from_row(row) for row in db.rows("changes")}
        self.questions = {row[0]: Question.from_row(row, dim) for row in db.rows("questions")}
        self.open = list(whole_numbers(json.loads(opened)))
        self.replies = {key.decode(): Reply(n, *rest) for n, key, *rest in db.rows("requests")}
        self.conflicts = {n: Conflict(n, checked_time(t), *r) for n, t, *r in db.rows("conflicts")}
        for number, lesson, text, *blobs in db.rows("places"):
            self.places[number] = PlaceRow(number, lesson, json.loads(text), *blobs)
        self._uses.update(n for lesson in self.lessons.values() for n in lesson.pictures)

        views = {row[0]: to_floats(row[1], -1, dim).any(axis=1) for row in db.rows("views")}
        pictures = {
            number for number, jpeg in db.rows("pictures") if StoredPicture.of(jpeg).id == number
        }
        summed(list({lesson.cue.size: lesson.cue for lesson in self.lessons.values()}.values()))
        if not (
            len(self.ids) == len(self.lessons) == lessons
            and len(self.facts) == said
            and all(views[n].sum() == lesson.views for n, lesson in self.lessons.items())
            and all(dims.get(lesson.learner) == dim for lesson in self.lessons.values())
            and all(self.facts.describe(lesson) for lesson in self.lessons.values())
            and all(k.subject in self.facts for c in self.history.changes.values() for k in c.moves)
            and self._uses.keys() <= pictures
            and self._questions_needed() <= self.questions.keys()
        ):
            raise ValueError("lessons, pictures or questions are missing")
        used = list(self.lessons), list(self.history.changes), list(self.questions), list[int]()
        for counter, ids in zip((*counters, self.lapsed + 1), used, strict=True):
            if not (0 < counter < 2**62 and all(0 < number < counter for number in ids)):
                raise ValueError("a counter is out of range")
