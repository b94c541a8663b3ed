"""Format 2 of the memory file: its tables, and the checks on a row, which format 3 shares."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from clp_snn_ros.learning.backend import Floats

APPLICATION_ID = int.from_bytes(b"CLPS", "big")
FORMAT_VERSION = 2

# Each table also has a last column `checksum`. The columns before the semicolon are its key.
TABLES = {
    "memory": "id INTEGER; lessons INTEGER, next_lesson INTEGER, next_change INTEGER, "
    "next_question INTEGER, open_questions TEXT, lapsed INTEGER, limits TEXT",
    "lessons": "id INTEGER; digest INTEGER, name TEXT, dropped INTEGER, time_ns INTEGER, "
    "source TEXT, threshold REAL, views INTEGER, album TEXT, picture INTEGER, "
    "picture_bytes INTEGER, box TEXT, cue BLOB, centre BLOB, learner INTEGER, origin TEXT, "
    "streamed INTEGER",
    "views": "id INTEGER; data BLOB",
    "pictures": "id INTEGER; jpeg BLOB",
    "changes": "id INTEGER; time_ns INTEGER, description TEXT, moves TEXT, questions TEXT, "
    "undone INTEGER, whole INTEGER",
    "questions": "id INTEGER; camera TEXT, frame_id TEXT, stamp_ns INTEGER, asked_ns INTEGER, "
    "sightings INTEGER, best_label TEXT, thumbnail BLOB, views BLOB, prototypes TEXT, "
    "picture BLOB, box TEXT, cue BLOB, tracks TEXT, beside TEXT, usefulness REAL",
    "requests": "id INTEGER; request BLOB, reply TEXT, lesson INTEGER",
    "learners": "id INTEGER; base INTEGER, dim INTEGER, backbone TEXT, settings TEXT, "
    "steps INTEGER, next_id INTEGER, names TEXT, integer_names TEXT, prototypes INTEGER, "
    "shapes TEXT, updates INTEGER",
    "prototypes": "learner INTEGER, slot INTEGER; id INTEGER, name INTEGER, goodness INTEGER, "
    "last_used INTEGER, weights BLOB",
    "readout": "learner INTEGER, key TEXT, part INTEGER; updates INTEGER, data BLOB",
    "updates": "id INTEGER; gain REAL, direction BLOB",
}

Row = tuple[Any, ...]
Pending = dict[tuple[str, int], Row | None]  # Rows to write, or to delete, by table and id.

_TYPES = {"INTEGER": int, "REAL": float, "TEXT": str, "BLOB": bytes}


def _words(columns: str, position: int) -> list[str]:
    return [column.split()[position] for column in columns.replace(";", ",").split(",")]


class Layout:
    """The statements and checks that follow from a format's tables."""

    def __init__(self, version: int, tables: dict[str, str]) -> None:
        self.tables = tables
        self.keys = {name: ", ".join(_words(t.split(";")[0], 0)) for name, t in tables.items()}
        self._types = {name: [_TYPES[word] for word in _words(t, 1)] for name, t in tables.items()}
        self.schema = [
            f"PRAGMA application_id = {APPLICATION_ID}",
            f"PRAGMA user_version = {version}",
            *(
                f"CREATE TABLE {table} ({text.replace(';', ',')}, checksum INTEGER, "
                f"PRIMARY KEY ({self.keys[table]}))"
                for table, text in tables.items()
            ),
        ]
        self.upserts = {table: self._upsert(table) for table in tables}

    def fits(self, table: str, row: Row) -> bool:
        return list(map(type, row)) == self._types[table]

    def unsealed(self, table: str, stored: Row) -> Row:
        row = stored[:-1]
        if not self.fits(table, row) or sealed(row) != stored:
            raise ValueError(f"a checksum is wrong in its {table}")
        return row

    def _upsert(self, table: str) -> str:
        """SQLite skips the pages that such an update leaves unchanged, which spares flash."""
        others = [*_words(self.tables[table].split(";")[1], 0), "checksum"]
        return (
            f"INSERT INTO {table} VALUES ({'?, ' * len(self._types[table])}?) "
            f"ON CONFLICT ({self.keys[table]}) DO UPDATE SET "
            + ", ".join(f"{column} = excluded.{column}" for column in others)
        )


LAYOUT = Layout(FORMAT_VERSION, TABLES)


def sealed(row: Row) -> Row:
    """The row with its CRC-32. SQLite checks its own structure, but not what it holds."""
    crc = 0
    for value in row:
        if isinstance(value, float):
            value = (np.array(value, "<f8") + 0.0).tobytes()  # SQLite drops the sign of a zero.
        crc = zlib.crc32(value if isinstance(value, bytes) else f"{value}\0".encode(), crc)
    return *row, crc


def to_blob(values: Floats) -> bytes:
    return values.astype("<f4", copy=False).tobytes()


def to_floats(blob: bytes, *shape: int) -> Floats:
    values = np.frombuffer(blob, "<f4").reshape(shape or -1).astype(np.float32)
    if not np.isfinite(values).all():
        raise ValueError("a vector is not finite")
    return values


def whole_numbers(values: Iterable[object]) -> tuple[int, ...]:
    numbers = tuple(v for v in values if type(v) is int and 0 <= v < 2**64)
    if list(numbers) != values:
        raise ValueError("a list holds something else than ids")
    return numbers
