"""Lessons that come in bulk, such as those of an upload, and are one change."""

import time
from collections.abc import Sequence

from clp_snn_ros.memory.facts import DROPPED, STANDS, STATE
from clp_snn_ros.memory.history import REPAIR, TEACHING, Change, Moves
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import listed
from clp_snn_ros.wording import plural

_PATIENCE_NS = 600 * 10**9  # For so long, a batch goes on even if other changes came between.


def change_of(ledger: Ledger, batch: str) -> Change | None:
    standing = ledger.history.undoable()
    return next((change for change in reversed(standing) if batch and change.batch == batch), None)


def record(
    ledger: Ledger, batch: str, description: str, moves: Moves, closed: Sequence[int] = ()
) -> None:
    """Enter a change in the history, or make it part of its batch's."""
    history, change = ledger.history, change_of(ledger, batch)
    if change and (
        change is history.undoable()[-1] or time.time_ns() - change.time_ns < _PATIENCE_NS
    ):
        lessons = [ledger.lessons[ledger.ids[n]] for n in _taught({**change.moves, **moves})]
        if lessons:
            names = listed([lesson.name for lesson in lessons])
            description = f"teach {plural(len(lessons), 'lesson')} in one go: {names}"
        history.extend(change, moves, closed, description)
    else:
        kind = TEACHING if len(_taught(moves)) == len(moves) else REPAIR
        history.record(description, moves, closed, kind=kind, batch=batch)


def _taught(moves: Moves) -> list[int]:
    return [k.subject for k, pair in moves.items() if k.kind == STATE and pair == (DROPPED, STANDS)]
