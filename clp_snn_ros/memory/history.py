"""The changes that can be taken back.

A change lists the facts that it sets. Each fact has the value that the last standing change gave
it, or if none stands, the value that it had before the first. Every method here keeps that true.
"""

import json
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from clp_snn_ros.memory.facts import Key, Value
from clp_snn_ros.memory.lessons import checked_time
from clp_snn_ros.memory.storage.format_2 import Pending, Row, whole_numbers

UNDO_DEPTH = 50  # Of each of the kinds below, so that no kind pushes another out.

TEACHING, REPAIR, MERGE, PEER, ERASURE = "teaching", "repair", "merge", "peer", "erasure"
WHOLE = "whole"  # It exchanges one inherited learner for another, as in format 1.

Moves = Mapping[Key, tuple[Value, Value]]  # Each fact's value before and after.


@dataclass(frozen=True)
class Change:
    id: int
    time_ns: int
    description: str
    moves: Moves = field(repr=False)
    questions: tuple[int, ...] = ()  # Those that it closed.
    undone: int = 0  # If it is, its place in the order of undoing.
    kind: str = REPAIR
    turn: int = 0  # Undo takes the change with the highest turn first.
    batch: str = ""
    kept: bool = False  # It was picked out to be undone, and a new command leaves it for redo.

    @property
    def whole(self) -> bool:
        return self.kind == WHOLE

    def to_row(self) -> Row:
        moves = json.dumps([[*key, *pair] for key, pair in self.moves.items()], ensure_ascii=False)
        rest = self.undone, self.kind, self.turn, self.batch.encode(), int(self.kept)
        return self.id, self.time_ns, self.description, moves, json.dumps(self.questions), *rest

    @classmethod
    def from_row(cls, row: Row) -> "Change":
        number, time_ns, description, listed, questions, undone, kind, turn, batch, kept = row
        moves = {}
        for *parts, before, after in json.loads(listed):
            key = Key(*parts)
            moves[key] = key.checked(before), key.checked(after)
        closed = whole_numbers(json.loads(questions))
        rest = undone, kind, turn, batch.decode(), bool(kept)
        return cls(number, checked_time(time_ns), description, moves, closed, *rest)


class History:
    def __init__(self, pending: Pending) -> None:
        self.changes: dict[int, Change] = {}  # Oldest first.
        self.next_id = 1
        self.released: set[Key] = set()  # Of changes that have gone, until the ledger has tidied.
        self._pending = pending

    def undoable(self) -> list[Change]:
        """What this robot's operators did and could undo, the next to be undone last."""
        own = (c for c in self.changes.values() if not c.undone and c.kind not in (PEER, ERASURE))
        return sorted(own, key=lambda change: (change.turn, change.id))

    def touching(self, key: Key) -> list[Change]:
        return [change for change in self.changes.values() if key in change.moves]

    def record(
        self,
        description: str,
        moves: Moves,
        closed: Sequence[int] = (),
        *,
        kind: str = REPAIR,
        batch: str = "",
        keep_redo: bool = False,
    ) -> Change:
        facts = tuple(closed), 0, kind, self._next_turn(), batch
        change = self.put(Change(self.next_id, time.time_ns(), description, moves, *facts))
        self.next_id += 1
        if not keep_redo:
            self.expire([c for c in self.changes.values() if c.undone and not c.kept])
        self.expire([c for c in self.changes.values() if c.kind == kind][:-UNDO_DEPTH])
        return change

    def extend(
        self, change: Change, moves: Moves, closed: Sequence[int], description: str = ""
    ) -> None:
        """Make more part of a change. With a new description, it is the next to be undone."""
        self.strip(moves, [other for other in self.changes.values() if other.id > change.id])
        joined = {key: (change.moves.get(key, pair)[0], pair[1]) for key, pair in moves.items()}
        new: dict[str, Any] = {"moves": {**change.moves, **joined}}
        if description:
            new |= {"description": description, "turn": self._next_turn()}
            new["time_ns"] = time.time_ns()
        self.put(replace(change, questions=(*change.questions, *closed), **new))

    def turned(self, change: Change) -> tuple[dict[Key, Value], list[Change]]:
        """If this change were undone, or redone: its facts' values, and the changes to `put`."""
        order = 0 if change.undone else 1 + max(c.undone for c in self.changes.values())
        values = {key: pair[bool(change.undone)] for key, pair in change.moves.items()}
        rewritten = [replace(change, undone=order, kept=False)]
        for later in (c for c in self.changes.values() if c.id > change.id):
            if shared := values.keys() & later.moves.keys():
                moves = {key: (values[key], later.moves[key][1]) for key in shared}
                values.update((key, pair[not later.undone]) for key, pair in moves.items())
                rewritten.append(replace(later, moves={**later.moves, **moves}))
        return values, rewritten

    def put(self, change: Change) -> Change:
        self.changes[change.id] = change
        self._pending["changes", change.id] = change.to_row()
        return change

    def expire(self, changes: Iterable[Change]) -> None:
        """Take changes out. What a standing one did is then beyond the reach of those before it."""
        for number in [change.id for change in changes]:
            if change := self.changes.pop(number, None):
                self._pending["changes", number] = None
                self.released.update(change.moves)
                if not change.undone:
                    self.strip(change.moves, [c for c in self.changes.values() if c.id < number])

    def strip(self, keys: Collection[Key], changes: Iterable[Change] | None = None) -> None:
        """Leave these facts as they are for good. A change that set nothing else goes."""
        for change in list(self.changes.values() if changes is None else changes):
            if any(key in change.moves for key in keys):
                moves = {key: pair for key, pair in change.moves.items() if key not in keys}
                self.released.update(change.moves.keys() - moves.keys())
                self.put(replace(change, moves=moves))
                if not moves:
                    self.expire([change])

    def _next_turn(self) -> int:
        return 1 + max((change.turn for change in self.changes.values()), default=0)
