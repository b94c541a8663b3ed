"""The memory file: one SQLite database, one writer, and every change a single transaction."""

import fcntl
import json
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory import format_1
from clp_snn_ros.memory.format_1 import APPLICATION_ID, FORMAT_VERSION, TABLES, Contents

IN_MEMORY = ":memory:"
UNDO_DEPTH = 10
REQUESTS_KEPT = 1000
PRESENT = 0

# SQLite's words for faults that are not the file's. Python has their codes only from 3.11.
_OUTSIDE_CAUSES = ("disk is full", "I/O error", "is locked", "unable to open", "readonly")

StrPath = str | os.PathLike[str]


class MemoryFileError(ClpSnnError):
    """A memory file cannot be read or written. It is left as it was."""


class Revision(NamedTuple):
    id: int
    change: str


class MemoryFile:
    def __init__(self, path: StrPath, *, writable: bool = False, title: str = "") -> None:
        self._title = title or str(path)
        with ExitStack() as stack, self._explained("read"):
            if path == IN_MEMORY:
                address = "file::memory:"
            else:
                file = Path(path).expanduser().absolute()
                if writable:
                    stack.callback(os.close, self._lock(file))
                elif not file.is_file():
                    raise MemoryFileError(f"There is no memory file at {file}.")
                # A reader needs write access too, to roll back what a power cut left unfinished.
                address = f"{file.as_uri()}?mode=rw"
            self._db = sqlite3.connect(address, uri=True, isolation_level=None)
            stack.callback(self._db.close)
            for pragma in ("trusted_schema = OFF", "foreign_keys = ON", "synchronous = EXTRA"):
                self._db.execute(f"PRAGMA {pragma}")
            self._check_format()
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def read(self, revision: int = PRESENT) -> Contents | None:
        """The contents, or None if nothing has been written yet."""
        with self._explained("read"), self._transaction():
            if self._is_blank():
                return None
            rows = {
                table: [
                    row[1:]
                    for row in self._db.execute(
                        f"SELECT * FROM {table} WHERE revision = ? ORDER BY 2", (revision,)
                    )
                ]
                for table in TABLES
            }
            stored = self._db.execute("SELECT checksum FROM revisions WHERE id = ?", (revision,))
            if stored.fetchone() != (format_1.checksum(rows),):
                raise self._damaged("its checksum is wrong")
            try:
                return format_1.from_rows(rows, dict(self._db.execute("SELECT * FROM pictures")))
            except (KeyError, TypeError, ValueError) as error:
                raise self._damaged(repr(error)) from None

    def latest_revision(self) -> Revision | None:
        """The change that undo would take back."""
        row = self._first("SELECT id, change FROM revisions WHERE id > 0 ORDER BY id DESC")
        return Revision(int(row[0]), str(row[1])) if row else None

    def reply_to(self, request_id: str) -> str | None:
        """What a request was answered with, if it has been applied already."""
        row = self._first("SELECT reply FROM requests WHERE id = ?", request_id)
        return str(row[0]) if row else None

    def write(
        self,
        contents: Contents,
        *,
        undo: tuple[str, Contents] | None = None,
        drop_from: int | None = None,
        request: tuple[str, str] | None = None,
    ) -> None:
        """Replace the contents, all or nothing, and return once they are on disk.

        `undo` adds a described revision to go back to, `drop_from` removes a revision and those
        after it, and `request` records an id with its reply.
        """
        with self._explained("written"), self._transaction("IMMEDIATE"):
            db = self._db
            if self._is_blank():
                for statement in format_1.SCHEMA:
                    db.execute(statement)
                db.execute("INSERT INTO revisions (id) VALUES (?)", (PRESENT,))
            self._put(PRESENT, contents)
            if undo:
                added = db.execute("INSERT INTO revisions (change) VALUES (?)", (undo[0],))
                self._put(added.lastrowid or PRESENT, undo[1])
                db.execute(
                    "DELETE FROM revisions WHERE id IN "
                    "(SELECT id FROM revisions WHERE id > 0 ORDER BY id DESC LIMIT -1 OFFSET ?)",
                    (UNDO_DEPTH,),
                )
            if drop_from:
                db.execute("DELETE FROM revisions WHERE id >= ?", (drop_from,))
            if request:
                added = db.execute("INSERT INTO requests VALUES (?, ?)", request)
                oldest = (added.lastrowid or 0) - REQUESTS_KEPT
                db.execute("DELETE FROM requests WHERE rowid <= ?", (oldest,))
            if undo or drop_from:
                self._drop_unused_pictures()

    def _put(self, revision: int, contents: Contents) -> None:
        db, tables = self._db, format_1.to_rows(contents)
        for table, rows in tables.items():
            # SQLite skips the pages that an update leaves unchanged, which spares flash storage.
            key, *others = (column.split()[0] for column in TABLES[table].split(","))
            db.executemany(
                f"INSERT INTO {table} VALUES ({revision}{', ?' * (1 + len(others))}) "
                f"ON CONFLICT (revision, {key}) DO UPDATE SET "
                + ", ".join(f"{column} = excluded.{column}" for column in others),
                rows,
            )
            if table != "learner":
                surplus = f"DELETE FROM {table} WHERE revision = ? AND {key} >= ?"
                db.execute(surplus, (revision, len(rows)))
        pictures = format_1.all_pictures(contents.pictures)
        db.executemany("INSERT OR IGNORE INTO pictures VALUES (?, ?)", pictures)
        crc = format_1.checksum(tables)
        db.execute("UPDATE revisions SET checksum = ? WHERE id = ?", (crc, revision))

    def _drop_unused_pictures(self) -> None:
        albums = self._db.execute("SELECT DISTINCT pictures FROM names")
        used = {number for (album,) in albums for number in json.loads(album)}
        unused = [row for row in self._db.execute("SELECT id FROM pictures") if row[0] not in used]
        self._db.executemany("DELETE FROM pictures WHERE id = ?", unused)

    def _first(self, query: str, *values: object) -> tuple[int | str, ...] | None:
        with self._explained("read"):
            return None if self._is_blank() else self._db.execute(query, values).fetchone()

    def _is_blank(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is None

    def _check_format(self) -> None:
        if self._is_blank():
            return
        if self._db.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise MemoryFileError(f"{self._title} is another program's database, not a memory.")
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise MemoryFileError(
                f"{self._title} has the newer format {version}, and this version reads up to "
                f"format {FORMAT_VERSION}. Upgrade clp_snn_ros."
            )
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise self._damaged(verdict.splitlines()[-1])

    def _lock(self, file: Path) -> int:
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise MemoryFileError(f"{file} cannot be written: {error.strerror}.") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise MemoryFileError(
                f"{file} is in use by another writer. Stop that learner, or choose another file."
            ) from None
        return descriptor

    @contextmanager
    def _transaction(self, mode: str = "") -> Iterator[None]:
        self._db.execute(f"BEGIN {mode}")
        try:
            yield
            self._db.commit()
        finally:
            self._db.rollback()

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not any(cause in str(error) for cause in _OUTSIDE_CAUSES):
                raise self._damaged(str(error)) from None
            raise MemoryFileError(
                f"{self._title} cannot be {verb}: {error}. It is unchanged. "
                "Check that the disk is not full, and the permissions of the file and its folder."
            ) from None

    def _damaged(self, detail: str) -> MemoryFileError:
        return MemoryFileError(
            f"{self._title} is damaged or is not a memory file ({detail}). It is unchanged. "
            "Restore a copy, or move it away to start afresh."
        )


def check_same_features(state: Learner | LearnerState, dim: int, backbone: str) -> None:
    """Refuse features that a memory's prototypes cannot be compared with."""
    if state.dim != dim or (state.backbone and backbone and state.backbone != backbone):
        raise MemoryFileError(
            f"The memory was taught with the backbone {state.backbone or '(unnamed)'} "
            f"({state.dim} features), not {backbone or '(unnamed)'} ({dim} features). "
            "Use that backbone, or another memory file."
        )


def has_writer(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def load_contents(path: StrPath, *, title: str = "") -> Contents:
    with closing(MemoryFile(path, title=title)) as file:
        contents = file.read()
    if contents is None:
        raise MemoryFileError(f"{title or path} is empty: nothing has been saved to it.")
    return contents


def load_state(path: StrPath) -> LearnerState:
    return load_contents(path).state


def save_state(path: StrPath, state: LearnerState) -> None:
    """Replace the learner in a file. Its pictures and questions stay; its undo history goes."""
    with closing(MemoryFile(path, writable=True)) as file:
        if contents := file.read():
            check_same_features(contents.state, state.dim, state.backbone)
        file.write(replace(contents, state=state) if contents else Contents(state), drop_from=1)


def to_bytes(contents: Contents) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "memory.db")
        with closing(MemoryFile(path, writable=True, title="The exported memory")) as file:
            file.write(contents)
        return path.read_bytes()


def from_bytes(data: bytes) -> Contents:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "memory.db")
        path.write_bytes(data)
        return load_contents(path, title="The memory to merge")
