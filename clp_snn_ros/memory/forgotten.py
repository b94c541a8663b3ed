"""The objects that are no longer known, and that can still be brought back."""

from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.memory.facts import DROPPED, STANDS, STATE
from clp_snn_ros.memory.history import Change
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Forgotten, Lesson

# Where no single change took an object away, its revision is this plus the id of a lesson of it.
SEVERAL_CHANGES = 10**9


def forgotten_in(ledger: Ledger) -> list[tuple[Forgotten, list[Lesson]]]:
    """Each with the lessons that would return: those of its last forgetting, or else all."""
    dropped = {x.digest: x for x in ledger.lessons.values() if x.dropped and x.name != BACKGROUND}
    if not dropped:
        return []
    known = {name_key(name) for name in {lesson.name for lesson in ledger.live}}
    found: dict[str, dict[int, tuple[Lesson, Change]]] = {}
    for change in (change for change in ledger.history.changes.values() if not change.undone):
        keys = (
            k for k, pair in change.moves.items() if k.kind == STATE and pair == (STANDS, DROPPED)
        )
        for lesson in [dropped[key.subject] for key in keys if key.subject in dropped]:
            its = found.setdefault(name_key(lesson.name), {})
            if change.description.startswith("forget") or change.whole:
                found[name_key(lesson.name)] = its = {
                    n: p for n, p in its.items() if p[1] is change
                }
            its[lesson.id] = lesson, change
    rows = []
    for pairs in (list(its.values()) for key, its in found.items() if key not in known):
        lessons, (last, change) = [lesson for lesson, _ in pairs], pairs[-1]
        own = {lesson.digest for lesson in lessons}
        others = (k for k, (a, b) in change.moves.items() if a != b and k.subject not in own)
        is_one = all(each is change for _, each in pairs) and (change.whole or not any(others))
        revision = change.id if is_one else SEVERAL_CHANGES + last.id
        row = Forgotten(last.name, change.time_ns, len(lessons), last.thumbnail, revision)
        rows.append((row, lessons))
    return rows
