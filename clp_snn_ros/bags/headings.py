"""The headings of a table of labels, and the words by which they are understood."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from clp_snn_ros.bags.table import SpanRow
from clp_snn_ros.bags.times import UNITS, Unit, clock_in


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


START = vocabulary(
    "start starts begin beginning from t0 onset first anfang beginn von debut inicio"
)
END = vocabulary("end ends stop to until till t1 finish last ende bis fin")
DURATION = vocabulary("duration length dauer duree duracion")
NAME = vocabulary("name label object class category item nom nombre objekt objet objeto klasse")
TEST = vocabulary("test testing eval evaluation holdout prufung prueba teste")
TRAIN = vocabulary("train training teach teaching")
SPLIT = vocabulary("split use usage subset partition")
REMARKS = vocabulary("note notes comment comments remark remarks description")
RECORDINGS = vocabulary("bag file filename recording")

_MOMENTS = r"\b(?:start|begin|beginning|end|stop)\b"
_ORIGIN = re.compile(r"\b(from|since|after) (\w+ ){0,2}(start|beginning)\b( of (the )?\w+)?")


class Column(NamedTuple):
    place: int
    heading: str
    words: frozenset[str]  # Those of the heading, without its units.
    units: frozenset[Unit]
    values: frozenset[str]  # What its cells hold, in lower case.

    def __str__(self) -> str:
        return repr(self.heading[:40]) if self.heading else f"column {self.place + 1}"


def read_columns(headings: Sequence[str], body: Sequence[SpanRow]) -> list[Column]:
    values: list[set[str]] = [set() for _ in headings]
    for row in body:
        for found, cell in zip(values, row.cells, strict=False):
            found.add(cell.lower())
    return [
        Column(place, heading, *_words_and_units(heading), frozenset(values[place] - {""}))
        for place, heading in enumerate(headings)
    ]


def are_headings(cells: Sequence[str]) -> bool:
    """Whether a row has a cell that names a start, and another that names an end."""
    words = [_words_and_units(cell)[0] if cell else frozenset() for cell in cells]
    starts = {n for n, found in enumerate(words) if found & START}
    ends = {n for n, found in enumerate(words) if found & (END | DURATION)}
    return bool(starts and ends) and len(starts | ends) > 1 and len(cells) > 2


def _words_and_units(heading: str) -> tuple[frozenset[str], frozenset[Unit]]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", heading[:200]).lower()
    letters = unicodedata.normalize("NFKD", spaced)
    clock, text = clock_in("".join(c for c in letters if not unicodedata.combining(c)))
    text = re.sub(r"\b(start|begin|end|stop)(time|frame|sec|ms)", r"\1 \2", text)
    text = re.sub(r"\b(t|time|frame)(start|begin|end|stop)\b", r"\1 \2", text)
    text = re.sub(r"\bt ?max\b", "t1", re.sub(r"\bt ?min\b", "t0", text))
    text = _ORIGIN.sub(" ", text) if len(re.findall(_MOMENTS, text)) > 1 else text
    words = set(re.findall(r"[^\W_]+|%", text))
    units = {UNITS[word] for word in words & UNITS.keys()} | ({clock} if clock else set())
    return frozenset(words - UNITS.keys()), frozenset(units)
