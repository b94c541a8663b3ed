"""The rows of a CSV file, however a spreadsheet saved it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from clp_snn_ros.bags.times import is_time
from clp_snn_ros.text import EncodingError, decode_text

MAX_BYTES = 10_000_000
MAX_COLUMNS = 1000

_DELIMITERS = ";\t|,"
_SAMPLE = 200  # Rows by which the delimiter is chosen.


class SpanRow(NamedTuple):
    line: int
    cells: list[str]

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


class SpanTable:
    """The rows that hold something, split at the delimiter that finds the most times."""

    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        text = self._text(path)
        self.delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(text, delimiter))
        self.rows = list(_rows(text, self.delimiter))
        for line, cells in self.rows:
            if len(cells) > MAX_COLUMNS:
                raise ValueError(f"line {line}: it has over {MAX_COLUMNS:,} cells.")
            swallowed = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(count_times(part.split(self.delimiter)) == 2 for part in swallowed):
                raise ValueError(f"line {line}: a quote is opened and not closed. Close it.")

    def _text(self, path: Path) -> str:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"this is no CSV file of up to {MAX_BYTES:,} bytes. Save it as one.")
        try:
            return decode_text(data)
        except EncodingError as error:
            if not _may_be_western(data):
                raise
            self.warnings.append(
                f"{path.name} is not UTF-8 (line {error.line}), and was read as Western European "
                "(Windows-1252). If its names look wrong, save it as CSV UTF-8."
            )
            return decode_text(data.decode("cp1252").encode())


def count_times(cells: list[str]) -> int:
    """Up to two, so that decimal commas do not outvote the real delimiter."""
    return len(list(islice(filter(is_time, map(str.strip, cells)), 2)))


def _may_be_western(data: bytes) -> bool:
    """Not if some of it is UTF-8, or it has a run of accents, as other scripts turn into."""
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    foreign = re.search(rb"[\0\x81\x83\x88\x8d\x8f\x90\x98\x9d]|[\x80-\xff]{4}", data)
    return not marked and not foreign and data.decode("utf-8", "ignore").isascii()


def _fit(text: str, delimiter: str) -> int:
    try:
        return sum(count_times(row.cells) for row in islice(_rows(text, delimiter), _SAMPLE))
    except ValueError:
        return 0


def _rows(text: str, delimiter: str) -> Iterator[SpanRow]:
    table = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in table:
            if any(cells := [cell.strip(" \t\n\xa0\ufeff\u200b\u3000") for cell in cells]):
                yield SpanRow(line, cells)
            line = table.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line}: a cell has no end. Check its quotes.") from None
