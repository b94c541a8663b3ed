"""Labels for a bag, from a table of time spans and names as a spreadsheet saves it."""

import re
from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path

from clp_snn_ros.bags.columns import Columns
from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.headings import are_headings
from clp_snn_ros.bags.table import MAX_BYTES, SpanRow, SpanTable, count_times
from clp_snn_ros.bags.times import FRAMES, UNIX_TIME, check_marks, parse_time
from clp_snn_ros.learning.names import clean_name

__all__ = ["MAX_BYTES", "Span", "Spans"]

_MOST_TITLES = 1000  # Rows above the table.
_FORMULA_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Span:
    """From `start_ns` up to, but without, `end_ns`. Each span that teaches begins a step.

    Where the table counts in frames, the two are the numbers of frames.
    """

    start_ns: int
    end_ns: int
    name: str
    test: bool
    line: int
    step: int = 0


class Spans:
    """The rows `start, end, name` and optionally `test` of a CSV file, in time order.

    Attributes:
        reading: A sentence that says which column was taken for what, and which were left out.
    """

    def __init__(self, path: Path) -> None:
        try:
            table = SpanTable(path)
            titles, body = _split(table.rows)
            columns = Columns(titles, body)
            check_marks(columns.start.values | columns.end.values)
            self.spans = _in_order([_span(row, columns, table.delimiter) for row in body])
        except ValueError as error:
            raise BagError(f"{path}: {error}") from None
        except OSError as error:
            raise BagError(f"The labels {path} cannot be read: {error.strerror}.") from None
        self.reading = f"In {path.name}, {columns.describe()}"
        self.warnings = table.warnings + [f"In {path.name}, {w}" for w in columns.warnings]
        self._in_frames = columns.start_unit == FRAMES
        self._starts = [span.start_ns for span in self.spans]

    def at(self, time_ns: int, bag_start_ns: int, frame: int = 0) -> Span | None:
        moment = time_ns if self._starts[0] >= UNIX_TIME else time_ns - bag_start_ns
        moment = frame if self._in_frames else moment
        span = self.spans[max(0, bisect_right(self._starts, moment) - 1)]
        return span if span.start_ns <= moment < span.end_ns else None


def _split(rows: list[SpanRow]) -> tuple[list[str], list[SpanRow]]:
    """The headings, if there are any, and the rows below. Titles and comments are skipped."""
    above = rows[:_MOST_TITLES]
    first = next((n for n, row in enumerate(above) if _is_span(row)), len(above))
    top = next((n for n in reversed(range(first)) if are_headings(rows[n].cells)), None)
    if top is None:
        rows = [row for row in rows if not _is_comment(row)]
        top = next((n for n, row in enumerate(rows) if count_times(row.cells)), len(rows)) - 1
    titles = rows[top].cells if top >= 0 and sum(map(bool, rows[top].cells)) > 2 else []
    body = [row for row in rows[top + 1 :] if row.cells != titles and not _is_comment(row)]
    if not body:
        raise ValueError("it holds no time spans. Each row needs a start, an end and a name.")
    return titles, body


def _is_span(row: SpanRow) -> bool:
    return count_times(row.cells) == 2 and not _is_comment(row)


def _is_comment(row: SpanRow) -> bool:
    """A span that opens with a name or a number such as `#1` is none."""
    first = row.cells[0]
    if not first.startswith("#") or _FORMULA_ERROR.fullmatch(first):
        return False
    return first.startswith("# ") or not count_times(row.cells)


def _span(row: SpanRow, columns: Columns, delimiter: str) -> Span:
    cells = row.at(columns.start.place), row.at(columns.end.place)
    try:
        start, end = (
            parse_time(cell, unit, point_is_decimal=delimiter != ";")
            for cell, unit in zip(cells, (columns.start_unit, columns.end_unit), strict=True)
        )
        end += {"end": 0, "last frame": 1, "duration": start}[columns.end_means]
        if end <= start:
            raise ValueError(f"the end, {cells[1]}, is not after the start, {cells[0]}.")
        test = columns.holdout.is_test(row) if columns.holdout else False
        if any(row.cells[columns.width :]):
            raise ValueError("it has more cells than columns. Put text with commas in quotes.")
        if _FORMULA_ERROR.fullmatch(name := clean_name(row.at(columns.name.place))):
            raise ValueError(f"{name} is a spreadsheet's error, and no name. Mend its formula.")
    except ValueError as error:
        raise ValueError(f"line {row.line}: {error}") from None
    return Span(start, end, name, test, row.line)


def _in_order(spans: list[Span]) -> list[Span]:
    ordered: list[Span] = []
    taught = 0
    for span in sorted(spans, key=lambda span: span.start_ns):
        if ordered and span.start_ns < ordered[-1].end_ns:
            raise ValueError(
                f"the spans on lines {ordered[-1].line} and {span.line} overlap. "
                "A frame can have only one name."
            )
        if (ordered[0] if ordered else span).start_ns < UNIX_TIME <= span.end_ns:
            raise ValueError(f"line {span.line} has Unix time, and others do not. Use one kind.")
        taught += not span.test
        ordered.append(replace(span, step=max(0, taught - 1)))
    return ordered
