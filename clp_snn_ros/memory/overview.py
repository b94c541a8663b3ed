"""What can be read from a memory. Nothing here changes it."""

from collections.abc import Callable
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.locking import synchronized
from clp_snn_ros.memory import erasing, groups
from clp_snn_ros.memory.batches import change_of
from clp_snn_ros.memory.compatibility import mode_of
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.forgotten import forgotten_in
from clp_snn_ros.memory.hints import Hint, find_hints
from clp_snn_ros.memory.history import Change
from clp_snn_ros.memory.ledger import Conflict, Ledger, Reply
from clp_snn_ros.memory.lessons import (
    Forgotten,
    Ids,
    Lesson,
    LessonDetail,
    albums_of,
    checked_ids,
    in_order,
    unit,
)
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import StoredPicture, summed
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage.file import pictures_in
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.verbs import verb

T = TypeVar("T")


@synchronized
class Overview:
    def __init__(self, store: Store) -> None:
        self.lock = RLock()  # Each call holds it. Hold it yourself to make several calls one.
        self._store = store
        self._cache: dict[str, tuple[int, Any]] = {}
        self._cue_sums: dict[str, tuple[list[Lesson], Floats]] = {}  # The last ones, and of what.

    @property
    def settings(self) -> LearnerSettings:
        return self._store.settings

    @property
    def limits(self) -> LessonSettings:
        return self._ledger.limits

    @property
    def old_copy(self) -> Path | None:
        """Where the file of an older format is kept, if this memory has migrated it."""
        return self._store.old_copy

    @property
    def is_blank(self) -> bool:
        """True until the first features show how long the vectors are."""
        return self._store.is_blank

    @property
    def learner(self) -> Learner:
        return self._store.learner

    @property
    def backbone(self) -> str:
        return "" if self.is_blank else self.learner.backbone

    @property
    def mode(self) -> str:
        """Whether it was taught on whole frames or in scenes; empty if nobody has said."""
        return self._ledger.mode or mode_of(self.backbone)

    @property
    def robot(self) -> str:
        """The name that its lessons and changes bear."""
        return self._ledger.robot

    @property
    def objects(self) -> dict[str, int]:
        """The known objects with their numbers of prototypes."""
        names = {} if self.is_blank else self.learner.names
        return {name: count for name, count in names.items() if name != BACKGROUND}

    @property
    def questions(self) -> list[Question]:
        """The open ones. The one seen least recently comes first."""
        return self._ledger.open_questions

    @property
    def lapsed(self) -> int:
        """How many questions have given way to others, unanswered."""
        return self._ledger.lapsed

    @property
    def version(self) -> int:
        """It differs whenever a lesson, a group or a conflict has changed."""
        return self._ledger.version

    @property
    def history(self) -> list[Change]:
        """Oldest first."""
        return list(self._ledger.history.changes.values())

    @property
    def redoable(self) -> Change | None:
        undone = (change for change in self.history if change.undone)
        return max(undone, key=lambda change: change.undone, default=None)

    @property
    def forgotten(self) -> list[Forgotten]:
        """The objects that a standing change has taken away, and that it can bring back."""
        return [row for row, _ in forgotten_in(self._ledger)]

    @property
    def albums(self) -> dict[str, tuple[int, ...]]:
        """For each object, the ids of its latest thumbnails."""
        return self._cached("albums", lambda: albums_of(self._ledger.live))

    @property
    def pictures(self) -> dict[str, tuple[StoredPicture, ...]]:
        """The same, read from the file."""
        return pictures_in(self._ledger)

    def lessons(self, name: str | None = None) -> list[Lesson]:
        """Those that stand, of one object or of all, oldest first."""
        lessons = self._ledger.live
        if name is None:
            return lessons
        names = {n for n in {lesson.name for lesson in lessons} if name_key(n) == name_key(name)}
        return [lesson for lesson in lessons if lesson.name in names]

    @verb
    def details(self, lessons: Ids) -> list[LessonDetail]:
        """Of those of these lessons that are in the file, dropped or not."""
        found = (self._ledger.lessons.get(number) for number in checked_ids(lessons))
        return [LessonDetail.of(lesson) for lesson in found if lesson]

    @verb
    def dropped(self) -> list[LessonDetail]:
        """The lessons that can still be brought back, or erased."""
        return [
            LessonDetail.of(lesson) for lesson in self._ledger.lessons.values() if lesson.dropped
        ]

    @verb
    def same_frame(self, name: str = "", lessons: Ids = ()) -> erasing.Holders:
        """What else shows the frames that `erase` would remove, given the same."""
        return erasing.holders(self._ledger, erasing.targets(self._ledger, name, lessons))

    @verb
    def groups(self) -> dict[str, list[str]]:
        """Each group with the names of its objects."""
        found = self._cached("groups", lambda: groups.groups_in(self._ledger))
        return {group: list(names) for group, names in found.items()}

    @verb
    def members(self, name: str) -> list[str]:
        """The objects that a name stands for: its own, or else those of its group."""
        spelling = None if self.is_blank else self.learner.spelling(name)
        return [spelling] if spelling else groups.members(self.groups(), name)

    @verb
    def conflicts(self) -> list[Conflict]:
        """Where two robots changed the same thing, and which change holds. Oldest first."""
        listed = (conflict for conflict in self._ledger.conflicts.values() if conflict.text)
        return sorted(listed, key=lambda conflict: conflict.time_ns)

    @verb
    def batch_change(self, batch: str) -> int:
        """The id of the change that a batch of lessons is in the history, or 0."""
        change = change_of(self._ledger, batch)
        return change.id if change else 0

    @verb
    def closed_by(self, question_id: int) -> str:
        """The description of the change that closed a question; empty if none did."""
        closing = (c for c in self.history if question_id in c.questions and not c.undone)
        return next((change.description for change in closing), "")

    def name_of(self, lesson_id: int) -> str | None:
        """The present name of a lesson's object. None if that is forgotten or ignored."""
        lesson = self._ledger.lessons.get(lesson_id)
        is_named = lesson and lesson.name != BACKGROUND
        return self.learner.spelling(lesson.name) if lesson and is_named else None

    def nearest_lesson(self, name: str, view: Floats | None = None) -> int:
        """The id of the object's lesson that is most like a view, or its first; 0 for no object."""
        lessons = self.lessons(name)
        if view is not None:
            lessons.sort(key=lambda lesson: -float(unit(lesson.centre) @ view))
        return lessons[0].id if lessons else 0

    def views(self, lesson_id: int) -> Floats:
        if lesson_id not in self._ledger.lessons:
            raise TeachingError(f"There is no lesson {lesson_id}.")
        return self._ledger.views(self._ledger.lessons[lesson_id])

    @verb
    def picture(self, picture_id: int) -> bytes:
        """A JPEG of a lesson or an open question; empty if there is none with this id."""
        asked = (q.picture or q.thumbnail for q in self.questions if q.picture_id == picture_id)
        return self._ledger.picture(picture_id) or next(asked, b"")

    def cues(self) -> dict[str, Floats]:
        """For each name, the sum of its lessons' cues. The same object until a lesson changes."""
        return self._cached("cues", self._sum_cues)

    def hints(self) -> list[Hint]:
        return find_hints(self.lessons(), self.settings.threshold)

    def reply_to(self, request_id: str) -> Reply | None:
        """What a request was answered with, if it has been applied."""
        return self._ledger.replies.get(request_id)

    @property
    def _ledger(self) -> Ledger:
        return self._store.ledger

    def _sum_cues(self) -> dict[str, Floats]:
        cued: dict[str, list[Lesson]] = {}
        for lesson in in_order(self._ledger.live):
            if lesson.cue.size:
                cued.setdefault(lesson.name, []).append(lesson)
        old, self._cue_sums = self._cue_sums, {}
        for name, its in cued.items():
            is_same = name in old and old[name][0] == its
            self._cue_sums[name] = old[name] if is_same else (its, summed([x.cue for x in its]))
        return {name: cue for name, (_, cue) in self._cue_sums.items()}

    def _cached(self, key: str, work_out: Callable[[], T]) -> T:
        if self._cache.get(key, (0,))[0] != self.version:
            self._cache[key] = self.version, work_out()
        value: T = self._cache[key][1]
        return value
