"""Removing lessons and pictures for good, with every trace of their names."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.memory import entries, repairs
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.facts import (
    ERASED,
    FRAMES_ERASED,
    NAME,
    OBJECT,
    PICTURES,
    PICTURES_ERASED,
    STATE,
    Key,
)
from clp_snn_ros.memory.history import ERASURE, Change
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Ids, Lesson, checked_ids
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.store import Store
from clp_snn_ros.wording import plural

_ERASED_NAME = "…"


class Holders(NamedTuple):
    """The other lessons and the open questions that show a frame."""

    lessons: list[int]
    questions: list[int]

    def __str__(self) -> str:
        names = [f"lesson {n}" for n in self.lessons] + [f"question {n}" for n in self.questions]
        return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")


def targets(ledger: Ledger, name: str, numbers: Ids, *, pictures: bool = False) -> list[Lesson]:
    """The lessons that an erasure is about."""
    if ids := checked_ids(numbers):
        if name:
            raise TeachingError("Give a name or lessons to erase, not both.")
        return repairs.chosen(ledger, ids, dropped=None)
    lessons = repairs.called(ledger, name) if name else ledger.lessons.values()
    return [lesson for lesson in lessons if pictures or lesson.dropped]


def holders(ledger: Ledger, lessons: list[Lesson]) -> Holders:
    pictures, own = _pictures(lessons), {lesson.id for lesson in lessons}
    others = (x for x in ledger.lessons.values() if x.id not in own and x.pictures & pictures)
    asked = (q for q in ledger.open_questions if q.picture_id in pictures)
    return Holders([lesson.id for lesson in others], sorted(question.id for question in asked))


def erase(store: Store, name: str, numbers: Ids, *, pictures: bool, frames: bool) -> str:
    """Returns the description, followed by what still shows the same frames."""
    ledger, numbers = store.ledger, checked_ids(numbers)
    lessons, is_all = targets(ledger, name, numbers, pictures=pictures), not (name or numbers)
    skipped = [c for c in ledger.history.changes.values() if is_all and c.questions and not c.moves]
    skipped = [change for change in skipped if not change.undone]
    if pictures and name and not lessons:
        repairs.known(store, name)
    if not (lessons or pictures or skipped):
        is_known = name and repairs.called(ledger, name)
        advice = "Forget it first." if is_known else "Nothing is forgotten or dropped."
        raise TeachingError(f"There is nothing to erase. {advice}")

    held, shown = holders(ledger, lessons), _pictures(lessons)
    others = [ledger.lessons[number] for number in held.lessons if frames]
    values = {
        Key(PICTURES, x.digest): PICTURES_ERASED if shown & set(x.album) else FRAMES_ERASED
        for x in others
    }
    if pictures:
        values |= {Key(PICTURES, lesson.digest): PICTURES_ERASED for lesson in lessons}
        repairs.enact(store, values)
        blank(ledger, lessons)
        for question in list(ledger.questions.values()) if is_all else ():
            ledger.put_question(question.without_pictures())
        what = plural(len(shown), "picture")
    else:
        values |= {Key(STATE, part): ERASED for lesson in lessons for part in lesson.parts}
        repairs.enact(store, values | repairs.states(lessons, ERASED))
        ledger.history.expire(skipped)
        purge(store, lessons)
        counts = (len(lessons), "lesson"), (len(skipped), "skipped question")
        what = " and ".join(plural(*pair) for pair in counts if pair[0])
    for number in held.questions if frames and not (pictures and is_all) else ():
        question = ledger.questions[number]
        ledger.put_question(question.without_frame(keep_thumbnail=bool(question.picture)))

    description = ledger.history.record(f"erase {what} for good", {}, kind=ERASURE).description
    if not any(held) or (pictures and is_all):
        return description
    if frames:
        return f"{description}, and the same frame from {held}"
    return f"{description}. The same frame is still shown by {held}: erase those pictures too"


def blank(ledger: Ledger, lessons: list[Lesson]) -> None:
    """These lessons have lost their pictures. So do their questions and their objects' places."""
    for question in _closed_questions(ledger, lessons):
        ledger.put_question(question.without_pictures())
    names = {lesson.name for lesson in lessons}
    for row in list(ledger.places.values()):
        if row.picture and ledger.lessons[row.lesson].name in names:
            ledger.alter_place(row.id, row._replace(picture=b""))


def purge(store: Store, lessons: list[Lesson]) -> None:
    """Remove lessons that the learner no longer knows, and what else tells of them."""
    ledger, history = store.ledger, store.ledger.history
    store.reshape(lambda learner: None)  # Writing it whole also trims the inherited states.
    before = _names(ledger)
    for question in _closed_questions(ledger, lessons):
        ledger.put_question(question.without_pictures())
    keys = {Key(STATE, lesson.digest) for lesson in lessons}
    touched = [change for change in history.changes.values() if not keys.isdisjoint(change.moves)]
    for change in touched:
        history.put(replace(change, questions=()))
    if any(change.whole for change in touched):  # Each of those steps needs all its names.
        history.expire([change for change in history.changes.values() if change.whole])
    ids = {lesson.id for lesson in lessons}
    for row in [row for row in ledger.places.values() if row.lesson in ids]:
        ledger.alter_place(row.id, None)
    ledger.remove(lessons)
    entries.tidy(ledger)
    _unname(ledger, {lesson.name for lesson in lessons})
    _hush(ledger, before - _names(ledger) - {BACKGROUND})


def _unname(ledger: Ledger, names: Iterable[str]) -> None:
    """Where no lesson has one of these names any more, no change can give it back."""
    dead = {*map(name_key, names)} - {*map(name_key, {x.name for x in ledger.lessons.values()})}
    objects = {n for n, name in ledger.facts.names.items() if name_key(name) in dead}

    def mentions(kind: str, value: str | int) -> bool:
        return value in objects if kind == OBJECT else kind == NAME and name_key(str(value)) in dead

    def could_name(change: Change) -> bool:
        return any(mentions(key.kind, v) for key, pair in change.moves.items() for v in pair)

    ledger.history.expire(filter(could_name, ledger.history.changes.values()))
    entries.tidy(ledger)
    entries.remove_unused_objects(ledger)


def _hush(ledger: Ledger, names: set[str]) -> None:
    """Take names out of all that was said in words."""
    for change in list(ledger.history.changes.values()):
        words = change.description
        for name in names:
            words = words.replace(f"“{name}”", f"“{_ERASED_NAME}”")
        if words != change.description:
            ledger.history.put(replace(change, description=words))
    # Replies and conflicts outlive the history, and so may hold names from before a renaming.
    for request_id, reply in list(ledger.replies.items()):
        ledger.remember(request_id, "Done.", reply.lesson)
    for conflict in list(ledger.conflicts.values()):
        if conflict.lesson not in ledger.lessons or any(f"“{n}”" in conflict.text for n in names):
            ledger.put_conflict(conflict._replace(text=""))
    known = {lesson.name for lesson in ledger.live}
    for question in [q for q in ledger.questions.values() if q.best_label not in known]:
        ledger.put_question(replace(question, best_label=""))


def _names(ledger: Ledger) -> set[str]:
    moves = (move for change in ledger.history.changes.values() for move in change.moves.items())
    earlier = (name for key, pair in moves if key.kind == NAME for name in pair)
    return {*ledger.facts.names.values(), *earlier}


def _pictures(lessons: Iterable[Lesson]) -> set[int]:
    return {number for lesson in lessons for number in lesson.pictures}


def _closed_questions(ledger: Ledger, lessons: list[Lesson]) -> list[Question]:
    """Those that these lessons answered, or that show one of their frames."""
    keys, pictures = {Key(STATE, lesson.digest) for lesson in lessons}, _pictures(lessons)
    changes = (c for c in ledger.history.changes.values() if not keys.isdisjoint(c.moves))
    answered = {number for change in changes for number in change.questions}
    closed = (q for q in ledger.questions.values() if q.id not in ledger.open)
    return [q for q in closed if q.id in answered or q.picture_id in pictures]
