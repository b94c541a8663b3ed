"""Sets of photographs as plain data."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import Names, NamingError, clean_name, name_key
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import ImageError, Pixels
from clp_snn_ros.wording import plural

Box = tuple[float, float, float, float]

_NAMES_SHOWN = 20
_FILES_SHOWN = 3


class SetError(ClpSnnError, ValueError):
    """A set of photographs cannot be read or written."""


class NamelessError(SetError):
    """There are pictures, and nothing says what they show."""


class Annotation(NamedTuple):
    """One object. Its box is left, top, right and bottom in pixels of the picture as a viewer
    shows it, or None where the whole picture shows the object."""

    name: str
    box: Box | None
    crowd: bool = False  # The box holds many such objects: no example, and no fault to find one.


@dataclass(frozen=True)
class Photograph:
    file: str  # Its path within the set.
    width: int
    height: int
    objects: tuple[Annotation, ...]
    split: str
    contents: Callable[[], bytes] = field(repr=False, compare=False)

    def read(self) -> Pixels:
        try:
            return decode_file(self.contents())
        except (ImageError, SetError) as error:
            raise ImageError(f"{self.file}: {error}") from None


@dataclass(frozen=True)
class PhotographSet:
    kind: str  # "folders", or the format of the labels, such as "COCO".
    names: tuple[str, ...]
    photographs: tuple[Photograph, ...]
    passed_over: Mapping[str, list[str]] = field(default_factory=dict)  # Places, by reason.
    notes: tuple[str, ...] = ()
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # Their members' names.

    def counts(self) -> dict[str, int]:
        """The number of examples of each name that has any."""
        found = Counter(o.name for photo in self.photographs for o in photo.objects if not o.crowd)
        return {name: found[name] for name in self.names if found[name]}

    def summary(self) -> list[str]:
        """Sentences that say what was found, and what was passed over."""
        layout = "a folder for each name" if self.kind == "folders" else f"a {self.kind} set"
        splits = Counter(photo.split for photo in self.photographs if photo.split)
        parts = f" ({', '.join(f'{split} {n:,}' for split, n in splits.items())})" if splits else ""
        counts = self.counts()
        names = abridge([f"{name} {n:,}" for name, n in counts.items()], _NAMES_SHOWN)
        groups = [f"{group} ({abridge(list(members))})" for group, members in self.groups.items()]
        return [
            f"Found {layout}: {plural(len(self.photographs), 'photograph')}{parts} with "
            f"{plural(sum(counts.values()), 'example')} of {plural(len(counts), 'name')}"
            f"{f' ({names})' if names else ''}.",
            *([f"Groups: {abridge(groups, _NAMES_SHOWN)}."] if groups else []),
            *self.notes,
            *describe_passed_over(self.passed_over),
        ]


def describe_passed_over(passed_over: Mapping[str, list[str]]) -> list[str]:
    return [
        f"Passed over, {reason}: {len(places):,} ({abridge(places, _FILES_SHOWN)})."
        for reason, places in passed_over.items()
    ]


def abridge(items: list[str], most: int = _FILES_SHOWN) -> str:
    """The first few, fit to print whatever a file called them."""
    shown = [item if item.isprintable() else repr(item) for item in items[:most]]
    shown = [item if len(item) <= 120 else f"{item[:40]}…{item[-79:]}" for item in shown]
    return ", ".join(shown + ["…"] * (len(items) > most))


class Findings:
    """What a reader gathers on its way through a set."""

    def __init__(self) -> None:
        self.photographs: list[Photograph] = []
        self._names = Names()
        self._passed_over: dict[str, list[str]] = {}
        self._notes: dict[str, None] = {}
        self._groups: dict[str, tuple[str, dict[str, None]]] = {}

    def name(self, text: str, place: str) -> str:
        """The name in its first spelling."""
        try:
            number = self._names.find(text)
            return self._names.spellings[self._names.add(text) if number is None else number]
        except NamingError as error:
            raise SetError(f"{abridge([place])}: {error}") from None

    def group(self, text: str, member: str, place: str) -> None:
        try:
            name = clean_name(text)
        except NamingError as error:
            raise SetError(f"{abridge([place])}: {error}") from None
        self._groups.setdefault(name_key(name), (name, {}))[1][member] = None

    def box(self, box: Box, width: int, height: int, place: str) -> Box | None:
        """The box cut to its picture, or None if nothing is left of it."""
        if all(map(math.isfinite, box)):
            left, top = max(box[0], 0.0), max(box[1], 0.0)
            right, bottom = min(box[2], float(width)), min(box[3], float(height))
            if right - left >= 1 and bottom - top >= 1:
                return left, top, right, bottom
        self.pass_over("boxes that cover no pixel of their picture", place)
        return None

    def pass_over(self, reason: str, place: str) -> None:
        self._passed_over.setdefault(reason, []).append(place)

    def note(self, sentence: str) -> None:
        self._notes[sentence] = None

    def finish(self, kind: str) -> PhotographSet:
        names, notes = tuple(self._names.spellings), tuple(self._notes)
        found = PhotographSet(kind, names, tuple(self.photographs), self._passed_over, notes)
        shown = found.counts() if self._groups else {}
        groups = {
            group: members
            for group, stated in self._groups.values()
            if (members := tuple(name for name in stated if name in shown))
        }
        return replace(found, groups=groups)
