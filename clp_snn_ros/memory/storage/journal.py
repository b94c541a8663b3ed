"""Telling a file's own rollback journal from one that its predecessor has left behind.

SQLite plays whatever journal it finds onto the file. If a backup was copied over the file after a
crash, that would wreck the backup. The journal holds the header that it would restore, and the
counter of commits in it shows whether it was made for this file.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path

from clp_snn_ros.memory.storage.locks import has_writer

_MAGIC = bytes.fromhex("d9d505f920a163d7")
_COUNTER, _COUNTER_AGAIN = slice(24, 28), slice(92, 96)  # In the header of a database.
_RECORDS_SEARCHED = 4096


def path_of(file: Path) -> Path:
    file = file.resolve()
    return file.with_name(f"{file.name}-journal")


def discard_if_foreign(file: Path, *, is_writer: bool) -> None:
    journal = path_of(file)
    if not journal.exists() or (not is_writer and has_writer(file)):
        return
    with suppress(OSError, struct.error):
        identity, before = journal.stat().st_mtime_ns, _counter_in(journal)
        with file.open("rb") as database:
            (now,) = struct.unpack(">I", database.read(100)[_COUNTER])
        is_foreign = before is not None and (now - before) % 2**32 > 1
        if is_foreign and journal.stat().st_mtime_ns == identity:
            journal.unlink()


def with_own_counter(database: bytes) -> bytes:
    """A copy starts counting at random, so that no journal of another file seems to be its own."""
    data = bytearray(database)
    if data:
        data[_COUNTER] = data[_COUNTER_AGAIN] = b"\x40" + os.urandom(3)
    return bytes(data)


def _counter_in(journal: Path) -> int | None:
    with journal.open("rb") as file:
        magic, records, _, _, sector, page = struct.unpack(">8s5I", file.read(28))
        for index in range(min(records, _RECORDS_SEARCHED) if magic == _MAGIC else 0):
            file.seek(sector + index * (page + 8))
            number, header = struct.unpack(">I100s", file.read(104))
            if number == 1:
                return int.from_bytes(header[_COUNTER], "big")
    return None
