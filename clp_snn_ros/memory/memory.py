"""A robot's memory: the learner with its lessons, their history and the open questions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.learner import Learner, Outcome, Update
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory import exchange, repairs, teaching
from clp_snn_ros.memory.asking import Asking
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import (
    ANSWERED,
    LABELLED,
    MAX_PICTURES,
    TAUGHT,
    Change,
    Lesson,
    as_floats,
)
from clp_snn_ros.memory.overview import Overview
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.replay import Replay
from clp_snn_ros.memory.runs import Batch, LabelStream
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import LessonSettings, QuestionSettings
from clp_snn_ros.memory.storage import inheritance
from clp_snn_ros.memory.storage.database import IN_MEMORY, Database, StrPath
from clp_snn_ros.memory.storage.file import (
    Revision,
    as_format_2,
    check_same_features,
    present_contents,
    require_contents,
)
from clp_snn_ros.memory.storage.learner_rows import read_state
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.teaching import Material
from clp_snn_ros.wording import plural

__all__ = ["MAX_MERGE_BYTES", "MAX_PICTURES", "Memory", "TeachingError"]

MAX_REQUEST_ID_LENGTH = 100
MAX_MERGE_BYTES = 512 * 2**20

# Seconds until what was learned in passing is saved. Commands are saved before they are answered.
LABELLED_SAVE_DELAY = 1.0
UNLABELLED_SAVE_DELAY = 30.0
_MOST_UNSAVED = 100  # Prototypes moved without a label, so that no save grows long.


class Memory(Overview):
    """Each command is all or nothing, can be undone, and returns its reply once it is on disk."""

    def __init__(
        self,
        path: StrPath | Database,
        settings: LearnerSettings,
        limits: LessonSettings | None = None,
    ) -> None:
        """Without `limits`, those hold that the file was last written with."""
        db = path if isinstance(path, Database) else Database(path, writable=True)
        super().__init__(Store(db, settings, limits))
        self._asking, self._labels = Asking(self._store), LabelStream(self._store)
        self._taught: WeakValueDictionary[int, Sample] = WeakValueDictionary()
        self._batch = Batch(self._store)
        self._moved = 0

    @classmethod
    def copy_of(cls, source: StrPath | bytes, **changes: Any) -> "Memory":
        """A memory in RAM, from a file or its bytes. Keywords replace the stored settings."""
        LearnerSettings.check_names(list(changes))
        with ExitStack() as stack, _opened(source, "The copy of the memory") as original:
            copy = stack.enter_context(closing(Database(IN_MEMORY, title=original.title)))
            inheritance.convert(original, copy)
            memory = cls(copy, replace(read_state(copy).settings, **changes))
            stack.pop_all()
        return memory

    @property
    def revision(self) -> Revision | None:
        """The change that undo would take back."""
        change = self._labels.latest_change()
        return Revision(change.id, change.description) if change else None

    def expect(self, dim: int, backbone: str) -> None:
        """Get ready for features of this kind, or refuse them."""
        learner = self._store.start(dim, backbone)
        check_same_features(learner, dim, backbone)
        learner.backbone = backbone or learner.backbone

    def warm_up(self) -> None:
        """Migrate the file, load the compiled code and prove the backend, ahead of any frame."""
        self._store.migrate()
        with Learner(8, **vars(replace(self.settings, capacity=2))) as trial:
            for learn in (trial.learn_one, trial.correct):
                learn(np.ones(8, np.float32), "trial")
            trial.predict_one(np.ones(8, np.float32))

    def tune(self, settings: LearnerSettings) -> None:
        if not self.is_blank:
            self.learner.tune(**vars(settings))
        self._store.settings = settings

    def reward(self, sample: Sample, label: str) -> Update:
        """Learn from a frame in passing. Undo takes back a whole run of such labels at once."""
        if not label:
            update = self.learner.learn_one(sample.values)
            sample.prototype = update.prototype
            self._moved += update.outcome is not Outcome.KEPT
            is_much = self._moved >= _MOST_UNSAVED
            self._store.save_within(0.0 if is_much else UNLABELLED_SAVE_DELAY)
            self._moved %= _MOST_UNSAVED
            return update
        update, lesson = self._labels.learn(sample, clean_name(label))
        self._store.save_within(LABELLED_SAVE_DELAY)
        if lesson:
            self._mark([sample], lesson.id)
        return update

    def reject(self, sample: Sample) -> Update:
        """Learn that the answer for a frame was wrong. With no name, that makes no lesson."""
        update = self.learner.reject(sample.values)
        self._store.save_within(LABELLED_SAVE_DELAY)
        return update

    def ask(
        self,
        samples: Sequence[Sample],
        question_id: int,
        limits: QuestionSettings,
        *,
        join: bool = True,
        usefulness: float = 0.0,
    ) -> Question | None:
        """File views of one unknown object under its question. None if there is nothing to ask."""
        return self._asking.ask(samples, question_id, limits, join=join, usefulness=usefulness)

    def skip(self, question_id: int, request_id: str = "") -> str:
        """Close a question without teaching anything."""
        return self._apply(lambda: self._asking.skip(question_id), request_id)

    def teach(
        self, samples: Sequence[Sample], name: str, request_id: str = "", *, source: str = TAUGHT
    ) -> str:
        def lesson() -> tuple[Lesson, str]:
            if not (usable := [sample for sample in samples if not sample.test]):
                raise TeachingError("The learner no longer holds those frames. Show it again.")
            words = _words(name, f" from {plural(len(usable), 'frame')}")
            return teaching.teach(self._store, Material.of(usable, source), name, words)

        reply, number = self._teach(lesson, request_id)
        self._mark(samples, number)
        return reply

    def add_lesson(
        self,
        name: str | None,
        views: ArrayLike,
        *,
        cue: ArrayLike | None = None,
        picture: bytes = b"",
        box: Sequence[float] | None = None,
        source: str = TAUGHT,
        time_ns: int = 0,
        batch: str = "",
        request_id: str = "",
    ) -> int:
        """Teach feature vectors, with None as background. Returns the lesson's id.

        The box is in shares of the picture. Lessons in a row with one `batch` are one change.
        """

        def lesson() -> tuple[Lesson, str]:
            label, rows = BACKGROUND if name is None else name, as_floats(views, "views")
            material = Material(rows, source, as_floats(cue, "cue"), b"", picture, box, time_ns)
            record = (
                self._labels.record if source == LABELLED else partial(self._batch.record, batch)
            )
            return teaching.teach(self._store, material, label, _words(label), record=record)

        return self._teach(lesson, request_id)[1]

    def answer(self, question_id: int, name: str | None, request_id: str = "") -> str:
        """Name the object of a question; with None, mark it as background."""

        def lesson() -> tuple[Lesson, str]:
            q = self._asking.open_question(question_id)
            shown = q.thumbnail, q.picture, q.box
            material = Material(q.views, ANSWERED, q.cue, *shown, 0, q.prototypes, q.tracks)
            if name is None:
                label, words = BACKGROUND, f"ignore question {q.id}"
            else:
                label, words = clean_name(name), f"answer question {q.id} with “{{name}}”"
            return teaching.teach(self._store, material, label, words, [q.id])

        return self._teach(lesson, request_id)[0]

    def drop(self, lessons: int | Iterable[int], request_id: str = "") -> str:
        """Make it as if these lessons had never been taught."""
        return self._apply(lambda: repairs.drop(self._store, lessons), request_id)

    def move(self, lessons: int | Iterable[int], name: str, request_id: str = "") -> str:
        """Make it as if these lessons had been taught under this name."""
        return self._apply(lambda: repairs.move(self._store, lessons, name), request_id)

    def rename(self, name: str, new_name: str, *, merge: bool = False, request_id: str = "") -> str:
        store = self._store
        return self._apply(lambda: repairs.rename(store, name, new_name, merge=merge), request_id)

    def forget(self, name: str, request_id: str = "") -> str:
        return self._apply(lambda: repairs.forget(self._store, name), request_id)

    def undo(self, revision: int = 0, request_id: str = "") -> str:
        """Take back the latest change. If a revision is given, that must be the one."""
        return self._turn(self._labels.latest_change(), "undo", revision, request_id)

    def redo(self, revision: int = 0, request_id: str = "") -> str:
        """Make the change again that was undone last. If a revision is given, that must be it."""
        return self._turn(self.redoable, "redo", revision, request_id)

    def take_back(self, revision: int, request_id: str = "") -> str:
        """Undo one change of the history, and keep those that came after it."""
        return self._apply(lambda: repairs.take_back(self._store, revision), request_id, "Undone")

    def erase(self, name: str = "", pictures: bool = False, request_id: str = "") -> str:
        """Remove dropped lessons, or else pictures, of one name or of all, for good."""
        erase = repairs.erase_pictures if pictures else repairs.erase
        reply = self._apply(lambda: erase(self._store, name), request_id)
        copies = inheritance.old_copies(self._store.file.path)
        return reply + "".join(f" The old copy {copy} is untouched." for copy in copies)

    def merge(self, data: bytes, request_id: str = "") -> str:
        """Add what another robot learned, given the bytes of its memory file."""

        def change() -> str:
            if len(data) > MAX_MERGE_BYTES:
                limit = MAX_MERGE_BYTES >> 20
                raise TeachingError(f"A memory to merge may have {limit} MiB at most.")
            with _opened(bytes(data), "The memory to merge") as file, as_format_2(file) as db:
                theirs, state = Ledger(db), replace(read_state(db), integer_names=())
                self.expect(state.dim, state.backbone)
                return exchange.merge(self._store, theirs, state)

        return self._apply(change, request_id)

    def export(self) -> bytes:
        """A file for another robot: the lessons that stand, without questions or history."""
        return exchange.export(self._ledger, self.learner.state())

    def backup(self) -> bytes:
        """A file with everything."""
        self._store.write()
        return self._store.db.to_bytes()

    def save_as(self, path: StrPath) -> None:
        """Write everything to another file, all or nothing. It replaces a memory of this kind."""
        self._store.write()
        with closing(Database(path, writable=True)) as target:
            if target.format:
                state = present_contents(target).state
                check_same_features(state, self.learner.dim, self.backbone)
                inheritance.migrate(target)
            target.become(self._store.db)

    def save(self, *, only_if_due: bool = False) -> None:
        """Write what has been learned in passing."""
        self._store.save(only_if_due=only_if_due)

    def close(self) -> None:
        self._store.close()

    @contextmanager
    def replaying(self, replay: Replay) -> Iterator[None]:
        """Have commands use this replay. If it has a time limit, they may raise `Unfinished`."""
        self._store.replay = replay
        try:
            yield
        finally:
            self._store.replay = None

    def _turn(self, change: Change | None, verb: str, revision: int, request_id: str) -> str:
        def turn() -> str:
            if change is None:
                raise TeachingError(f"There is nothing to {verb}.")
            if revision and revision != change.id:
                raise TeachingError(f"The latest change is now another one: {change.description}.")
            return repairs.turn(self._store, change)

        return self._apply(turn, request_id, f"{verb.title()}ne")

    def _apply(self, change: Callable[[], str], request_id: str, verb: str = "Done") -> str:
        reply = self._once(lambda: (f"{verb}: {change()}.", 0), request_id)[0]
        for sample in self._taught.values():  # A frame whose lesson is gone can be labelled anew.
            lesson = self._ledger.lessons.get(sample.lesson)
            sample.labelled = bool(lesson and not lesson.dropped)
        return reply

    def _teach(self, teach: Callable[[], tuple[Lesson, str]], request_id: str) -> tuple[str, int]:
        def change() -> tuple[str, int]:
            lesson, description = teach()
            return f"Done: {description}.", lesson.id

        return self._once(change, request_id)

    def _once(self, change: Callable[[], tuple[str, int]], request_id: str) -> tuple[str, int]:
        """Run a change that returns its reply and lesson, and commit it or take it back."""
        if len(request_id) > MAX_REQUEST_ID_LENGTH:
            raise TeachingError(f"A request id may have {MAX_REQUEST_ID_LENGTH} characters.")
        if known := self._ledger.replies.get(request_id):
            return known.text, known.lesson
        with self._store.command():
            reply = change()
            if request_id:
                self._ledger.remember(request_id, *reply)
        return reply

    def _mark(self, samples: Iterable[Sample], lesson: int) -> None:
        for sample in samples:
            sample.labelled, sample.lesson = True, lesson
            self._taught[id(sample)] = sample


def _words(name: str, rest: str = "") -> str:
    return ("ignore a view" if name == BACKGROUND else "teach “{name}”") + rest


@contextmanager
def _opened(source: StrPath | bytes, title: str) -> Iterator[Database]:
    opened = (
        Database.holding(source, title) if isinstance(source, bytes) else closing(Database(source))
    )
    with opened as db:
        require_contents(db)
        yield db
