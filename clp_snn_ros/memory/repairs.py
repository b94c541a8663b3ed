"""Changing what was taught: dropping, moving, renaming, forgetting, and taking changes back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.names import BACKGROUND, NamingError, clean_name
from clp_snn_ros.memory import entries
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.facts import DROPPED, NAME, OBJECT, STANDS, STATE, Key, Value
from clp_snn_ros.memory.history import ERASURE, MERGE, Change, Moves
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Ids, Lesson, checked_ids, checked_name, quoted
from clp_snn_ros.memory.store import Store

_NEW_OBJECT = -1  # Stands in until a replay has finished, since nothing may change before that.


def drop(store: Store, numbers: Ids) -> str:
    lessons = chosen(store.ledger, numbers)
    return _record(store, f"drop {in_words(lessons)}", enact(store, states(lessons, DROPPED)))


def bring_back(store: Store, numbers: Ids) -> str:
    lessons = chosen(store.ledger, numbers, dropped=True)
    return _record(store, f"bring back {in_words(lessons)}", enact(store, states(lessons, STANDS)))


def move(store: Store, numbers: Ids, name: str) -> str:
    lessons, name = chosen(store.ledger, numbers), checked_name(name)
    name = store.learner.spelling(name) or name
    if not (lessons := [lesson for lesson in lessons if lesson.name != name]):
        raise TeachingError(f"That is a lesson of {quoted(name)} already.")
    moves = relabel(store, lessons, name)
    return _record(store, f"move {in_words(lessons)} to {quoted(name)}", moves)


def rename(store: Store, name: str, new_name: str, *, merge: bool) -> str:
    ledger, old, new = store.ledger, known(store, name), clean_name(new_name)
    other = store.learner.spelling(new)
    if other is None or other == old:
        moves = enact(store, {Key(NAME, number): new for number in ledger.objects_called(old)})
        return _record(store, f"rename “{old}” to “{new}”", moves)
    if not merge:
        raise NamingError(f"“{other}” is another object. Merge the two if they are one.")
    moves = relabel(store, called(ledger, old), other)
    return _record(store, f"merge “{old}” into “{other}”", moves)


def forget(store: Store, name: str) -> str:
    old = known(store, name)
    moves = enact(store, states(called(store.ledger, old), DROPPED))
    return _record(store, f"forget “{old}”", moves)


def take_back(store: Store, revision: int) -> str:
    history = store.ledger.history
    change = history.changes.get(revision)
    if change is None or change.undone:
        raise TeachingError(f"The history has no change {revision} that stands.")
    if change.kind == ERASURE:
        raise TeachingError("An erasure cannot be taken back.")
    if change.whole and change is not history.undoable()[-1]:
        raise TeachingError("That change was made without lessons. Undo those after it first.")
    return turn(store, change, kept=not change.whole)


def turn(store: Store, change: Change, *, kept: bool = False) -> str:
    """Undo a change that stands, or redo one that is undone."""
    ledger = store.ledger
    values, (turned, *later) = ledger.history.turned(change)
    # Lessons from a file leave this robot alone, as if it had never heard of them.
    is_local = change.kind == MERGE and not store.has_peers
    merged = {key: fact for key in change.moves if is_local and (fact := ledger.facts.get(key))}
    enact(store, values, keep_unnamed=not change.whole)
    for key, fact in merged.items():
        is_added = change.moves[key] == (DROPPED, STANDS) and values[key] != fact.value
        if key.kind == STATE and is_added and (fact.version < 0) == bool(change.undone):
            ledger.facts.put({key: fact._replace(value=values[key], version=~fact.version)})
    ledger.close_questions(change.questions)
    if turned.undone:
        # A track may have been asked about again meanwhile.
        tracks = {track for n in change.questions for track in ledger.questions[n].tracks}
        ledger.close_questions([q.id for q in ledger.open_questions if tracks & {*q.tracks}])
        ledger.open += change.questions
    for each in (replace(turned, kept=kept), *later):
        ledger.history.put(each)
    return change.description


def relabel(
    store: Store, lessons: list[Lesson], name: str, also: Mapping[Key, Value] | None = None
) -> Moves:
    """Give these lessons a name, and other facts `also` their values."""
    ledger, keys = store.ledger, [Key(OBJECT, lesson.digest) for lesson in lessons]
    planned = {Key(NAME, _NEW_OBJECT): name, **dict.fromkeys(keys, _NEW_OBJECT), **(also or {})}
    store.relearn(ledger.restated(planned))
    return state(ledger, {**dict.fromkeys(keys, entries.object_for(ledger, name)), **(also or {})})


def enact(store: Store, values: Mapping[Key, Value], *, keep_unnamed: bool = True) -> Moves:
    """Give facts these values, and make the learner what the lessons then teach."""
    lessons = store.ledger.restated(values)
    store.relearn(lessons, keep_unnamed=keep_unnamed)
    return state(store.ledger, values, lessons)


def state(
    ledger: Ledger, values: Mapping[Key, Value], lessons: list[Lesson] | None = None
) -> Moves:
    """The ledger's half of `enact`."""
    moves = ledger.moves(values)
    for lesson in lessons or ledger.restated(values):
        if lesson is not ledger.lessons[lesson.id]:
            ledger.put(lesson)
    ledger.say(values)
    return moves


def states(lessons: Iterable[Lesson], value: int) -> dict[Key, Value]:
    return {Key(STATE, lesson.digest): value for lesson in lessons}


def known(store: Store, name: str) -> str:
    """An object's name as it is spelt."""
    if spelling := store.learner.spelling(clean_name(name)):
        return str(spelling)
    names = (each for each in store.learner.names if each != BACKGROUND)
    raise NamingError(f"No object is called {name!r}. {suggest(name, names)}")


def called(ledger: Ledger, name: str) -> list[Lesson]:
    """The lessons of a name, the dropped ones too."""
    objects = set(ledger.objects_called(checked_name(name)))
    return [lesson for lesson in ledger.lessons.values() if lesson.object in objects]


def chosen(ledger: Ledger, numbers: Ids, *, dropped: bool | None = False) -> list[Lesson]:
    """The lessons with these ids. With None, they may be dropped or not."""
    if not (ids := checked_ids(numbers)):
        raise TeachingError("No lesson was chosen.")
    for number in ids:
        if number not in ledger.lessons or (ledger.lessons[number].dropped and dropped is False):
            raise TeachingError(f"There is no lesson {number}. It may have been dropped.")
        if dropped and not ledger.lessons[number].dropped:
            raise TeachingError(f"Lesson {number} is not dropped.")
    return [ledger.lessons[number] for number in ids]


def in_words(lessons: list[Lesson]) -> str:
    names = {lesson.name for lesson in lessons}
    which = f"lesson {lessons[0].id}" if len(lessons) == 1 else f"{len(lessons)} lessons"
    return f"{which} of {quoted(names.pop())}" if len(names) == 1 else which


def _record(store: Store, description: str, moves: Moves) -> str:
    return store.ledger.history.record(description, moves).description
