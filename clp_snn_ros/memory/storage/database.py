"""The SQLite side of a memory file: transactions, whole copies, and errors that name the cause."""

import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from weakref import WeakSet

from clp_snn_ros.memory.errors import DamagedFileError, MemoryFileError
from clp_snn_ros.memory.storage import format_2, format_3, journal, locks
from clp_snn_ros.memory.storage.format_2 import APPLICATION_ID, Row
from clp_snn_ros.memory.storage.format_3 import FORMAT_VERSION

IN_MEMORY = ":memory:"

StrPath = str | os.PathLike[str]

_PAGE_BYTES = 2048  # A lesson touches one page in each of a dozen tables.
_PRAGMAS = ("trusted_schema = OFF", "synchronous = EXTRA", "secure_delete = ON")
# SQLite's words for faults that are not the file's. Python has their codes only from 3.11.
_OUTSIDE_CAUSES = ("disk is full", "I/O error", "is locked", "unable to open", "readonly")
# What decoding raises when the rows are whole, and what they hold makes no sense.
NONSENSE = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


class Database:
    """With no path, a scratch database that spills to a temporary file and ends when closed."""

    def __init__(self, path: StrPath | None, *, writable: bool = False, title: str = "") -> None:
        self.title = title or str(path)
        self.path: Path | None = None
        self._in_transaction = False
        self._layout = format_3.LAYOUT
        self._cursors: WeakSet[sqlite3.Cursor] = WeakSet()
        with ExitStack() as stack, self.explained("read"):
            address = "" if path is None else "file::memory:"
            if path is not None and path != IN_MEMORY:
                self.path = file = Path(path).expanduser().absolute()
                if writable:
                    stack.callback(os.close, locks.lock(file))
                elif not file.is_file():
                    raise MemoryFileError(f"There is no memory file at {file}.")
                journal.discard_if_foreign(file, is_writer=writable)
                # A reader needs write access too, to roll back what a power cut left unfinished.
                address = f"{file.as_uri()}?mode=rw"
            self.sql = sqlite3.connect(
                address, uri=True, isolation_level=None, check_same_thread=False
            )
            stack.callback(self.sql.close)
            for pragma in _PRAGMAS:
                self.sql.execute(f"PRAGMA {pragma}")
            self._check()
            self._resources = stack.pop_all()

    @classmethod
    @contextmanager
    def holding(cls, data: bytes, title: str) -> Iterator["Database"]:
        """Read the bytes of a file."""
        with _temporary_file(title) as path:
            path.write_bytes(data)
            with closing(cls(path, title=title)) as database:
                yield database

    def close(self) -> None:
        self._resources.close()

    @property
    def format(self) -> int:
        """0 if nothing has been written yet."""
        with self.explained("read"):
            if self.sql.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
                return 0
            return int(self.sql.execute("PRAGMA user_version").fetchone()[0])

    def rows(self, table: str, where: str = "1", *values: object) -> Iterator[Row]:
        """Checked rows in the order of their keys. Call it while `reading`."""
        query = f"SELECT * FROM {table} WHERE {where} ORDER BY {self._layout.keys[table]}"
        self._cursors.add(cursor := self.sql.execute(query, values))
        return (self._layout.unsealed(table, row) for row in cursor)

    def put(self, table: str, rows: Iterable[Row]) -> None:
        self.sql.executemany(self._layout.upserts[table], map(format_2.sealed, rows))

    def delete(self, table: str, where: str = "1", *values: object) -> None:
        self.sql.execute(f"DELETE FROM {table} WHERE {where}", values)

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self.explained("read"), self._transaction("DEFERRED"):
            try:
                yield
            except NONSENSE as error:
                detail = str(error) if isinstance(error, ValueError) else repr(error)
                raise self.damaged(detail) from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing, and on disk at the end."""
        with self.explained("written"):
            if is_blank := not self.format:
                self.sql.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
                self.sql.execute("PRAGMA auto_vacuum = FULL")  # Freed pages leave the file.
            with self._transaction("IMMEDIATE"):
                for statement in self._layout.schema if is_blank else ():
                    self.sql.execute(statement)
                # So that the journal begins with the header, which tells whose journal it is.
                self.sql.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                yield

    def become(self, source: "Database") -> None:
        """Replace everything with what the source holds, in one transaction."""

        def give_up_if_busy(status: int, remaining: int, total: int) -> None:
            if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, after SQLite's own wait.
                raise sqlite3.OperationalError("database is locked")

        with self.explained("written"):
            if not self.format:  # A database in RAM cannot take pages of another size.
                (size,) = source.sql.execute("PRAGMA page_size").fetchone()
                self.sql.execute(f"PRAGMA page_size = {size}")
            source.sql.backup(self.sql, progress=give_up_if_busy)
            self._layout = source._layout

    def to_bytes(self) -> bytes:
        title = "The copy of the memory"
        with _temporary_file(title) as path:
            with closing(Database(path, writable=True, title=title)) as copy:
                copy.become(self)
            return journal.with_own_counter(path.read_bytes())

    @contextmanager
    def explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not any(cause in str(error) for cause in _OUTSIDE_CAUSES):
                raise self.damaged(str(error)) from None
            raise self.unwritable(str(error), verb) from None

    def unwritable(self, cause: str, verb: str = "written") -> MemoryFileError:
        return MemoryFileError(
            f"{self.title} cannot be {verb}: {cause}. It is unchanged. "
            "Check that the disk is not full, and the permissions of the file and its folder."
        )

    def damaged(self, detail: str) -> MemoryFileError:
        return DamagedFileError(
            f"{self.title} is damaged or is not a memory file ({detail[:200]}). It is unchanged. "
            "Restore a backup with `clp-snn memory restore`, or move it away to start afresh."
        )

    def _check(self) -> None:
        kinds = {kind for (kind,) in self.sql.execute("SELECT type FROM sqlite_master")}
        if not kinds:
            return
        if self.sql.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise MemoryFileError(f"{self.title} is another program's database, not a memory.")
        if self.format > FORMAT_VERSION:
            raise MemoryFileError(
                f"{self.title} has the newer format {self.format}, and this version reads up to "
                f"format {FORMAT_VERSION}. Upgrade clp_snn_ros."
            )
        if self.format < 1:
            raise self.damaged("it states no format")
        self._layout = format_2.LAYOUT if self.format == 2 else format_3.LAYOUT
        if not kinds <= {"table", "index"}:  # Views and triggers are code, and may never end.
            raise self.damaged("it holds a view or a trigger")
        (verdict,) = self.sql.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise self.damaged(verdict.splitlines()[-1])

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[None]:
        if self._in_transaction:
            yield
            return
        self.sql.execute(f"BEGIN {mode}")
        self._in_transaction = True
        try:
            yield
            self.sql.commit()
        finally:
            self._in_transaction = False
            for cursor in list(self._cursors):  # One that an error cut short would hold a lock.
                cursor.close()
            self.sql.rollback()


@contextmanager
def _temporary_file(title: str) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "memory.db")
    except OSError as error:
        raise MemoryFileError(
            f"{title} needs a temporary file: {error.strerror}. Make room, or set TMPDIR."
        ) from None
