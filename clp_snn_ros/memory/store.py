"""A learner and a ledger, kept in step with each other and with their file."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from clp_snn_ros.learning.input_layer import InputLayer
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import name_key
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory import bounds, entries, relearning
from clp_snn_ros.memory.compatibility import mode_of, settings_for
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, checked_line, in_order
from clp_snn_ros.memory.relearning import Relearning, Source, Unfinished, renamed, without_worker
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage import migration
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.learner_rows import (
    PRESENT,
    Differences,
    count_names,
    delete_state,
    read_state,
    write_state,
)

T = TypeVar("T")

_REPLAY_GAP = 1.0  # Seconds within which an unfinished replay is expected to go on.


class Store:
    def __init__(
        self, db: Database, settings: LearnerSettings, limits: LessonSettings | None, robot: str
    ) -> None:
        """It takes over the database, and closes it."""
        self.file, self.settings, self._limits = db, settings, limits
        self._robot, self._closed = checked_line(robot), False
        self.has_peers = False
        self.mode = ""  # That a blank memory is meant for.
        self.old_copy: Path | None = None  # Where `migrate` has kept the file of an older format.
        # For a name and a camera, the lesson that labels are adding to, and when they last did.
        self.growing: dict[tuple[str, str], tuple[int, float]] = {}
        self.replay: Relearning | None = None  # If set, repairs use this one.
        self._learner: Learner | None = None
        self._differences: Differences | None = None
        self._save_by = math.inf
        self.is_editing = False
        self._replayed_at = -math.inf
        with ExitStack() as stack:
            stack.callback(db.close)
            # A file of an older format stays as it is until there is something to write.
            self.db = migration.converted(db) if migration.is_old(db) else db
            stack.callback(self.db.close)
            stack.callback(self._close_learner)
            self.load()
            self._resources = stack.pop_all()

    @property
    def is_blank(self) -> bool:
        return self._learner is None

    @property
    def learner(self) -> Learner:
        if self._learner is None:
            raise TeachingError("The memory is empty, and no camera frame has arrived yet.")
        return self._learner

    def start(self, dim: int, backbone: str) -> Learner:
        if self._learner is None:
            self.settings = settings_for(backbone, self.settings)
            self._learner = Learner(dim, backbone=backbone, **vars(self.settings))
        return self._learner

    @contextmanager
    def command(self) -> Iterator[None]:
        """What follows `edit` is on disk at the end, or else is taken back."""
        self._check_open()
        try:
            yield
            if self.is_editing:
                self.write()
        except BaseException:
            if self.is_editing:
                questions = self.ledger.questions
                self.load()
                self.ledger.questions.update(questions)  # Their pictures may be in RAM only.
            raise
        finally:
            self.is_editing = False

    def edit(self) -> None:
        """Call it before a command changes anything, so that the file is what to go back to."""
        if not self.is_editing:
            self.save()
            self.is_editing = True

    def memo(self, key: str, work_out: Callable[[], T]) -> T:
        """Keep a value from one slice of a command to the next, unless the ledger changes."""
        memo = self.replay.memo if self.replay else {}
        if memo.get(key, (0,))[0] != self.ledger.version:
            memo[key] = self.ledger.version, work_out()
        value: T = memo[key][1]
        return value

    def relearn(
        self, lessons: Sequence[Lesson], source: Source | None = None, *, keep_unnamed: bool = True
    ) -> None:
        """Make the learner what those of these lessons that stand would teach it.

        Call it before the ledger changes. If it raises `Unfinished`, nothing has changed.
        """
        source, lessons = source or self.ledger, in_order(lessons)
        before = in_order(self.ledger.lessons.values())
        if take := relearning.shortcut(source, before, lessons):
            self.edit()
            take(self.learner)
        elif take := relearning.by_name(self.learner, self.ledger, source, before, lessons):
            self.reshape(take)
        else:
            try:
                state = (self.replay or Relearning()).state(
                    source, lessons, self.learner, self._stop_growing
                )
            except Unfinished:
                self._replayed_at = time.monotonic()
                raise
            if keep_unnamed:
                state = relearning.with_unnamed(state, self.learner.state())
            self.reshape(lambda learner: learner.restore(state))
        if not all(map(self.learner.spelling, {lesson.name for lesson in lessons})):
            raise no_room()

    def reshape(self, change: Callable[[Learner], object]) -> None:
        """Change the learner by other means than learning. It will be written whole."""
        self.edit()
        self._differences = None
        self.growing.clear()
        change(self.learner)

    def save_within(self, seconds: float) -> None:
        self._save_by = min(self._save_by, time.monotonic() + seconds)

    def save(self, *, only_if_due: bool = False) -> None:
        if self._save_by <= time.monotonic() if only_if_due else self._save_by < math.inf:
            self.write()

    def migrate(self) -> None:
        if (scratch := self.db) is not self.file:
            self.old_copy = migration.migrate(self.file, scratch)
            self.db = self.ledger.db = self.file
            if self._differences:
                self._differences.db = self.file
            scratch.close()

    def write(self) -> None:
        self._check_open()
        self.migrate()
        db, learner = self.db, self.learner
        self.ledger.mode = self.ledger.mode or mode_of(learner.backbone)
        if time.monotonic() > self._replayed_at + _REPLAY_GAP:  # Or it would have to start again.
            bounds.enforce(self.ledger)
        entries.tidy(self.ledger)
        differences, self._differences = self._differences, None
        with db.writing():
            self.ledger.write()
            if differences and differences.suffice:
                differences.write()
            else:
                differences = self._write_whole(learner)
        self.ledger.written()
        self._differences, self._save_by = differences, math.inf

    def close(self) -> None:
        with self._resources:
            try:
                self.save()
            finally:
                self._closed, self._save_by = True, math.inf

    def _check_open(self) -> None:
        if self._closed:
            raise TeachingError("The memory has been closed. Open it again to change it.")

    def _close_learner(self) -> None:
        if self._learner is not None:
            self._learner.close()

    def _write_whole(self, learner: Learner) -> Differences:
        state, inherited = learner.state(), self.ledger.inherited
        for number in inherited:
            names = self.ledger.origins(number)
            if number in self.ledger.new_states or len(names) < count_names(self.db, number):
                write_state(self.db, number, renamed(self.ledger.state(number), names))
        write_state(self.db, PRESENT, state, base=next(iter(inherited), 0))
        for (number,) in self.db.sql.execute("SELECT id FROM learners").fetchall():
            if number != PRESENT and number not in inherited:
                delete_state(self.db, number)
        return Differences(self.db, learner, state.readout)

    def _stop_growing(self, lesson: Lesson) -> None:
        self.growing = {key: run for key, run in self.growing.items() if run[0] != lesson.id}

    def load(self) -> None:
        """Become what the file holds."""
        self.growing, self._differences = {}, None
        with self.db.reading():
            self.ledger = Ledger(self.db)
            self.ledger.limits = self._limits or self.ledger.limits
            self.ledger.robot = self._robot or self.ledger.robot
            if self.db.format:
                state = replace(read_state(self.db), integer_names=())
            elif self._learner is not None:
                with Learner(self._learner.dim, **vars(without_worker(self.settings))) as blank:
                    state = blank.state()
            else:
                return
        # An earlier release told apart some spellings that are now one name.
        usual = {name_key(name): name for name in sorted(state.names)}
        distinct = renamed(state, {name: usual[name_key(name)] for name in state.names})
        self.start(state.dim, state.backbone).restore(distinct)
        if distinct is not state:
            for lesson in self.ledger.restated({}):
                self.ledger.put(lesson)
        if InputLayer.is_in(state) != (self.settings.readout == "whitened"):
            lessons = in_order(self.ledger.live)  # They were learned by another network.
            self.learner.restore(Relearning().state(self.ledger, lessons, self.learner))
        elif distinct is state and self.db.format:
            with self.db.reading():
                self._differences = Differences(self.db, self.learner, state.readout)


def no_room() -> TeachingError:
    return TeachingError(
        "No prototype could be given to the new name. Forget an object or raise capacity; "
        "under the rule 'paper', a name that only ever misses gets none."
    )
