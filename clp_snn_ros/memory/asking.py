"""Opening, joining and skipping questions."""

import time
from collections.abc import Sequence
from dataclasses import replace

from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.lessons import checked_box
from clp_snn_ros.memory.questions import Question, question_about_same_object
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.memory.store import Store

SKIP_SECONDS = 600.0  # For so long out of sight, a skipped object is not asked about.
_GROWTH_SAVE_DELAY = 1.0


class Asking:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._skipped: dict[int, tuple[Question, float]] = {}  # With the time last seen.

    def ask(
        self,
        samples: Sequence[Sample],
        question_id: int,
        limits: QuestionSettings,
        *,
        join: bool,
        usefulness: float,
    ) -> Question | None:
        store, ledger = self._store, self._store.ledger
        if any(sample.labelled or sample.test for sample in samples):
            return None
        guesses = {sample.id: store.learner.predict_one(sample.values) for sample in samples}
        if join:  # A caller that chooses the question also judges what is unknown.
            samples = [sample for sample in samples if guesses[sample.id].label is None]
        if 2 * len(samples) <= len(guesses):  # It was taught while the frames were on their way.
            return None

        threshold = store.settings.threshold
        reach = limits.join_distance * (1.0 - threshold)
        old = question = ledger.questions[question_id] if question_id in ledger.open else None
        if question is None:
            if self._is_skipped(samples, question_id, reach):
                return None
            if old := _about(ledger.open_questions, samples, reach if join else -1.0):
                question = replace(old, sightings=old.sightings + 1)
            else:
                question = self._new(samples, guesses[samples[-1].id].best_label or "")
        elif samples[0].track not in (0, *question.tracks):
            question = replace(question, sightings=question.sightings + 1)
        question = question.with_samples(samples, threshold)
        if usefulness and usefulness != question.usefulness:
            question = replace(question, usefulness=usefulness)

        if question is not old:
            ledger.put_question(question)
            store.save_within(_GROWTH_SAVE_DELAY if old else 0.0)
        others = [other for other in ledger.open_questions if other.id != question.id]
        excess = max(len(others) + 1 - limits.max_questions, 0)
        lapsing = [q.id for q in sorted(others, key=lambda other: other.usefulness)[:excess]]
        ledger.open = [*(other.id for other in others if other.id not in lapsing), question.id]
        ledger.lapsed += excess
        return question

    def open_question(self, question_id: int) -> Question:
        if question_id not in self._store.ledger.open:
            raise TeachingError(f"Question {question_id} is not open. It may be answered.")
        return self._store.ledger.questions[question_id]

    def skip(self, question_id: int) -> str:
        question = self.open_question(question_id)
        self._store.edit()
        self._store.ledger.close_questions([question_id])
        self._skipped[question_id] = question, time.monotonic()
        history = self._store.ledger.history
        return history.record(f"skip question {question_id}", {}, [question_id]).description

    def _new(self, samples: Sequence[Sample], best_label: str) -> Question:
        ledger = self._store.ledger
        question = Question.about(ledger.next_question, samples, best_label)
        question = replace(question, box=checked_box(question.box))
        if question.picture and not question.thumbnail:
            from clp_snn_ros.memory.lesson_pictures import (
                with_thumbnail,  # Frames need no OpenCV here.
            )

            picture, thumbnail = with_thumbnail(question.picture, question.box)
            question = replace(question, picture=picture, thumbnail=thumbnail)
        ledger.next_question += 1
        return question

    def _is_skipped(self, samples: Sequence[Sample], question_id: int, reach: float) -> bool:
        now = time.monotonic()
        self._skipped = {
            number: (question, seen)
            for number, (question, seen) in self._skipped.items()
            if now - seen < SKIP_SECONDS and number not in self._store.ledger.open
        }
        skipped = {number: question for number, (question, _) in self._skipped.items()}
        if question := skipped.get(question_id) or _about(list(skipped.values()), samples, reach):
            self._skipped[question.id] = question, now
        return question is not None


def _about(questions: list[Question], samples: Sequence[Sample], reach: float) -> Question | None:
    """The question of the samples' own track, or else the nearest within reach."""
    tracks, camera = {sample.track for sample in samples}, samples[0].camera
    own = (q for q in questions if q.camera == camera and not tracks.isdisjoint(q.tracks))
    return next(own, None) or question_about_same_object(questions, samples, reach)
