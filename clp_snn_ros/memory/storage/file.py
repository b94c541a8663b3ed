"""A memory file as whole contents, for `Learner.save` and `Learner.load`. Every format is read."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory.compatibility import check_same_features
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import albums_of
from clp_snn_ros.memory.samples import StoredPicture
from clp_snn_ros.memory.storage import inheritance, migration
from clp_snn_ros.memory.storage.database import IN_MEMORY, Database, StrPath
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.learner_rows import read_state
from clp_snn_ros.memory.storage.locks import has_writer
from clp_snn_ros.memory.storage.migration import up_to_date

__all__ = [
    "IN_MEMORY",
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
    """A file that is open for reading."""

    def __init__(self, path: StrPath) -> None:
        self._db = Database(path)

    def close(self) -> None:
        self._db.close()

    def read(self) -> Contents | None:
        """None if nothing has been written yet."""
        return present_contents(self._db) if self._db.format else None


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
    with closing(Database(path, writable=True)) as db:
        contents = Contents(state)
        if db.format:
            contents = present_contents(db)
            check_same_features(contents.state, state.dim, state.backbone)
            if _is_same(contents.state, state):  # Then its lessons still hold.
                return
        migration.migrate(db)
        old = Ledger(db)
        replies = [(key, reply.text) for key, reply in old.replies.items()]
        inheritance.write_inherited(
            db,
            replace(contents, state=state),
            replies=replies,
            old=old,
            next_change=old.history.next_id,
        )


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


def pictures_in(ledger: Ledger) -> dict[str, tuple[StoredPicture, ...]]:
    return {
        name: tuple(StoredPicture(number, ledger.picture(number)) for number in album)
        for name, album in albums_of(ledger.live).items()
    }


def _is_same(a: LearnerState, b: LearnerState) -> bool:
    ours, theirs = (vars(s) | {"readout": sorted(s.readout)} | s.readout for s in (a, b))
    return all(np.array_equal(value, theirs.get(key, [None])) for key, value in ours.items())
