"""Labels for a bag, from a table of time spans and names as a spreadsheet saves it."""

import codecs
import csv
import io
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.learning.names import clean_name

MAX_BYTES = 10_000_000

_HEADINGS = {
    "start": {"start", "begin", "from", "t0"},
    "end": {"end", "stop", "to", "until", "t1"},
    "name": {"name", "label", "object", "class"},
    "test": {"test", "split", "use"},
}
_YES = {"test", "yes", "y", "true", "1", "x", "wahr", "vrai", "verdadero"}
_NO = {"", "train", "teach", "no", "n", "false", "0", "falsch", "faux", "falso"}
_NUMBER = r"(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:e[+-]?\d\d?)?"
_TIME = re.compile(rf"\+?(?:(?:(\d{{1,4}}):)?(\d{{1,4}}):)?({_NUMBER})\s*s?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*(?!(?P=mark))[.,]\d+")
_SECOND = 10**9
_UNIX_TIME = 10**8  # Seconds. No bag is three years long, and none was recorded before 1973.

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Span:
    """From `start_ns` up to, but without, `end_ns`. Each span that teaches begins a step."""

    start_ns: int
    end_ns: int
    name: str
    test: bool
    line: int
    step: int = 0


class Spans:
    """The rows `start, end, name` and optionally `test` of a CSV file, in time order."""

    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        try:
            self.spans = _in_order(list(_parse(_rows(self._text(path)))))
        except (ValueError, csv.Error) as error:
            raise BagError(f"{path}: {error}") from None
        except OSError as error:
            raise BagError(f"The labels {path} cannot be read: {error.strerror}.") from None
        self._starts = [span.start_ns for span in self.spans]

    def at(self, time_ns: int, bag_start_ns: int) -> Span | None:
        if self._starts[0] < _UNIX_TIME * _SECOND:
            time_ns -= bag_start_ns
        span = self.spans[max(0, bisect_right(self._starts, time_ns) - 1)]
        return span if span.start_ns <= time_ns < span.end_ns else None

    def _text(self, path: Path) -> str:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"this is no CSV file of up to {MAX_BYTES:,} bytes. Save it as one.")
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return data.decode("utf-32")
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        if data[:200].count(0) > 4:
            return data.decode("utf-16-be" if data.index(0) % 2 == 0 else "utf-16-le")
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError:
            self.warnings.append(
                f"{path.name} is not UTF-8, and was read as Western European (Windows-1252). "
                "If its names look wrong, save it as CSV UTF-8."
            )
            return data.decode("cp1252", errors="replace")


def _rows(text: str) -> list[_Row]:
    """The rows that hold something, split at the delimiter that finds the most times."""

    def split(delimiter: str) -> list[_Row]:
        lines = io.StringIO(text.rstrip("\x1a"), newline=None)
        table = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = [(table.line_num, [cell.strip() for cell in row]) for row in table]
        return [(line, row) for line, row in rows if any(row) and not _is_comment(row)]

    return max(map(split, ";\t|,"), key=lambda rows: sum(_count_times(row) for _, row in rows))


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not _count_times(row) and not _columns(row)


def _count_times(row: list[str]) -> int:
    """Up to two, so that decimal commas do not outvote the real delimiter."""
    return min(2, sum(bool(_match_time(cell)) for cell in row))


def _columns(row: list[str]) -> dict[str, int] | None:
    """Where each column is, if this row names them, as in "Start (s)" or "end_time"."""
    columns: dict[str, int] = {}
    for place, cell in enumerate(row):
        words = set(re.findall(r"[a-z0-9]+", cell.lower()))
        for column, headings in _HEADINGS.items():
            if words & headings and column not in columns:
                columns[column] = place
                break
    if set(columns) == {"start", "end", "test"} and sum(map(bool, row)) == 3:
        raise ValueError("it has no column of names. Add one with the heading name.")
    return columns if {"start", "end", "name"} <= set(columns) else None


def _parse(rows: list[_Row]) -> Iterator[Span]:
    """Titles above the table are skipped. Without known headings, columns go by their order."""
    top = next(
        (n for n, (_, row) in enumerate(rows) if _count_times(row) or _columns(row)), len(rows)
    )
    heading = next((row for _, row in rows[top : top + 1] if not _count_times(row)), [])
    body = [(line, row) for line, row in rows[top:] if row != heading]
    if not body:
        raise ValueError("it holds no time spans. Each row needs a start, an end and a name.")
    margin = next(place for place, cell in enumerate(body[0][1]) if cell)
    columns = _columns(heading) or {name: margin + n for n, name in enumerate(_HEADINGS)}
    unit = _unit(heading[columns["start"]]) if heading else _SECOND
    for line, row in body:
        try:
            span = _span({name: row[n] for name, n in columns.items() if n < len(row)}, line, unit)
            if any(row[len(heading) or margin + len(columns) :]):
                raise ValueError("it has more cells than columns. Put text with commas in quotes.")
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        yield span


def _unit(heading: str) -> int:
    """Nanoseconds in the unit that a heading such as "start_ms" states, or else in a second."""
    words = re.findall(r"[a-z]+", heading.lower())
    units = {"ns": 1, "us": 10**3, "ms": 10**6, "min": 60 * _SECOND}
    return next((units[word] for word in words if word in units), _SECOND)


def _span(cells: dict[str, str], line: int, unit: int) -> Span:
    start, end = (_time(cells.get(column, ""), unit) for column in ("start", "end"))
    if end <= start:
        raise ValueError(f"the end, {cells['end']}, is not after the start, {cells['start']}.")
    use = cells.get("test", "").lower()
    if use not in _YES | _NO:
        raise ValueError(f"{use!r} does not say whether this is a test. Write yes, no or nothing.")
    return Span(start, end, clean_name(cells.get("name", "")), use in _YES, line)


def _match_time(cell: str) -> re.Match[str] | None:
    """A lone comma or point is the decimal mark. Another mark before it groups thousands."""
    text = unicodedata.normalize("NFKC", cell)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    return _TIME.fullmatch(text.replace(",", "."))


def _time(cell: str, unit: int) -> int:
    match = _match_time(cell)
    if not match:
        raise ValueError(f"{cell[:40]!r} is not a time. Write seconds, as in 12.5 or 1:02.5.")
    hours, minutes, number = (Decimal(part or 0) for part in match.groups())
    if number >= _UNIX_TIME * _SECOND:  # Unix time in nanoseconds, as a bag stores it.
        unit = 1
    return round((hours * 60 + minutes) * 60 * _SECOND + number * unit)


def _in_order(spans: list[Span]) -> list[Span]:
    ordered: list[Span] = []
    taught = 0
    for span in sorted(spans, key=lambda span: span.start_ns):
        if ordered and span.start_ns < ordered[-1].end_ns:
            raise ValueError(
                f"the spans on lines {ordered[-1].line} and {span.line} overlap. "
                "A frame can have only one name."
            )
        if ordered and ordered[0].start_ns < _UNIX_TIME * _SECOND <= span.start_ns:
            raise ValueError(f"line {span.line} has Unix time, and others do not. Use one kind.")
        taught += not span.test
        ordered.append(replace(span, step=max(0, taught - 1)))
    return ordered
