"""Which earlier lessons a correction is about: those that show the very object, named otherwise."""

from collections.abc import Sequence
from typing import NamedTuple

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory import repairs, teaching
from clp_snn_ros.memory.lessons import Ids, Lesson, centre_of, checked_ids, listed, quoted, unit
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.teaching import Material
from clp_snn_ros.wording import plural


class Correction(NamedTuple):
    lesson: int  # The new lesson; 0 if the operator has to choose first, and nothing has changed.
    moved: list[int]  # The earlier lessons that show this very object, and take its name.
    doubtful: list[int]  # Those that may show it, or a look-alike. They stay as they are.
    rival: str  # The name that it had; empty if it had none.
    reply: str


def correct(
    store: Store, material: Material, name: str, seen: str | None, ask: bool, chosen: Ids | None
) -> Correction:
    """See `Memory.correct`."""
    name, centre = store.learner.spelling(name) or name, unit(centre_of(material.views))
    guess = store.learner.predict_one(material.views[0])
    if chosen is None:
        moved, doubtful = suspects(store.ledger.live, centre, name, guess.best_label)
        is_news = seen is not None and guess.label not in (None, name, seen or BACKGROUND)
        if ask and is_news and (theirs := [x for x in moved if x.name == guess.label]):
            moved, doubtful = [x for x in moved if x not in theirs], theirs + doubtful
            reply = f"It has just been named {quoted(theirs[0].name)}. Which name is right?"
            return _result(0, moved, doubtful, reply)
        if ask and doubtful:
            reply = f"Is this the thing that was taught as {quoted(doubtful[0].name)}, or another?"
            return _result(0, moved, doubtful, reply)
    else:
        ids, doubtful = checked_ids(chosen), []
        moved = [x for x in (repairs.chosen(store.ledger, ids) if ids else ()) if x.name != name]

    words = "ignore a view" if name == BACKGROUND else "teach {name}"
    lesson, words = teaching.teach(store, material, name, words, moved=moved)
    reply = f"Done: {words}."
    if doubtful:
        ids_in_words = ", ".join(str(x.id) for x in doubtful)
        reply += f" Left as {listed(x.name for x in doubtful)}, though it may be the same thing: "
        reply += f"{plural(len(doubtful), 'lesson')} ({ids_in_words})."
    return _result(lesson.id, moved, doubtful, reply)


def _result(lesson: int, moved: list[Lesson], doubtful: list[Lesson], reply: str) -> Correction:
    rival = next((x.name for x in (*doubtful, *moved)), "")
    return Correction(lesson, [x.id for x in moved], [x.id for x in doubtful], rival, reply)


def suspects(
    lessons: Sequence[Lesson], centre: Floats, name: str, rival: str | None
) -> tuple[list[Lesson], list[Lesson]]:
    """The lessons under other names that surely show the object at this centre, and that may."""
    others = [lesson for lesson in lessons if lesson.name != name]
    likeness = {lesson.id: float(unit(lesson.centre) @ centre) for lesson in others}
    sure = [lesson for lesson in others if likeness[lesson.id] >= 0.8]
    return sure, [x for x in others if x.name == rival and x not in sure]
