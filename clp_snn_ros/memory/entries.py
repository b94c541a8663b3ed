"""How a lesson enters the ledger with its facts, and how it leaves once nothing needs it."""

import os
from dataclasses import replace

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.facts import DROPPED, GROUP, NAME, OBJECT, RANK, STANDS, STATE, Key
from clp_snn_ros.memory.history import Moves
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, digest_of


def enter(ledger: Ledger, lesson: Lesson, views: Floats) -> Lesson:
    """Add a lesson that this robot has made. If it has no object or rank, it is given one."""
    digest = lesson.digest
    while digest in ledger.facts:
        digest = digest_of(str(digest).encode())
    number, rank = lesson.object or object_for(ledger, lesson.name), lesson.rank or ledger.next_rank
    state = DROPPED if lesson.dropped else STANDS
    ledger.say({Key(STATE, digest): state, Key(OBJECT, digest): number, Key(RANK, digest): rank})
    return ledger.put(replace(lesson, digest=digest, object=number, rank=rank), views)


def taught(lesson: Lesson) -> Moves:
    """A new lesson, as the history lists it."""
    return {Key(STATE, lesson.digest): (DROPPED, STANDS)}


def object_for(ledger: Ledger, name: str) -> int:
    """The object that a lesson joins when it is given this name. It is made if need be.

    One whose name could still be taken back will not do, as that would rename the lesson too.
    """
    history, namesakes = ledger.history, ledger.objects_called(name)
    for number in namesakes:
        if ledger.facts.names[number] == name and not history.touching(Key(NAME, number)):
            return number
    new = digest_of(os.urandom(16))
    ledger.say({Key(NAME, new): name})
    for key in [key for n in namesakes for key in ledger.facts.about(n) if key.kind == GROUP]:
        copy = key._replace(subject=new)
        if ledger.facts.get(copy) is None:
            ledger.say({copy: ledger.facts.value(key)})
            for change in history.touching(key):
                history.put(replace(change, moves={**change.moves, copy: change.moves[key]}))
    return new


def tidy(ledger: Ledger) -> None:
    """Remove the lessons and objects that have dropped out of the history's reach."""
    history = ledger.history
    released, history.released = history.released, set()
    numbers = (ledger.ids.get(key.subject) for key in released if key.kind == STATE)
    dropped = (ledger.lessons[n] for n in numbers if n and ledger.lessons[n].dropped)
    if gone := [x for x in dropped if not history.touching(Key(STATE, x.digest))]:
        remove(ledger, gone)
    elif any(key.kind == OBJECT for key in released):
        remove_unused_objects(ledger)


def remove(ledger: Ledger, lessons: list[Lesson]) -> None:
    """Their places pass to another lesson of the same name, if one stands."""
    ledger.remove(lessons)
    names, heirs = {x.id: x.name for x in lessons}, {x.name: x.id for x in ledger.live}
    for row in [row for row in ledger.places.values() if row.lesson in names]:
        heir = heirs.get(names[row.lesson])
        ledger.alter_place(row.id, row._replace(lesson=heir) if heir else None)
    remove_unused_objects(ledger)


def remove_unused_objects(ledger: Ledger) -> None:
    used = {lesson.object for lesson in ledger.lessons.values()}
    for change in ledger.history.changes.values():
        used.update(n for key, pair in change.moves.items() if key.kind == OBJECT for n in pair)
    keys = {key for n in ledger.facts.names.keys() - used for key in ledger.facts.about(n)}
    ledger.history.strip(keys)
    ledger.facts.delete(keys)
