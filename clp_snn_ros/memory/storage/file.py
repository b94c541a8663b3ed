"""A memory file as whole contents, for `Learner.save` and `Learner.load`. Every format is read."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory.compatibility import check_same_features
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.ledger import REQUESTS_KEPT, UNDO_DEPTH, Ledger
from clp_snn_ros.memory.lessons import albums_of, in_order
from clp_snn_ros.memory.relearning import Replay, without_worker
from clp_snn_ros.memory.repairs import state as restate
from clp_snn_ros.memory.samples import Picture
from clp_snn_ros.memory.storage import inheritance, migration
from clp_snn_ros.memory.storage.database import IN_MEMORY, Database, StrPath
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.learner_rows import PRESENT, read_state
from clp_snn_ros.memory.storage.locks import has_writer
from clp_snn_ros.memory.storage.migration import up_to_date

__all__ = [
    "IN_MEMORY",
    "PRESENT",
    "REQUESTS_KEPT",
    "UNDO_DEPTH",
    "MemoryFile",
    "MemoryFileError",
    "Revision",
    "StrPath",
    "check_same_features",
    "from_bytes",
    "has_writer",
    "load_contents",
    "load_state",
    "save_state",
    "to_bytes",
]


class Revision(NamedTuple):
    id: int
    change: str


class MemoryFile:
    def __init__(self, path: StrPath, *, writable: bool = False, title: str = "") -> None:
        self._db = Database(path, writable=writable, title=title)

    def close(self) -> None:
        self._db.close()

    def read(self, revision: int = PRESENT) -> Contents | None:
        """The contents, now or before a change. None if nothing has been written yet."""
        return _contents(self._db, revision)

    def latest_revision(self) -> Revision | None:
        """The change that undo would take back."""
        with up_to_date(self._db) as db:
            changes = Ledger(db).history.undoable()
        return Revision(changes[-1].id, changes[-1].description) if changes else None

    def reply_to(self, request_id: str) -> str | None:
        """What a request was answered with, if it has been applied already."""
        with up_to_date(self._db) as db:
            reply = Ledger(db).replies.get(request_id)
        return reply.text if reply else None

    def write(
        self,
        contents: Contents,
        *,
        undo: tuple[str, Contents] | None = None,
        drop_from: int | None = None,
        request: tuple[str, str] | None = None,
    ) -> None:
        """Replace the contents, all or nothing, and return once they are on disk.

        The lessons of each name become one inherited lesson. `undo` adds a described revision to
        go back to, `drop_from` removes a revision and those after it, and `request` records an id
        with its reply.
        """
        db = self._db
        migration.migrate(db)
        old = Ledger(db)
        next_id = old.history.next_id
        kept = [
            (change.id, change.description, earlier)
            for change in reversed(old.history.undoable())
            if change.id < (drop_from or next_id) and (earlier := self.read(change.id))
        ]
        steps = [(next_id, *undo), *kept] if undo else kept
        replies = [(key, reply.text) for key, reply in old.replies.items()]
        inheritance.write_inherited(
            db,
            contents,
            steps[:UNDO_DEPTH],
            replies=[*replies, request] if request else replies,
            old=old,
            next_change=next_id,
        )


def require_contents(db: Database) -> None:
    if not db.format:
        raise MemoryFileError(f"{db.title} is empty: nothing has been saved to it.")


def load_contents(path: StrPath, *, title: str = "") -> Contents:
    with closing(Database(path, title=title)) as db:
        return present_contents(db)


def load_state(path: StrPath) -> LearnerState:
    return load_contents(path).state


def save_state(path: StrPath, state: LearnerState) -> None:
    """Replace the learner in a file. Its thumbnails and questions stay; its history goes."""
    with closing(MemoryFile(path, writable=True)) as file:
        if contents := file.read():
            check_same_features(contents.state, state.dim, state.backbone)
            if _is_same(contents.state, state):  # Then its lessons still hold.
                return
        file.write(replace(contents, state=state) if contents else Contents(state), drop_from=1)


def to_bytes(contents: Contents) -> bytes:
    with closing(Database(None, title="The exported memory")) as db:
        inheritance.write_inherited(db, contents)
        return db.to_bytes()


def from_bytes(data: bytes) -> Contents:
    with Database.holding(data, "The memory to merge") as db:
        return present_contents(db)


def present_contents(db: Database) -> Contents:
    require_contents(db)
    if db.format == 1:
        return inheritance.read_format_1(db)
    with up_to_date(db) as new, new.reading():
        ledger, state = Ledger(new), read_state(new)
        questions = tuple(ledger.open_questions)
        return Contents(state, pictures_in(ledger), questions, ledger.next_question)


def pictures_in(ledger: Ledger) -> dict[str, tuple[Picture, ...]]:
    return {
        name: tuple(Picture(number, ledger.picture(number)) for number in album)
        for name, album in albums_of(ledger.live).items()
    }


def _contents(db: Database, revision: int) -> Contents | None:
    if not db.format:
        return None
    if revision == PRESENT:
        return present_contents(db)
    if db.format == 1:
        return inheritance.read_format_1(db, revision)
    with up_to_date(db) as new:
        with new.reading():
            ledger, state = Ledger(new), read_state(new)  # It is edited, and never written.
            questions = [ledger.questions[n] for n in ledger.history.changes[revision].questions]
        for change in reversed(ledger.history.changes.values()):
            if change.id >= revision:
                restate(ledger, {key: before for key, (before, _) in change.moves.items()})
        with Learner.from_state(state, **vars(without_worker(state.settings))) as learner:
            earlier = Replay().state(ledger, in_order(ledger.live), learner)
        earlier = replace(earlier, settings=state.settings)
        return Contents(earlier, pictures_in(ledger), tuple(questions), ledger.next_question)


def _is_same(a: LearnerState, b: LearnerState) -> bool:
    ours, theirs = (vars(s) | {"readout": sorted(s.readout)} | s.readout for s in (a, b))
    return all(np.array_equal(value, theirs.get(key, [None])) for key, value in ours.items())
