"""Format 1 of the memory file: its tables, and how its rows are read. See docs/memory-format.md."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import StoredPicture as StoredPicture

FORMAT_VERSION = 1

# Each of these tables also has the column `revision`: 0 for the present, and otherwise the change
# that the rows were saved before. The first column listed completes the primary key.
TABLES = {
    "learner": "dim INTEGER, backbone TEXT, settings TEXT, steps INTEGER, next_id INTEGER, "
    "next_question INTEGER",
    "names": "number INTEGER, name TEXT, pictures TEXT",
    "prototypes": "slot INTEGER, id INTEGER, name INTEGER, goodness INTEGER, last_used INTEGER, "
    "weights BLOB",
    "readout": "number INTEGER, key TEXT, shape TEXT, data BLOB",
    "questions": "number INTEGER, id INTEGER, camera TEXT, frame_id TEXT, stamp_ns INTEGER, "
    "asked_ns INTEGER, sightings INTEGER, best_label TEXT, thumbnail BLOB, views BLOB, "
    "prototypes TEXT",
}

Rows = dict[str, list[tuple[Any, ...]]]


@dataclass(frozen=True)
class Contents:
    state: LearnerState
    pictures: Mapping[str, tuple[StoredPicture, ...]] = field(default_factory=dict)  # By name.
    questions: tuple[Question, ...] = ()  # The one seen least recently comes first.
    next_question: int = 1


def read(db: sqlite3.Connection, revision: int) -> Contents:
    rows = {
        table: [
            row[1:]
            for row in db.execute(
                f"SELECT * FROM {table} WHERE revision = ? ORDER BY 2", [revision]
            )
        ]
        for table in TABLES
    }
    stored = db.execute("SELECT checksum FROM revisions WHERE id = ?", [revision]).fetchone()
    if stored != (checksum(rows),):
        raise ValueError("its checksum is wrong")
    return from_rows(rows, dict(db.execute("SELECT * FROM pictures")))


def from_rows(rows: Rows, jpegs: Mapping[int, bytes]) -> Contents:
    [(dim, backbone, settings, steps, next_id, next_question)] = rows["learner"]
    table = np.array([row[1:5] for row in rows["prototypes"]], np.int64).reshape(-1, 4)
    ids, owners, goodness, last_used = table.T.copy()
    state = LearnerState(
        settings=LearnerSettings(**json.loads(settings)),
        backbone=backbone,
        steps=steps,
        next_id=next_id,
        names=tuple(name for _, name, _ in rows["names"]),
        weights=_vectors(b"".join(row[5] for row in rows["prototypes"]), dim),
        goodness=goodness,
        ids=ids,
        owners=owners,
        last_used=last_used,
        readout={
            key: np.frombuffer(data, "<f8").reshape(json.loads(shape)).astype(np.float64)
            for _, key, shape, data in rows["readout"]
        },
    )
    pictures = {
        name: tuple(StoredPicture(number, jpegs[number]) for number in json.loads(numbers))
        for _, name, numbers in rows["names"]
    }
    if any(StoredPicture.of(picture.jpeg) != picture for picture in all_pictures(pictures)):
        raise ValueError("a picture does not match its hash")
    questions = tuple(_question(row[1:], dim) for row in rows["questions"])
    return Contents(state, pictures, questions, next_question)


def all_pictures(pictures: Mapping[str, tuple[StoredPicture, ...]]) -> Iterable[StoredPicture]:
    return (picture for album in pictures.values() for picture in album)


def checksum(rows: Rows) -> int:
    """CRC-32 of every value in order. SQLite checks its own structure, but not what it holds."""
    crc = 0
    for table in TABLES:
        for row in rows[table]:
            for value in row:
                crc = zlib.crc32(value if isinstance(value, bytes) else f"{value}\0".encode(), crc)
    return crc


def _question(row: tuple[Any, ...], dim: int) -> Question:
    values: list[Any] = [*row[:-2], _vectors(row[-2], dim), tuple(json.loads(row[-1]))]
    return Question(*values)


def _vectors(data: bytes, dim: int) -> Floats:
    return np.frombuffer(data, "<f4").reshape(-1, dim).astype(np.float32)
