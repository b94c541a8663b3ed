"""A lesson, the unit of the memory, and a change, the unit of its history."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE
from clp_snn_ros.memory.storage.format_2 import Row, to_blob, to_floats, whole_numbers

MAX_VIEWS = 64
MAX_PICTURES = 4  # That an inventory shows of one object.

# The sources that the memory itself gives.
TAUGHT, ANSWERED, LABELLED, INHERITED, MERGED = "teach", "answer", "label", "inherited", "merged"

Moves = Mapping[int, tuple[str | None, str | None]]  # Lesson: its name before and after, or None.


@dataclass(frozen=True, eq=False)
class Lesson:
    """Its views and pictures stay in the file until they are asked for."""

    id: int
    digest: int  # Of what it first held, by which a merge knows it again.
    name: str
    dropped: bool  # It is kept only for the history to bring back.
    time_ns: int
    source: str
    threshold: float  # The novelty threshold that it was learned with.
    views: int
    album: tuple[int, ...]  # Ids of thumbnails. Only an inherited lesson has more than one.
    picture: int  # Id of the whole frame, or else of the thumbnail, or 0.
    picture_bytes: int  # Of the whole frame.
    box: tuple[float, ...]  # Left, top, right and bottom, as shares of the picture.
    cue: Floats = field(repr=False)
    centre: Floats = field(repr=False)  # The mean of its unit views.
    learner: int = 0  # If it is inherited, the stored state that it is part of,
    origin: str = ""  # and its name there.
    streamed: bool = False  # It was gathered from labels, frame by frame.

    @property
    def inherited(self) -> bool:
        return bool(self.learner)

    @property
    def thumbnail(self) -> int:
        return self.album[-1] if self.album else 0

    @property
    def pictures(self) -> set[int]:
        return {*self.album, self.picture} - {0}

    @property
    def label(self) -> str | None:
        """What it teaches at present."""
        return None if self.dropped else self.name

    def to_row(self) -> Row:
        return (
            *(self.id, self.digest, self.name, int(self.dropped), self.time_ns, self.source),
            *(float(self.threshold), self.views, json.dumps(self.album), self.picture),
            *(self.picture_bytes, json.dumps(self.box), to_blob(self.cue), to_blob(self.centre)),
            *(self.learner, self.origin, int(self.streamed)),
        )

    @classmethod
    def from_row(cls, row: Row, dim: int) -> "Lesson":
        number, digest, name, dropped, time_ns, source, threshold, views, *rest = row
        album, picture, size, box, cue, centre, learner, origin, streamed = rest
        if not (number > 0 and 0 <= threshold <= 1 and 0 <= views <= MAX_VIEWS and learner >= 0):
            raise ValueError(f"lesson {number} is out of range")
        return cls(
            *(number, digest, checked_name(name), bool(dropped), checked_time(time_ns), source),
            *(threshold, views, whole_numbers(json.loads(album)), picture, size),
            *(checked_box(json.loads(box)), to_floats(cue), to_floats(centre, dim)),
            *(learner, origin, bool(streamed)),
        )


@dataclass(frozen=True)
class Change:
    id: int
    time_ns: int
    description: str
    moves: Moves = field(repr=False)
    questions: tuple[int, ...] = ()  # Those that it closed.
    undone: int = 0  # If it is, its place in the order of undoing.
    whole: bool = False  # It exchanges one inherited state for another, as in format 1.

    @property
    def only_adds(self) -> bool:
        return not self.whole and all(before is None for before, _ in self.moves.values())

    def to_row(self) -> Row:
        moves = json.dumps([[lesson, *names] for lesson, names in self.moves.items()])
        facts = json.dumps(self.questions), self.undone, int(self.whole)
        return self.id, self.time_ns, self.description, moves, *facts

    @classmethod
    def from_row(cls, row: Row) -> "Change":
        number, time_ns, description, listed, questions, undone, whole = row
        moves = {
            int(lesson): (before and checked_name(before), after and checked_name(after))
            for lesson, before, after in json.loads(listed)
        }
        closed = whole_numbers(json.loads(questions))
        return cls(number, checked_time(time_ns), description, moves, closed, undone, bool(whole))


class Forgotten(NamedTuple):
    """An object that is no longer known, and whose lessons are still in the file."""

    name: str
    time_ns: int
    lessons: int
    thumbnail: int
    revision: int  # The change to take back.


def as_floats(values: ArrayLike | None, what: str) -> Floats:
    if values is None:
        return NO_CUE
    try:
        with np.errstate(over="ignore"):
            return np.asarray(values).astype(np.float32, casting="same_kind")
    except (TypeError, ValueError):
        raise LessonError(f"A lesson's {what} must be an array of numbers.") from None


def checked_ids(ids: int | Iterable[int]) -> list[int]:
    """One id or several, as a list without repeats."""
    given = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    for number in given:
        if (
            isinstance(number, bool)
            or not isinstance(number, Integral)
            or not 0 < int(number) < 2**63
        ):
            raise LessonError(f"An id is a whole number from 1, not {number!r:.40}.")
    return list(dict.fromkeys(map(int, given)))


def checked_name(name: str) -> str:
    return name if name == BACKGROUND else clean_name(name)


def checked_time(time_ns: int) -> int:
    if not 0 <= time_ns < 2**31 * 10**9:  # What a ROS message can carry.
        raise LessonError("A lesson's time must be in nanoseconds, from 1970 to 2038.")
    return int(time_ns)


def checked_box(box: Sequence[float] | None) -> tuple[float, ...]:
    if box is None or not len(box):
        return WHOLE_PICTURE
    shares = tuple(map(float, box))
    if len(shares) != 4 or not all(0 <= shares[i] < shares[i + 2] <= 1 for i in (0, 1)):
        raise LessonError(
            f"A box is left, top, right and bottom as shares of the picture, not {shares[:5]}."
        )
    return shares


def quoted(name: str) -> str:
    return "background" if name == BACKGROUND else f"“{name}”"


def digest_of(*contents: bytes) -> int:
    return int.from_bytes(hashlib.sha256(b"".join(contents)).digest()[:7], "big")


def unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, 1e-300), np.float32)


def centre_of(views: Floats) -> Floats:
    return np.asarray(unit(views).sum(axis=0) / max(len(views), 1), np.float32)


def thinned(views: Floats, count: int = MAX_VIEWS) -> Floats:
    """At most so many, evenly spaced, so that their mean stays what it was."""
    if len(views) <= count:
        return views
    return views[(2 * np.arange(count) + 1) * len(views) // (2 * count)]
