"""Which column of a table of labels means what. Where a heading leaves a doubt, it is refused."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from clp_snn_ros.bags.table import Row
from clp_snn_ros.bags.times import FRAMES, SECONDS, UNITS, Unit, clock_in, is_time


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_START = _words("start starts begin beginning from t0 onset first anfang beginn von debut inicio")
_END = _words("end ends stop to until till t1 finish last ende bis fin final")
_DURATION = _words("duration length dauer duree duracion")
_NAME = _words("name label object class category item nom nombre objekt objet objeto klasse")
_TEST = _words("test testing eval evaluation holdout prufung prueba teste")
_TRAIN = _words("train training teach teaching")
_SPLIT = _words("split use usage subset partition")

# Words that may stand beside those above without changing what a column means.
_ABOUT_TIME = _words(
    "time times t ts timestamp stamp at in of the span segment clip interval event offset temporal "
    "bag video rel relative unix epoch ros number no nr index idx id zeit"
)
_ABOUT_TEST = _words("is for only set data row flag use used as y n yes no true false")
_COUNTERS = _words("number no nr index idx id")
# Things other than the object that may have a name.
_NOT_THE_OBJECT = _words(
    "bag file filename topic camera video image frame run session recording scene sequence clip "
    "user operator annotator author person robot room test split path count confidence score"
)

_YES = _words("yes y true 1 1.0 x wahr vrai verdadero ja oui si sí")
_NO = _words("no n false 0 0.0 falsch faux falso nein non")
_USES = dict.fromkeys(_TEST, True) | dict.fromkeys(_TRAIN, False)


class Heading(NamedTuple):
    place: int
    text: str
    words: frozenset[str]  # Without those of units.
    units: frozenset[Unit]

    def __str__(self) -> str:
        return repr(self.text[:40]) if self.text else f"column {self.place + 1}"


def read_heading(place: int, text: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]).lower()
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    clock, rest = clock_in(plain.replace("_", " "))
    rest = re.sub(r"\b(start|begin|end|stop)(time|frame|sec|ms)", r"\1 \2", rest)
    rest = re.sub(r"\b(t|time|frame)(start|begin|end|stop)\b", r"\1 \2", rest)
    rest = re.sub(r"\bt ?(min|max)\b", lambda match: "t0" if match[1] == "min" else "t1", rest)
    words = set(re.findall(r"[^\W_]+|%", rest))
    units = {UNITS[word] for word in words & UNITS.keys()} | ({clock} if clock else set())
    return Heading(place, text, frozenset(words - UNITS.keys()), frozenset(units))


def is_heading(cells: Sequence[str]) -> bool:
    """Whether a row has a cell that names a start, and another that names an end."""
    words = [read_heading(0, cell).words for cell in cells]
    starts = {n for n, found in enumerate(words) if found & _START}
    ends = {n for n, found in enumerate(words) if found & (_END | _DURATION)}
    return bool(starts and ends) and len(starts | ends) > 1 and len(cells) > 2


class Columns:
    """The columns of a table, by its headings or, without any, by their order.

    Attributes:
        end_means: "end", "duration", or "last" for a frame that belongs to the span.
        test: None if every row teaches.
    """

    def __init__(self, titles: Sequence[str], body: Sequence[Row]) -> None:
        self.warnings: list[str] = []
        self.end_means = "end"
        self.test: Heading | None = None
        self._body, self._inverted = body, False
        self._cells: defaultdict[int, set[str]] = defaultdict(set)
        for row in body:
            for place, cell in enumerate(row.cells):
                if cell:
                    self._cells[place].add(cell.lower())
        if titles:
            self._free = [read_heading(place, text) for place, text in enumerate(titles)]
            self.start, self.end = self._times()
            self.name = self._name()
            self.test = self._test()
            self.width = len(titles)
        else:
            margin = next(place for place, cell in enumerate(body[0].cells) if cell)
            self._free = []
            headings = (read_heading(margin + n, "") for n in range(4))
            self.start, self.end, self.name, test = headings
            self.test = test if self._values(test) else None
            self.width = margin + 4
        self.start_unit, self.end_unit = self._units()
        for heading in self._free:
            if heading.words & {"bag", "file", "recording"} and len(self._values(heading)) > 1:
                self.warnings.append(f"{heading} names several recordings, and every row was used.")

    def is_test(self, row: Row) -> bool:
        cell = row.at(self.test.place).lower() if self.test else ""
        if cell in _USES:
            return _USES[cell]
        if cell in _YES | _NO or not (cell or self._inverted):
            return (cell in _YES) != self._inverted
        advice = "train or test" if self._inverted else "yes, no or nothing"
        raise ValueError(f"{cell[:40]!r} does not say whether this is a test. Write {advice}.")

    def describe(self) -> str:
        start, end = ((unit or SECONDS).name for unit in (self.start_unit, self.end_unit))
        if self.start_unit == FRAMES:
            start += ", counted from 0"
        role = {"last": "last frame"}.get(self.end_means, self.end_means)
        if self.end_unit == FRAMES and role == "end":
            end = "the first frame after the span"
        test = f"{self.test} says which rows are tests" if self.test else "no row is a test"
        unused = [str(heading) for heading in self._free if heading.text or self._values(heading)]
        left_out = f" Left out: {', '.join(unused[:20])}." if unused else ""
        return (
            f"{self.start} is the start ({start}), {self.end} the {role} ({end}) and "
            f"{self.name} the name; {test}.{left_out}"
        )

    def _values(self, heading: Heading) -> set[str]:
        return self._cells[heading.place]

    def _take(self, role: str, *ranks: Sequence[Heading]) -> Heading | None:
        """The only column of the best rank that has any. Copies of one column count as one."""
        if not (best := next(filter(None, ranks), None)):
            return None
        if len(best) > 2 or any(
            row.at(best[0].place) != row.at(best[-1].place) for row in self._body
        ):
            raise ValueError(
                f"{best[0]} and {best[1]} could both be the {role}. Keep that heading for one "
                "column, and call the other `notes`."
            )
        self._free.remove(best[0])
        return best[0]

    def _time(self, role: str, keywords: frozenset[str], frames: bool | None) -> Heading | None:
        others = (_START | _END | _DURATION) - keywords
        named = [h for h in self._free if h.words & keywords and not h.words & others]
        plain = [h for h in named if h.words <= keywords | _ABOUT_TIME]
        plain = [h for h in plain if FRAMES in h.units or not h.words & _COUNTERS]
        with_unit = [h for h in named if h.units or h.words & {"time", "timestamp"}]
        with_unit += [h for h in named if h not in with_unit and h.words <= keywords | _NAME]
        ranks = [
            [h for h in rank if (FRAMES in h.units) == in_frames]
            for rank in (plain, with_unit)
            for in_frames in (bool(frames), not frames)
        ]
        if not (found := self._take(role, *ranks)) and named and role != "duration":
            self._doubtful = named[0]
        return found

    def _times(self) -> tuple[Heading, Heading]:
        self._doubtful: Heading | None = None
        start = self._time("start", _START, None)
        frames = bool(start and FRAMES in start.units)
        end = self._time("end", _END, frames)
        if not end and (end := self._time("duration", _DURATION, frames)):
            self.end_means = "duration"
        elif end and "last" in end.words and FRAMES in end.units:
            self.end_means = "last"
        if start and end:
            return start, end
        if self._doubtful:
            raise ValueError(
                f"{self._doubtful} does not say in what it counts. Use a heading such as start_s, "
                "start_ms or start_frame."
            )
        timed = [h for h in self._free if h.text and is_time(self._body[0].at(h.place))]
        if start or end or len(timed) != 2:
            missing = "end" if start else "start"
            raise ValueError(f"no heading says which column is the {missing}. Call it {missing}.")
        self._free = [h for h in self._free if h not in timed]
        return timed[0], timed[1]

    def _units(self) -> tuple[Unit | None, Unit | None]:
        """A unit that only one of the two headings states holds for both."""
        for heading in (self.start, self.end):
            if len(heading.units) > 1:
                raise ValueError(f"{heading} states several units. Keep one, or write min:sec.")
        start, end = (next(iter(h.units), None) for h in (self.start, self.end))
        if (start == FRAMES) != (end == FRAMES):
            raise ValueError(f"only one of {self.start} and {self.end} counts in frames.")
        if self.end_means == "duration":
            return start, end or (None if start and start.clock else start)
        return start or end, end or start

    def _name(self) -> Heading:
        free = [h for h in self._free if FRAMES not in h.units]
        free = [h for h in free if not h.words & _NOT_THE_OBJECT]
        named = [h for h in free if h.words & _NAME]
        unknown = [
            h
            for h in free
            if h not in named
            and not h.words & (_TEST | _TRAIN | _SPLIT | {"notes", "note", "comment", "comments"})
            and any(not is_time(v) and v not in _USES for v in self._values(h) - _YES - _NO)
        ]
        found = self._take(
            "name",
            [h for h in named if len(h.words) == 1],
            [h for h in named if h.words <= _NAME | {"of", "the"}],
            [h for h in named if not h.words & _COUNTERS],
            [*named, *unknown],
        )
        if not found:
            raise ValueError("it has no column of names. Add one with the heading name.")
        return found

    def _test(self) -> Heading | None:
        """By a heading that says what a yes means, or by cells that say train and test."""
        used = [h for h in self._free if self._values(h) or h.words & _TEST]
        asks = [h for h in used if h.words & _TEST and h.words <= _TEST | _ABOUT_TEST]
        asks = [h for h in asks if h.words - _TEST != {"no"}]  # "Test no." counts the tests.
        denies = [h for h in used if h.words & _TRAIN and h.words <= _TRAIN | _ABOUT_TEST]
        spelt = [h for h in used if self._values(h) and self._values(h) <= _USES.keys()]
        spelt = [h for h in spelt if not h.words & {"notes", "note", "bag", "file"}]
        candidates = list(dict.fromkeys([*asks, *spelt, *denies]))[:3]
        verdicts = set()
        for heading in reversed(candidates):
            self.test, self._inverted = heading, heading in denies
            if len(candidates) > 1:
                verdicts.add(tuple(map(self.is_test, self._body)))
        if len(verdicts) > 1:
            raise ValueError(
                f"{candidates[0]} and {candidates[1]} disagree on the tests. Keep one."
            )
        for heading in (h for h in used if h not in candidates and not candidates):
            values = self._values(heading)
            two_sided = heading.words & _SPLIT or (heading.words & _TEST and heading.words & _TRAIN)
            if values & _USES.keys() and not heading.words & {"notes", "note", "comment"}:
                two_sided = two_sided or len(values & _USES.keys()) > 1
            if two_sided and (heading.words <= {"split"} or values & (_YES | _NO | _USES.keys())):
                odd = min(values - _USES.keys(), default="")
                raise ValueError(
                    f"{odd[:40]!r} under {heading} does not say whether a row is a test. Write "
                    "train and test there, or give the column the heading test or notes."
                )
            if heading.words & (_TEST | _TRAIN) and values & (_YES | _NO):
                self.warnings.append(
                    f"{heading} was left out, and every row teaches. If it marks the rows for "
                    "testing, call it test."
                )
        if self.test:
            self._free.remove(self.test)
        return self.test
