"""Handing lessons from one memory to another."""

from contextlib import closing
from dataclasses import replace

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory import repairs
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import MERGED, Lesson, unit
from clp_snn_ros.memory.replay import renamed, with_unnamed, without_unnamed
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE, summed
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.learner_rows import PRESENT, write_state
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.teaching import settled_questions
from clp_snn_ros.wording import plural


def export(ledger: Ledger, state: LearnerState) -> bytes:
    """A file with the learner and the lessons that stand, and nothing of what was taken back."""
    with closing(Database(None, title="The exported memory")) as db:
        copy = Ledger(db)
        copy.next_lesson, copy.limits = (
            ledger.next_lesson,
            replace(ledger.limits, keep_pictures=True),
        )
        for lesson in ledger.live:
            _copy(lesson, ledger, copy)
        with db.writing():
            for number in copy.inherited:
                write_state(db, number, _inherited_part(ledger, number, ledger.live))
            write_state(db, PRESENT, state, base=next(iter(copy.inherited), 0))
            copy.write()
        return db.to_bytes()


def merge(store: Store, theirs: Ledger, state: LearnerState) -> str:
    """Add their lessons, except those that we have, under whatever name."""
    ours, learner = store.ledger, store.learner
    had = {lesson.digest for lesson in ours.live}
    news = [lesson for lesson in theirs.live if lesson.digest not in had]
    cues = {lesson.cue.size: lesson.cue for lesson in (*ours.lessons.values(), *news)}
    summed([NO_CUE, *cues.values()])
    known = set(learner.names)

    store.reshape(lambda learner: None)
    numbers: dict[int, int] = {}
    added = []
    for lesson in news:
        if lesson.inherited and lesson.learner not in numbers:
            number = numbers[lesson.learner] = max(ours.inherited, default=0) + 1
            ours.new_states[number] = without_unnamed(_inherited_part(theirs, lesson.learner, news))
        source = MERGED if lesson.inherited else lesson.source
        entry = replace(lesson, id=0, source=source, learner=numbers.get(lesson.learner, 0))
        added.append(_copy(entry, theirs, ours, views_of=lesson).id)
    if len(news) == len(theirs.live):
        learner.absorb(state)
    elif news:  # Their learner also holds what we have, and may have mended.
        learner.restore(with_unnamed(store.replayed(ours.live, at_once=True), learner.state()))
    repairs.respell(store)

    closed = settled_questions(store, unit(state.weights))
    ours.close_questions(closed)
    moves = {number: (None, ours.lessons[number].name) for number in added}
    count = len(set(learner.names) - known - {BACKGROUND})
    return ours.record(
        f"merge a memory with {plural(count, 'new object')}", moves, closed
    ).description


def _inherited_part(ledger: Ledger, number: int, lessons: list[Lesson]) -> LearnerState:
    names = {lesson.origin: lesson.origin for lesson in lessons if lesson.learner == number}
    return renamed(ledger.state(number), names)


def _copy(lesson: Lesson, source: Ledger, target: Ledger, views_of: Lesson | None = None) -> Lesson:
    views = source.views(views_of or lesson)
    if not target.limits.keep_pictures:
        lesson = replace(lesson, album=(), picture=0, picture_bytes=0, box=WHOLE_PICTURE)
    for number in lesson.pictures:
        target.add_picture(source.picture(number))
    return target.put(lesson, views)
