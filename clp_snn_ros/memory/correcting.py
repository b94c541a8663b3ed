"""Correcting: teaching an object, and moving the lessons that give it another name."""

from typing import NamedTuple

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.results import Prediction
from clp_snn_ros.memory import repairs, teaching
from clp_snn_ros.memory.lessons import Ids, Lesson, centre_of, checked_ids, listed, quoted, unit
from clp_snn_ros.memory.same_object import SAME_VIEW, Scale, lessons_showing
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
    name = store.learner.spelling(name) or name
    if chosen is None:
        guess = store.learner.predict_one(material.views[0])
        moved, doubtful = _suspects(store, material, name, guess, seen, ask)
        is_news = seen is not None and guess.label != (seen and store.learner.spelling(seen))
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


def _suspects(
    store: Store, material: Material, name: str, guess: Prediction, seen: str | None, ask: bool
) -> tuple[list[Lesson], list[Lesson]]:
    """The lessons under other names that show the object, and those that may."""
    view, named = unit(centre_of(material.views)), dict[str, list[Lesson]]()
    for lesson in store.ledger.live:
        if lesson.name != BACKGROUND:  # Teaching overrules those in any case.
            named.setdefault(lesson.name, []).append(lesson)
    own = named.pop(name, [])
    scale = Scale.of(store.settings.threshold, is_scene=bool(material.cue.size))
    # If the operator saw no name, no name is known to be wrong.
    wrong = {guess.label, seen and store.learner.spelling(seen), seen is None and guess.best_label}
    wrong |= {n for n, its in named.items() if max(unit(x.centre) @ view for x in its) >= SAME_VIEW}
    moved, doubtful = [], []
    for rival in [each for each in named if each in wrong]:
        others = [x for each, its in named.items() if each not in wrong for x in its]
        sure, unsure = lessons_showing(view, named[rival], own, others, scale, can_ask=ask)
        moved += sure
        doubtful += unsure
    return sorted(moved, key=lambda x: x.id), sorted(doubtful, key=lambda x: x.id)
