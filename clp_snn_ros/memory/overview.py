"""What can be read from a memory. Nothing here changes it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.hints import Hint, find_hints
from clp_snn_ros.memory.ledger import Ledger, Reply
from clp_snn_ros.memory.lessons import Change, Forgotten, Lesson
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import Picture
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.store import Store

T = TypeVar("T")


class Overview:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._cache: dict[str, tuple[int, Any]] = {}

    @property
    def settings(self) -> LearnerSettings:
        return self._store.settings

    @property
    def limits(self) -> LessonSettings:
        return self._ledger.limits

    @property
    def old_copy(self) -> Path | None:
        """Where the file of format 1 is kept, if this memory has migrated it."""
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
        """It differs whenever a lesson has changed."""
        return self._ledger.version

    @property
    def history(self) -> list[Change]:
        """Oldest first."""
        return list(self._ledger.changes.values())

    @property
    def redoable(self) -> Change | None:
        undone = (change for change in self.history if change.undone)
        return max(undone, key=lambda change: change.undone, default=None)

    @property
    def forgotten(self) -> list[Forgotten]:
        """The objects that a standing change has taken away, and that it can bring back."""
        lessons, found = self._ledger.lessons, dict[str, Forgotten]()
        for change in self.history:
            if change.undone or change.only_adds:
                continue
            gone: dict[str, list[Lesson]] = {}
            for number, (before, after) in change.moves.items():
                if before and not after and lessons[number].dropped:
                    gone.setdefault(before, []).append(lessons[number])
            for name, its in gone.items():
                if name != BACKGROUND and not self.learner.spelling(name):
                    count = len(its) + (found[name].lessons if name in found else 0)
                    thumbnail = its[-1].thumbnail
                    found[name] = Forgotten(name, change.time_ns, count, thumbnail, change.id)
        return list(found.values())

    @property
    def albums(self) -> dict[str, tuple[int, ...]]:
        """For each object, the ids of its latest thumbnails."""
        return self._cached("albums", self._ledger.albums)

    @property
    def pictures(self) -> dict[str, tuple[Picture, ...]]:
        """The same, read from the file."""
        return self._ledger.pictures()

    def lessons(self, name: str | None = None) -> list[Lesson]:
        """Those that stand, of one object or of all, oldest first."""
        lessons = self._ledger.live
        if name is None:
            return lessons
        names = {n for n in {lesson.name for lesson in lessons} if name_key(n) == name_key(name)}
        return [lesson for lesson in lessons if lesson.name in names]

    def views(self, lesson_id: int) -> Floats:
        if lesson_id not in self._ledger.lessons:
            raise TeachingError(f"There is no lesson {lesson_id}.")
        return self._ledger.views(self._ledger.lessons[lesson_id])

    def picture(self, picture_id: int) -> bytes:
        """A JPEG of a lesson or an open question; empty if there is none with this id."""
        asked = (q.picture or q.thumbnail for q in self.questions if q.picture_id == picture_id)
        return self._ledger.picture(picture_id) or next(asked, b"")

    def cues(self) -> dict[str, Floats]:
        """For each name, the sum of its lessons' cues. The same object until a lesson changes."""
        return self._cached("cues", self._ledger.cues)

    def hints(self) -> list[Hint]:
        return find_hints(self.lessons(), self.settings.threshold)

    def reply_to(self, request_id: str) -> Reply | None:
        """What a request was answered with, if it has been applied."""
        return self._ledger.replies.get(request_id)

    @property
    def _ledger(self) -> Ledger:
        return self._store.ledger

    def _cached(self, key: str, work_out: Callable[[], T]) -> T:
        if self._cache.get(key, (0,))[0] != self.version:
            self._cache[key] = self.version, work_out()
        value: T = self._cache[key][1]
        return value
