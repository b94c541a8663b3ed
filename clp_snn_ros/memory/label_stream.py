"""Labels that stream in from a topic, frame by frame."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clp_snn_ros.learning.learner import Update
from clp_snn_ros.memory import entries, teaching
from clp_snn_ros.memory.history import TEACHING, Change, Moves
from clp_snn_ros.memory.lessons import LABELLED, MAX_VIEWS, Lesson, centre_of
from clp_snn_ros.memory.samples import Sample, summed
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.teaching import Material

PAUSE = 5.0  # Seconds without a label that end a lesson, and a run of them.


class LabelStream:
    """A run of labels is one change, and stays where it began in the history.

    So what an operator does meanwhile is the first to be undone. If a run is undone while it
    lasts, its rest is a change that undo turns to last.
    """

    def __init__(self, store: Store) -> None:
        self._passed_over = 0  # The id of such a change.
        self._store = store
        self._change = 0
        self._heard = -math.inf

    def learn(self, sample: Sample, name: str) -> tuple[Update, Lesson | None]:
        """Learn a frame at once, and add it to the lesson that is growing for its name."""
        store, now = self._store, time.monotonic()
        key = store.learner.spelling(name) or name, sample.camera
        number, heard = store.growing.get(key, (0, now))
        lesson = store.ledger.lessons.get(number)
        if lesson and (now - heard > PAUSE or lesson.views >= MAX_VIEWS or lesson.label != key[0]):
            lesson = None
        material = Material.of([sample], LABELLED)
        material = teaching.checked(store, replace(material, picture=b"") if lesson else material)

        update = store.learner.learn_one(sample.values, name)
        if (spelling := store.learner.spelling(name)) is None:
            return update, None
        if lesson:
            views = np.concatenate([store.ledger.views(lesson), material.views])
            grown = replace(lesson, cue=summed([lesson.cue, sample.cue]), centre=centre_of(views))
            lesson = store.ledger.put(grown, views)
        else:
            lesson = teaching.keep(store, material, spelling, streamed=True)
            self.record("", entries.taught(lesson))
            store.growing = {k: run for k, run in store.growing.items() if now - run[1] <= PAUSE}
        store.growing[spelling, sample.camera], self._heard = (lesson.id, now), now
        return update, lesson

    def growing(self) -> set[int]:
        """The digests of the lessons that may yet get more views."""
        lessons, now = self._store.ledger.lessons, time.monotonic()
        numbers = (number for number, heard in self._store.growing.values() if now - heard <= PAUSE)
        return {lessons[number].digest for number in numbers if number in lessons}

    def latest_change(self) -> Change | None:
        """The one that undo would take back."""
        done = self._store.ledger.history.undoable()
        is_running = time.monotonic() - self._heard <= PAUSE
        others = [change for change in done if not (is_running and change.id == self._passed_over)]
        return (others or done)[-1] if done else None

    def record(self, _: str, moves: Moves, closed: Sequence[int] = ()) -> None:
        """Enter new lessons in the history as part of the run."""
        history, now = self._store.ledger.history, time.monotonic()
        run, is_running = history.changes.get(self._change), now - self._heard <= PAUSE
        self._heard = now
        if is_running and run and not run.undone:
            history.extend(run, moves, closed)
            return
        words = "teach from the label topic"
        self._change = history.record(words, moves, closed, kind=TEACHING, keep_redo=True).id
        self._passed_over = self._change if is_running else 0
