"""Which column of a table of labels means what. Where a heading leaves a doubt, it is refused."""

import re
from collections.abc import Sequence

from clp_snn_ros.bags import headings
from clp_snn_ros.bags.headings import DURATION, END, NAME, START, Column, read_columns, vocabulary
from clp_snn_ros.bags.holdout import MARKS, Holdout, find_holdout, may_mark_tests
from clp_snn_ros.bags.table import SpanRow
from clp_snn_ros.bags.times import FRAMES, SECONDS, Unit, is_time

_COUNTERS = vocabulary("number no nr index idx id")
# Words that may stand beside "start" or "end" without changing what the column means.
_ABOUT_TIME = vocabulary(
    "time times t ts timestamp stamp at in of the span segment clip interval event offset temporal "
    "bag video rel relative unix epoch ros zeit"
)
_OTHER_UNITS = vocabulary("% tenths hundredths centiseconds cs ds ticks samples steps days")
# Things other than the object that may have a name.
_NOT_THE_OBJECT = headings.RECORDINGS | vocabulary(
    "topic camera video image run session scene sequence clip user operator annotator author "
    "person robot room test split path count confidence score"
)
_NO_NAMES = headings.TEST | headings.TRAIN | headings.SPLIT | headings.REMARKS


class Columns:
    """The columns of a table, by its headings or, without any, by their order.

    Attributes:
        end_means: "end", "duration", or "last frame" for one that belongs to the span.
        holdout: None if every row teaches.
    """

    def __init__(self, titles: Sequence[str], body: Sequence[SpanRow]) -> None:
        self.end_means = "end"
        self._body = body
        if titles:
            self.width = len(titles)
            self._free = read_columns(titles, body)
            self.start, self.end = self._times()
            self.name = self._name()
            self.holdout = find_holdout(self._free, body)
            if self.holdout:
                self._free.remove(self.holdout.column)
        else:
            self.width = 4 + next(place for place, cell in enumerate(body[0].cells) if cell)
            *self._free, self.start, self.end, self.name, last = read_columns(
                [""] * self.width, body
            )
            self.holdout = Holdout(last) if last.values else None
        self.start_unit, self.end_unit = self._units()

    @property
    def warnings(self) -> list[str]:
        """About columns that were left out, and may matter."""
        tests = [] if self.holdout else filter(may_mark_tests, self._free)
        bags = (c for c in self._free if c.words & headings.RECORDINGS and len(c.values) > 1)
        advice = "If it marks the rows for testing, call it test."
        return [
            *(f"{column} was left out, and every row teaches. {advice}" for column in tests),
            *(f"{column} names several recordings, and every row was used." for column in bags),
        ][:10]

    def describe(self) -> str:
        start, end = ((unit or SECONDS).name for unit in (self.start_unit, self.end_unit))
        if self.start_unit == FRAMES:
            start += ", counted from 0"
            end = "the first frame after the span" if self.end_means == "end" else end
        test = f"{self.holdout.column} says which rows are tests" if self.holdout else ""
        unused = [str(column) for column in self._free if column.heading or column.values]
        left_out = f" Left out: {', '.join(unused[:20])}." if unused else ""
        return (
            f"{self.start} is the start ({start}), {self.end} the {self.end_means} ({end}) and "
            f"{self.name} the name; {test or 'no row is a test'}.{left_out}"
        )

    def _take(self, role: str, *ranks: Sequence[Column]) -> Column | None:
        """The only column of the best rank that has any. A column and its copy count as one."""
        if not (best := next(filter(None, ranks), None)):
            return None
        first, last = best[0], best[-1]
        if len(best) > 2 or any(row.at(first.place) != row.at(last.place) for row in self._body):
            raise ValueError(
                f"{first} and {last} could both be the {role}. Keep that heading for one column, "
                "and call the other notes."
            )
        self._free.remove(first)
        return first

    def _time(self, role: str, keywords: frozenset[str], *, frames: bool = False) -> Column | None:
        """A heading that says nothing else beats one that does, and time beats frames."""
        others = (START | END | DURATION) - keywords
        named = [c for c in self._free if c.words & keywords and not c.words & others]
        allowed = keywords | _ABOUT_TIME
        exact = [c for c in named if c.words <= (allowed | _COUNTERS if c.units else allowed)]
        partial = [c for c in named if c.units or "time" in c.words or c.words <= allowed | NAME]
        partial = [column for column in partial if not _hints_at_other_unit(column, allowed)]
        ranks = (
            [column for column in rank if (FRAMES in column.units) == in_frames]
            for rank in (exact, partial)
            for in_frames in (frames, not frames)
        )
        return self._take(role, *ranks)

    def _times(self) -> tuple[Column, Column]:
        start = self._time("start", START)
        frames = bool(start and FRAMES in start.units)
        end = self._time("end", END, frames=frames)
        if not end and (end := self._time("duration", DURATION, frames=frames)):
            self.end_means = "duration"
        elif end and "last" in end.words and FRAMES in end.units:
            self.end_means = "last frame"
        if start and end:
            return start, end
        if doubtful := [column for column in self._free if column.words & (START | END)]:
            raise ValueError(
                f"{doubtful[0]} does not say in what it counts. Use a heading such as start_s, "
                "start_ms or start_frame."
            )
        # Under headings in another language, two columns of times go by their order.
        timed = [c for c in self._free if c.heading and is_time(self._body[0].at(c.place))]
        if start or end or len(timed) != 2:
            missing = "end" if start else "start"
            raise ValueError(f"no heading says which column is the {missing}. Call it {missing}.")
        self._free = [column for column in self._free if column not in timed]
        return timed[0], timed[1]

    def _units(self) -> tuple[Unit | None, Unit | None]:
        """A unit that only one of the two headings states holds for both."""
        for column in (self.start, self.end):
            if len(column.units) > 1:
                raise ValueError(f"{column} states several units. Keep one, or write min:sec.")
        start, end = (next(iter(column.units), None) for column in (self.start, self.end))
        if (start == FRAMES) != (end == FRAMES):
            raise ValueError(f"only one of {self.start} and {self.end} counts in frames.")
        if self.end_means == "duration":
            return start, end or (None if start and start.clock else start)
        return start or end, end or start

    def _name(self) -> Column:
        free = [c for c in self._free if FRAMES not in c.units and not c.words & _NOT_THE_OBJECT]
        named = [column for column in free if column.words & NAME]
        others = [column for column in free if not column.words & (NAME | _NO_NAMES)]
        found = self._take(
            "name",
            [column for column in named if len(column.words) == 1],
            [column for column in named if column.words <= NAME | {"of", "the"}],
            [column for column in named if not column.words & _COUNTERS],
            named + [column for column in others if not all(map(is_time, column.values - MARKS))],
        )
        if not found:
            raise ValueError("it has no column of names. Add one with the heading name.")
        return found


def _hints_at_other_unit(column: Column, allowed: frozenset[str]) -> bool:
    """As "start (1/10 s)" does, or "start time (beats)"."""
    rest = column.words - allowed
    bracketed = re.findall(r"\w+", " ".join(re.findall(r"[(\[][^)\]]*", column.heading.lower())))
    unknown = not column.units and rest.intersection(bracketed)
    scaled = FRAMES not in column.units and any(word[0].isdigit() for word in rest)
    return bool(unknown or scaled or rest & _OTHER_UNITS)
