"""A memory file as whole contents, for `Learner.save` and `Learner.load`. Either format is read."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.ledger import REQUESTS_KEPT, UNDO_DEPTH, Ledger
from clp_snn_ros.memory.replay import Replay, without_worker
from clp_snn_ros.memory.storage import inheritance
from clp_snn_ros.memory.storage.database import IN_MEMORY, Database, StrPath
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.learner_rows import PRESENT, read_state
from clp_snn_ros.memory.storage.locks import has_writer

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

_SCENE = "+scene"  # In the identity of the features of scene mode.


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
        with as_format_2(self._db) as db:
            change = Ledger(db).latest_change()
        return Revision(change.id, change.description) if change else None

    def reply_to(self, request_id: str) -> str | None:
        """What a request was answered with, if it has been applied already."""
        with as_format_2(self._db) as db:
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
        inheritance.migrate(db)
        old = Ledger(db)
        kept = [
            (change.id, change.description, earlier)
            for change in reversed(old.changes.values())
            if not change.undone
            and change.id < (drop_from or old.next_change)
            and (earlier := self.read(change.id))
        ]
        steps = [(old.next_change, *undo), *kept] if undo else kept
        replies = [(key, reply.text) for key, reply in old.replies.items()]
        inheritance.write_inherited(
            db,
            contents,
            steps[:UNDO_DEPTH],
            replies=[*replies, request] if request else replies,
            old=old,
            next_change=old.next_change,
        )


@contextmanager
def as_format_2(db: Database) -> Iterator[Database]:
    """The database itself, or a converted copy of one in format 1."""
    if db.format != 1:
        yield db
        return
    with closing(inheritance.converted(db)) as copy:
        yield copy


def check_same_features(state: Learner | LearnerState, dim: int, backbone: str) -> None:
    """Refuse features that a memory's prototypes cannot be compared with."""
    are_named = bool(state.backbone and backbone)
    rebuild = "carry its pictures over to a new file with `clp-snn memory rebuild`."
    if are_named and (_SCENE in state.backbone) != (_SCENE in backbone):
        taught, wanted = ("frame", "scene") if _SCENE in backbone else ("scene", "frame")
        raise MemoryFileError(
            f"The memory was taught in {taught} mode, not in {wanted} mode. "
            f"Use that mode, or another memory file, or {rebuild}"
        )
    if state.dim != dim or (are_named and state.backbone != backbone):
        raise MemoryFileError(
            f"The memory was taught with the backbone {state.backbone or '(unnamed)'} "
            f"({state.dim} features), not {backbone or '(unnamed)'} ({dim} features). "
            f"Use that backbone, or another memory file, or {rebuild}"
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
    with db.reading():
        ledger, state = Ledger(db), read_state(db)
        questions = tuple(ledger.open_questions)
        return Contents(state, ledger.pictures(), questions, ledger.next_question)


def _contents(db: Database, revision: int) -> Contents | None:
    if not db.format:
        return None
    if revision == PRESENT:
        return present_contents(db)
    if db.format == 1:
        return inheritance.read_format_1(db, revision)
    with db.reading():
        ledger, state = Ledger(db), read_state(db)  # This ledger is edited, and never written.
        questions = tuple(ledger.questions[n] for n in ledger.changes[revision].questions)
    for change in reversed(ledger.changes.values()):
        if change.id >= revision and not change.undone:
            for number, label in ledger.labels_after_turning(change).items():
                ledger.relabel(number, label)
    with Learner.from_state(state, **vars(without_worker(state.settings))) as learner:
        earlier = replace(Replay().state(ledger, ledger.live, learner), settings=state.settings)
    return Contents(earlier, ledger.pictures(), questions, ledger.next_question)


def _is_same(a: LearnerState, b: LearnerState) -> bool:
    ours, theirs = (vars(s) | {"readout": sorted(s.readout)} | s.readout for s in (a, b))
    return all(np.array_equal(value, theirs.get(key, [None])) for key, value in ours.items())
