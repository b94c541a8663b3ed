"""Changing what was taught: dropping, moving, renaming, forgetting, undoing and erasing."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.names import BACKGROUND, Names, NamingError, clean_name, name_key
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Change, Lesson, Moves, checked_ids, checked_name, quoted
from clp_snn_ros.memory.replay import with_unnamed
from clp_snn_ros.memory.samples import WHOLE_PICTURE
from clp_snn_ros.memory.store import Store
from clp_snn_ros.wording import plural


def drop(store: Store, numbers: int | Iterable[int]) -> str:
    lessons = _chosen(store.ledger, numbers)
    moves = relabel(store, dict.fromkeys(lesson.id for lesson in lessons))
    return store.ledger.record(f"drop {_in_words(lessons)}", moves).description


def move(store: Store, numbers: int | Iterable[int], name: str) -> str:
    lessons, name = _chosen(store.ledger, numbers), checked_name(name)
    name = store.learner.spelling(name) or name
    if not (lessons := [lesson for lesson in lessons if lesson.name != name]):
        raise TeachingError(f"That is a lesson of {quoted(name)} already.")
    moves = relabel(store, {lesson.id: name for lesson in lessons})
    return store.ledger.record(f"move {_in_words(lessons)} to {quoted(name)}", moves).description


def rename(store: Store, name: str, new_name: str, *, merge: bool) -> str:
    old, new = _known(store, name), clean_name(new_name)
    other = store.learner.spelling(new)
    if other is None or other == old:
        store.edit()
        store.learner.rename(old, new)
        description = f"rename “{old}” to “{new}”"
    elif merge:
        store.reshape(lambda learner: learner.rename(old, new))
        description, new = f"merge “{old}” into “{other}”", other
    else:
        raise NamingError(f"“{other}” is another object. Merge the two if they are one.")
    return _record_for_all(store.ledger, old, new, description)


def forget(store: Store, name: str) -> str:
    old = _known(store, name)
    store.reshape(lambda learner: learner.forget(old))
    return _record_for_all(store.ledger, old, None, f"forget “{old}”")


def take_back(store: Store, revision: int) -> str:
    change = store.ledger.changes.get(revision)
    if change is None or change.undone:
        raise TeachingError(f"The history has no change {revision} that stands.")
    if change.whole and change is not store.ledger.latest_change():
        raise TeachingError("That change was made without lessons. Undo those after it first.")
    return turn(store, change)


def turn(store: Store, change: Change) -> str:
    """Undo a change that stands, or redo one that is undone."""
    ledger, is_undo = store.ledger, not change.undone
    if labels := ledger.labels_after_turning(change):
        relabel(store, labels, keep_unnamed=not change.whole)
    store.edit()
    ledger.close_questions(change.questions)
    if is_undo:
        ledger.open += change.questions
    order = 1 + max(other.undone for other in ledger.changes.values())
    ledger.put_change(replace(change, undone=order if is_undo else 0))
    return change.description


def relabel(store: Store, labels: Mapping[int, str | None], *, keep_unnamed: bool = True) -> Moves:
    """Give these lessons other names, or none, and make the learner what the lessons then teach."""
    ledger = store.ledger
    before = {number: ledger.lessons[number].label for number in labels}
    if renaming := _mere_renaming(store, labels):
        store.edit()
        store.learner.rename(*renaming)
    else:
        lessons = with_labels(ledger, labels)
        state = store.replayed(lessons)
        if keep_unnamed:
            state = with_unnamed(state, store.learner.state())
        names = Names(state.names)
        if any(label and names.find(label) is None for label in labels.values()):
            raise no_room()
        store.reshape(lambda learner: learner.restore(state))
    for number, label in labels.items():
        ledger.relabel(number, label)
    respell(store)
    return {number: (name, ledger.lessons[number].label) for number, name in before.items()}


def with_labels(ledger: Ledger, labels: Mapping[int, str | None]) -> list[Lesson]:
    """The lessons that would stand."""
    named = ((each, labels.get(number, each.label)) for number, each in ledger.lessons.items())
    return [each if n == each.name else replace(each, name=n) for each, n in named if n]


def respell(store: Store) -> None:
    """Lessons that come together under one name take the learner's spelling of it."""
    for lesson in store.ledger.live:
        if (spelling := store.learner.spelling(lesson.name)) not in (None, lesson.name):
            store.ledger.relabel(lesson.id, spelling)


def erase(store: Store, name: str) -> str:
    ledger, lessons = store.ledger, _named(store.ledger, name)
    if not (gone := {lesson.id for lesson in lessons if lesson.dropped}):
        advice = "Forget it first." if name and lessons else "Nothing is forgotten or dropped."
        raise TeachingError(f"There is nothing to erase. {advice}")
    store.reshape(lambda learner: None)  # Writing it whole also trims the inherited states.
    touched = [change for change in ledger.changes.values() if not gone.isdisjoint(change.moves)]
    for change in touched:
        ledger.put_change(replace(change, questions=()))
    if any(change.whole for change in touched):  # Each of those steps needs all its names.
        ledger.expire([change for change in ledger.changes.values() if change.whole])
    ledger.remove(gone & ledger.lessons.keys())
    return f"erase {plural(len(gone), 'lesson')} for good"


def erase_pictures(store: Store, name: str) -> str:
    ledger, lessons = store.ledger, _named(store.ledger, name)
    if name and not lessons:
        _known(store, name)
    store.edit()
    pictures = {number for lesson in lessons for number in lesson.pictures}
    for lesson in lessons:
        ledger.put(replace(lesson, album=(), picture=0, picture_bytes=0, box=WHOLE_PICTURE))
    ids = {lesson.id for lesson in lessons}
    answered = (n for c in ledger.changes.values() if ids & c.moves.keys() for n in c.questions)
    for number in list(answered if name else ledger.questions):
        ledger.put_question(replace(ledger.questions[number], thumbnail=b"", picture=b""))
    return f"erase {plural(len(pictures), 'picture')} for good"


def no_room() -> TeachingError:
    return TeachingError(
        "No prototype could be given to the new name. Forget an object or raise capacity; "
        "under the rule 'paper', a name that only ever misses gets none."
    )


def _mere_renaming(store: Store, labels: Mapping[int, str | None]) -> tuple[str, str] | None:
    """The old and the new name, if all of one object's lessons go to a name that is free."""
    pairs = {(store.ledger.lessons[number].label, label) for number, label in labels.items()}
    (old, new), *others = pairs
    if others or old is None or new is None or BACKGROUND in (old, new):
        return None
    is_all = all(lesson.id in labels for lesson in store.ledger.live if lesson.name == old)
    is_free = store.learner.spelling(old) and store.learner.spelling(new) in (None, old)
    return (old, new) if is_all and is_free else None


def _record_for_all(ledger: Ledger, old: str, new: str | None, description: str) -> str:
    moves = {lesson.id: (old, new) for lesson in ledger.live if lesson.name == old}
    for number in moves:
        ledger.relabel(number, new)
    return ledger.record(description, moves).description


def _known(store: Store, name: str) -> str:
    if spelling := store.learner.spelling(clean_name(name)):
        return spelling
    known = (known for known in store.learner.names if known != BACKGROUND)
    raise NamingError(f"No object is called {name!r}. {suggest(name, known)}")


def _named(ledger: Ledger, name: str) -> list[Lesson]:
    key = name and name_key(checked_name(name))
    return [each for each in ledger.lessons.values() if not name or name_key(each.name) == key]


def _chosen(ledger: Ledger, numbers: int | Iterable[int]) -> list[Lesson]:
    if not (chosen := checked_ids(numbers)):
        raise TeachingError("No lesson was chosen.")
    for number in chosen:
        if number not in ledger.lessons or ledger.lessons[number].dropped:
            raise TeachingError(f"There is no lesson {number}. It may have been dropped.")
    return [ledger.lessons[number] for number in chosen]


def _in_words(lessons: list[Lesson]) -> str:
    names = {lesson.name for lesson in lessons}
    which = f"lesson {lessons[0].id}" if len(lessons) == 1 else f"{len(lessons)} lessons"
    return f"{which} of {quoted(names.pop())}" if len(names) == 1 else which
