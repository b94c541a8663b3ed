"""A learner and a ledger, kept in step with each other and with their file."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory import bounds
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson
from clp_snn_ros.memory.replay import Replay, Unfinished, renamed, without_worker
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage import inheritance
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.learner_rows import (
    PRESENT,
    Differences,
    count_names,
    delete_state,
    read_state,
    write_state,
)

_REPLAY_GAP = 1.0  # Seconds within which an unfinished replay is expected to go on.


class Store:
    def __init__(
        self, db: Database, settings: LearnerSettings, limits: LessonSettings | None
    ) -> None:
        """It takes over the database, and closes it."""
        self.file, self.settings, self._limits = db, settings, limits
        self.old_copy: Path | None = None  # Where `migrate` has kept the file of format 1.
        # For a name and a camera, the lesson that labels are adding to, and when they last did.
        self.growing: dict[tuple[str, str], tuple[int, float]] = {}
        self.replay: Replay | None = None  # If set, repairs use this one.
        self._learner: Learner | None = None
        self._differences: Differences | None = None
        self._save_by = math.inf
        self._editing = False
        self._replayed_at = -math.inf
        with ExitStack() as stack:
            stack.callback(db.close)
            # A file of format 1 stays as it is until there is something to write.
            self.db = inheritance.converted(db) if db.format == 1 else db
            stack.callback(self.db.close)
            stack.callback(self._close_learner)
            self._load()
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
            self._learner = Learner(dim, backbone=backbone, **vars(self.settings))
        return self._learner

    @contextmanager
    def command(self) -> Iterator[None]:
        """What follows `edit` is on disk at the end, or else is taken back."""
        try:
            yield
            if self._editing:
                self.write()
        except BaseException:
            if self._editing:
                questions = self.ledger.questions
                self._load()
                self.ledger.questions.update(questions)  # Their pictures may be in RAM only.
            raise
        finally:
            self._editing = False

    def edit(self) -> None:
        """Call it before a command changes anything, so that the file is what to go back to."""
        if not self._editing:
            self.save()
            self._editing = True

    def replayed(self, lessons: Sequence[Lesson], *, at_once: bool = False) -> LearnerState:
        """What the learner would know had it been given these lessons. Nothing changes."""
        try:
            replay = Replay() if at_once or self.replay is None else self.replay
            return replay.state(self.ledger, lessons, self.learner, self._stop_growing)
        except Unfinished:
            self._replayed_at = time.monotonic()
            raise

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
            self.old_copy = inheritance.migrate(self.file, scratch)
            self.db = self.ledger.db = self.file
            if self._differences:
                self._differences.db = self.file
            scratch.close()

    def write(self) -> None:
        self.migrate()
        db, learner = self.db, self.learner
        if time.monotonic() > self._replayed_at + _REPLAY_GAP:  # Or it would have to start again.
            bounds.enforce(self.ledger)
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
            self.save()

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

    def _load(self) -> None:
        self.growing, self._differences = {}, None
        with self.db.reading():
            self.ledger = Ledger(self.db)
            self.ledger.limits = self._limits or self.ledger.limits
            if self.db.format:
                state = replace(read_state(self.db), integer_names=())
            elif self._learner is not None:
                with Learner(self._learner.dim, **vars(without_worker(self.settings))) as blank:
                    state = blank.state()
            else:
                return
        self.start(state.dim, state.backbone).restore(state)
        if self.db.format:
            with self.db.reading():
                self._differences = Differences(self.db, self.learner, state.readout)
