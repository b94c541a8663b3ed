"""Telling the operator where two robots changed the same thing, and which change holds."""

import time

from clp_snn_ros.memory.facts import ERASED, GROUP, NAME, OBJECT, STATE, Fact, Key, Statements
from clp_snn_ros.memory.ledger import Conflict, Ledger
from clp_snn_ros.memory.lessons import digest_of, quoted


def between(ours: Ledger, theirs: Statements) -> list[Conflict]:
    """Those that have not been listed before."""
    found = {}
    for key, fact in theirs.items():
        if key.kind not in (STATE, OBJECT, NAME, GROUP) or not (mine := ours.facts.get(key)):
            continue
        if mine == fact or mine.version < 0 or (key.kind == STATE and ERASED in (mine[0], fact[0])):
            continue
        loser, winner = sorted((mine, fact), key=lambda each: each.weight(key.kind))
        number = digest_of(f"{key.id} {loser.tag}".encode()) >> 8  # JavaScript holds it exactly.
        if winner.conflicts_with(loser) and number not in ours.conflicts:
            lesson, text = _in_words(ours, theirs, key, winner, loser)
            if text:
                found[number] = Conflict(number, time.time_ns(), lesson, text)
    return list(found.values())


def _in_words(
    ours: Ledger, theirs: Statements, key: Key, winner: Fact, loser: Fact
) -> tuple[int, str]:
    about = (x for x in ours.lessons.values() if key.subject in (x.digest, x.object))
    if (lesson := next(about, None)) is None:
        return 0, ""

    def deed(fact: Fact) -> str:
        if key.kind == STATE:
            return "dropped" if fact.value else "kept"
        if key.kind == GROUP:
            return f"{'put in' if fact.value else 'left out of'} “{winner.value or loser.value}”"
        if key.kind == NAME:
            return f"renamed {quoted(fact.value)}"
        name = theirs.get(Key(NAME, fact.value)) or ours.facts.get(Key(NAME, fact.value))
        return f"moved to {quoted(name.value)}" if name else "moved"

    what = {NAME: "An object", GROUP: quoted(lesson.name)}.get(key.kind, f"Lesson {lesson.id}")
    text = (
        f"{what} was {deed(winner)} on {winner.robot}, and meanwhile {deed(loser)} on "
        f"{loser.robot}. The first of these holds."
    )
    return lesson.id, "" if deed(winner) == deed(loser) else text
