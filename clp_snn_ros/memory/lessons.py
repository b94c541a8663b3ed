"""A lesson, the unit of the memory."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE
from clp_snn_ros.memory.storage.format_2 import Row, to_blob, to_floats, whole_numbers

MAX_VIEWS = 64
MAX_SIDES = 7  # Pictures that a lesson keeps beside its main one.
MAX_LINE = 1000
_SAME_SIDE = 0.95  # Cosine between two views.
MAX_PICTURES = 4  # That an inventory shows of one object.

# The sources that the memory itself gives.
TAUGHT, ANSWERED, LABELLED, INHERITED, MERGED = "teach", "answer", "label", "inherited", "merged"

Ids = int | Iterable[int]
Shares = tuple[float, ...]  # A box: left, top, right and bottom, as shares of its picture.


@dataclass(frozen=True, eq=False)
class Lesson:
    """Its views and pictures stay in the file until they are asked for."""

    id: int
    digest: int  # Of what it first held. It is the same on every robot, unlike the id.
    name: str
    dropped: bool  # It is kept only for the history to bring back.
    time_ns: int
    source: str
    threshold: float  # The novelty threshold that it was learned with.
    views: int
    album: tuple[int, ...]  # Ids of thumbnails. Only an inherited lesson has more than one.
    picture: int  # Id of the whole frame, or else of the thumbnail, or 0.
    picture_bytes: int  # Of its whole frames.
    box: Shares
    cue: Floats = field(repr=False)
    centre: Floats = field(repr=False)  # The mean of its unit views.
    learner: int = 0  # If it is inherited, the stored state that it is part of,
    origin: str = ""  # and its name there.
    streamed: bool = False  # It was gathered from labels, frame by frame.
    object: int = 0  # Its name is that object's, so it follows a renaming made anywhere.
    rank: int = 0  # Every robot learns its lessons in this order.
    robot: str = ""  # Where it was taught.
    file_name: str = ""  # Of the photograph that it was taught from.
    sides: tuple[tuple[int, Shares], ...] = ()  # Further whole frames: each one's id and box.
    parts: tuple[int, ...] = ()  # The digests of the lessons that were joined to make it.

    @property
    def inherited(self) -> bool:
        return bool(self.learner)

    @property
    def thumbnail(self) -> int:
        return self.album[-1] if self.album else 0

    @property
    def pictures(self) -> set[int]:
        return {*self.album, self.picture, *(number for number, _ in self.sides)} - {0}

    @property
    def label(self) -> str | None:
        """What it teaches at present."""
        return None if self.dropped else self.name

    def without_frames(self) -> "Lesson":
        return replace(self, picture=self.thumbnail, picture_bytes=0, box=WHOLE_PICTURE, sides=())

    def without_pictures(self) -> "Lesson":
        return replace(self, album=()).without_frames()

    def to_row(self) -> Row:
        return (
            *(self.id, self.digest, self.name, int(self.dropped), self.time_ns, self.source),
            *(float(self.threshold), self.views, json.dumps(self.album), self.picture),
            *(self.picture_bytes, json.dumps(self.box), to_blob(self.cue), to_blob(self.centre)),
            *(self.learner, self.origin, int(self.streamed), self.object, self.rank, self.robot),
            *(self.file_name, json.dumps(self.sides), json.dumps(self.parts)),
        )

    @classmethod
    def from_row(cls, row: Row, dim: int) -> "Lesson":
        number, digest, name, dropped, time_ns, source, threshold, views, *rest = row
        album, picture, size, box, cue, centre, learner, origin, streamed, *rest = rest
        thing, rank, robot, file_name, sides, parts = rest
        if not (number > 0 and 0 <= threshold <= 1 and 0 <= views <= MAX_VIEWS and learner >= 0):
            raise ValueError(f"lesson {number} is out of range")
        values: Row = (
            *(number, digest, checked_name(name), bool(dropped), checked_time(time_ns), source),
            *(threshold, views, whole_numbers(json.loads(album)), picture, size),
            *(checked_box(json.loads(box)), to_floats(cue), to_floats(centre, dim)),
            *(learner, origin, bool(streamed), thing, rank, checked_line(robot)),
            checked_line(file_name),
            tuple((int(side), checked_box(its)) for side, its in json.loads(sides)),
            whole_numbers(json.loads(parts)),
        )
        return cls(*values)


class LessonDetail(NamedTuple):
    """What an operator is shown of a lesson."""

    id: int
    name: str
    robot: str
    file_name: str
    time_ns: int
    thumbnail: int
    picture: int
    box: Shares
    dropped: bool

    @classmethod
    def of(cls, lesson: Lesson) -> "LessonDetail":
        return cls(*attrgetter(*cls._fields)(lesson))


class Forgotten(NamedTuple):
    """An object that is no longer known, and whose lessons are still in the file."""

    name: str
    time_ns: int
    lessons: int
    thumbnail: int
    revision: int  # What to take back, to get that many lessons back.


def in_order(lessons: Iterable[Lesson]) -> list[Lesson]:
    """Those that stand, in the order in which they are learned."""
    return sorted((x for x in lessons if not x.dropped), key=attrgetter("rank", "digest"))


def albums_of(lessons: Iterable[Lesson]) -> dict[str, tuple[int, ...]]:
    """For each name, the ids of its latest thumbnails, oldest first."""
    albums: dict[str, dict[int, None]] = {}
    for lesson in lessons:
        albums.setdefault(lesson.name, {}).update(dict.fromkeys(lesson.album))
    albums.pop(BACKGROUND, None)
    return {name: tuple(album)[-MAX_PICTURES:] for name, album in albums.items()}


def as_floats(values: ArrayLike | None, what: str) -> Floats:
    if values is None:
        return NO_CUE
    try:
        with np.errstate(over="ignore"):
            return np.asarray(values).astype(np.float32, casting="same_kind")
    except (TypeError, ValueError):
        raise LessonError(f"A lesson's {what} must be an array of numbers.") from None


def checked_ids(ids: Ids) -> list[int]:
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


def checked_line(text: str) -> str:
    """Text of any origin, such as a file's name, as one line that is safe to store and to print."""
    if not isinstance(text, str):
        raise LessonError(f"{text!r:.40} is not text.")
    text = text[-MAX_LINE:]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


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


def listed(names: Iterable[str], most: int = 3) -> str:
    *others, last = [quoted(name) for name in dict.fromkeys(names)]
    if len(others) > most:
        others, last = others[:most], f"{len(others) + 1 - most} others"
    return f"{', '.join(others)} and {last}" if others else last


def digest_of(*contents: bytes) -> int:
    return int.from_bytes(hashlib.sha256(b"".join(contents)).digest()[:7], "big")


def unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, 1e-300), np.float32)


def centre_of(views: Floats) -> Floats:
    return np.asarray(unit(views).sum(axis=0) / max(len(views), 1), np.float32)


def most_unlike(views: Floats, count: int) -> list[int]:
    """The first view, and then each time the one that is least like all those chosen."""
    chosen = [0][: len(views)]
    while 0 < len(chosen) < count:
        likeness = (unit(views) @ unit(views[chosen]).T).max(axis=1)
        if likeness.min() > _SAME_SIDE:
            break
        chosen.append(int(likeness.argmin()))
    return chosen


def thinned(views: Floats, count: int = MAX_VIEWS) -> Floats:
    """At most so many, evenly spaced, so that their mean stays what it was."""
    if len(views) <= count:
        return views
    return views[(2 * np.arange(count) + 1) * len(views) // (2 * count)]
