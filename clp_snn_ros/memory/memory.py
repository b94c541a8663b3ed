"""A robot's memory: the learner with its lessons, their history and the open questions."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.learner import Learner, Outcome, Update
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.locking import synchronized
from clp_snn_ros.memory import batches, correcting, repairs, teaching
from clp_snn_ros.memory.asking import Asking
from clp_snn_ros.memory.compatibility import settings_for
from clp_snn_ros.memory.copying import MAX_MERGE_BYTES, Copying, opened
from clp_snn_ros.memory.correcting import Correction
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.lessons import (
    ANSWERED,
    LABELLED,
    MAX_PICTURES,
    TAUGHT,
    Ids,
    Lesson,
    as_floats,
    checked_name,
    quoted,
)
from clp_snn_ros.memory.place_table import PlaceTable
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import LessonSettings, QuestionSettings
from clp_snn_ros.memory.storage import migration
from clp_snn_ros.memory.storage.database import IN_MEMORY, Database, StrPath
from clp_snn_ros.memory.storage.learner_rows import read_state
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.teaching import Material, Side
from clp_snn_ros.memory.verbs import VERBS, verb
from clp_snn_ros.wording import plural

__all__ = ["MAX_MERGE_BYTES", "MAX_PICTURES", "VERBS", "Memory", "TeachingError"]

# Seconds until what was learned in passing is saved. Commands are saved before they are answered.
LABELLED_SAVE_DELAY = 1.0
UNLABELLED_SAVE_DELAY = 30.0
_MOST_UNSAVED = 100  # Prototypes moved without a label, so that no save grows long.


@synchronized
class Memory(Copying):
    """Each command is all or nothing, can be undone, and returns its reply once it is on disk.

    Threads may share it. Here is how it learns; its bases read, mend and copy it.
    """

    def __init__(
        self,
        path: StrPath | Database,
        settings: LearnerSettings,
        limits: LessonSettings | None = None,
        *,
        robot: str = "",
        mode: str = "",
    ) -> None:
        """Without `limits` or a `robot`'s name, those hold that the file was last written with.

        Given a `mode`, a blank memory takes no features of the other one.
        """
        db = path if isinstance(path, Database) else Database(path, writable=True)
        super().__init__(Store(db, settings, limits, robot))
        self._store.mode = mode
        self.places = PlaceTable(self._store, self.lock)
        self._asking = Asking(self._store)
        self._moved = 0

    @classmethod
    def copy_of(cls, source: StrPath | bytes, *, robot: str = "", **changes: Any) -> "Memory":
        """A memory in RAM, from a file or its bytes. Keywords replace the stored settings."""
        LearnerSettings.check_names(list(changes))
        with ExitStack() as stack, opened(source, "The copy of the memory") as original:
            copy = stack.enter_context(closing(Database(IN_MEMORY, title=original.title)))
            migration.convert(original, copy)
            memory = cls(copy, replace(read_state(copy).settings, **changes), robot=robot)
            stack.pop_all()
        return memory

    def warm_up(self) -> None:
        """Migrate the file, load the compiled code and prove the backend, ahead of any frame."""
        self._store.migrate()
        with Learner(8, **vars(replace(self.settings, capacity=2))) as trial:
            for learn in (trial.learn_one, trial.correct):
                learn(np.ones(8, np.float32), "trial")
            trial.predict_one(np.ones(8, np.float32))

    def tune(self, settings: LearnerSettings) -> None:
        if not self.is_blank:
            settings = settings_for(self.backbone, settings)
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

    @verb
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
            material = teaching.checked(self._store, Material.of(usable, source))
            return teaching.teach(self._store, material, name, words)

        reply, number = self._teach(lesson, request_id)
        self._mark(samples, number)
        return reply

    @verb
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
        file_name: str = "",
        sides: Sequence[Side] = (),
        request_id: str = "",
    ) -> int:
        """Teach feature vectors, with None as background. Returns the lesson's id.

        The box is in shares of the picture, and `sides` are further pictures with their boxes.
        Lessons with one `batch` are one change. What has been taught already is not added again.
        """

        def change() -> tuple[str, int]:
            label, store = BACKGROUND if name is None else checked_name(name), self._store
            material = self._material(views, cue, picture, box, source, time_ns, file_name, sides)
            record: teaching.Recorder = partial(batches.record, self._ledger, batch)
            if source == LABELLED:
                record = self._labels.record
            elif same := teaching.taught_already(store, material, label):
                store.edit()
                return f"Nothing new: that is lesson {same.id} of {quoted(same.name)}.", same.id
            lesson, words = teaching.teach(store, material, label, _words(label), record=record)
            return f"Done: {words}.", lesson.id

        return self._once(change, request_id)[1]

    @verb
    def correct(
        self,
        name: str | None,
        views: ArrayLike,
        *,
        cue: ArrayLike | None = None,
        picture: bytes = b"",
        box: Sequence[float] | None = None,
        seen: str | None = None,
        ask: bool = False,
        lessons: Ids | None = None,
        request_id: str = "",
    ) -> Correction:
        """Teach as `add_lesson` does, and move the lessons that give this object another name.

        ask: If there is doubt, change nothing, and return the doubtful lessons.
        seen: The name that the operator saw. If it has another by now, that is a doubt too.
        lessons: Those to move, once the operator has chosen.
        """
        results = []

        def change() -> tuple[str, int]:
            label = BACKGROUND if name is None else checked_name(name)
            material = self._material(views, cue, picture, box, TAUGHT)
            results.append(correcting.correct(self._store, material, label, seen, ask, lessons))
            return results[0].reply, results[0].lesson

        reply, number = self._once(change, request_id)
        return results[0] if results else Correction(number, [], [], "", reply)

    @verb
    def redraw(
        self,
        lesson: int,
        views: ArrayLike,
        box: Sequence[float],
        *,
        cue: ArrayLike | None = None,
        request_id: str = "",
    ) -> int:
        """Put a lesson with another box of the same picture in a lesson's place. Returns its id."""

        def change() -> tuple[Lesson, str]:
            [old] = repairs.chosen(self._ledger, [lesson])
            if old.inherited or not old.picture_bytes:
                raise TeachingError(f"Lesson {old.id} has no whole picture to draw a box in.")
            facts = old.source, old.time_ns, old.file_name
            material = self._material(views, cue, self.picture(old.picture), box, *facts)
            words = f"redraw lesson {old.id} of {{name}}"
            return teaching.teach(self._store, material, old.name, words, replaced=[old])

        return self._teach(change, request_id)[1]

    @verb
    def answer(self, question_id: int, name: str | None, request_id: str = "") -> str:
        """Name the object of a question; with None, mark it as background."""

        def lesson() -> tuple[Lesson, str]:
            q = self._asking.open_question(question_id)
            shown = q.thumbnail, q.picture, q.box
            material = Material(q.views, ANSWERED, q.cue, *shown, 0, q.prototypes, q.tracks)
            material = teaching.checked(self._store, material)
            if name is None:
                label, words = BACKGROUND, f"ignore question {q.id}"
            else:
                label, words = clean_name(name), f"answer question {q.id} with {{name}}"
            return teaching.teach(self._store, material, label, words, [q.id])

        return self._teach(lesson, request_id)[0]

    def save(self, *, only_if_due: bool = False) -> None:
        """Write what has been learned in passing."""
        self._store.save(only_if_due=only_if_due)

    def close(self) -> None:
        self._store.close()

    def _material(
        self,
        views: ArrayLike,
        cue: ArrayLike | None,
        picture: bytes,
        box: Sequence[float] | None,
        source: str,
        time_ns: int = 0,
        file_name: str = "",
        sides: Sequence[Side] = (),
    ) -> Material:
        given = as_floats(views, "views"), source, as_floats(cue, "cue"), b"", picture, box, time_ns
        return teaching.checked(self._store, Material(*given, file_name=file_name, sides=sides))

    def _teach(self, teach: Callable[[], tuple[Lesson, str]], request_id: str) -> tuple[str, int]:
        def change() -> tuple[str, int]:
            lesson, description = teach()
            return f"Done: {description}.", lesson.id

        return self._once(change, request_id)


def _words(name: str, rest: str = "") -> str:
    return ("ignore a view" if name == BACKGROUND else "teach {name}") + rest
