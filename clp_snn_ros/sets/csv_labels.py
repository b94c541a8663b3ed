"""Reading labels from CSV files, with a row for each object."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from clp_snn_ros.sets.code_pages import text_of
from clp_snn_ros.sets.file_names import fold, folder_of, is_picture, parts_of
from clp_snn_ros.sets.labelled import Annotation, Findings, SetError, abridge
from clp_snn_ros.sets.placing import (
    Labels,
    add_picture,
    bounds_of,
    locate,
    numbers,
    pass_over_unlabelled,
)
from clp_snn_ros.sets.splits import split_around, split_called, split_of_list
from clp_snn_ros.sets.tree import OPENING, Tree

MAX_CSV_BYTES = 2**27

_TITLE_ROWS = 20
_HEADINGS = {  # Without case, spaces and punctuation. Where a table has two, the earlier counts.
    "file": "filename file imagename imagepath imagefile filepath path image img picture photo "
    "imageid",
    "name": "classname labelname categoryname class label category tag object name",
    "left": "xmin x1 left bboxx xtl bboxleft",
    "top": "ymin y1 top bboxy ytl bboxtop",
    "right": "xmax x2 right xbr",
    "bottom": "ymax y2 bottom ybr",
    "across": "bboxwidth bboxw boxwidth w width",
    "down": "bboxheight bboxh boxheight h height",
    "width": "imagewidth imgwidth width",
    "height": "imageheight imgheight height",
    "split": "split subset set",
}
_GEOMETRY = re.compile(r"[xy]\d?|[xy](min|max|cent.*)|cent.*[xy]|c[xy]|b?box.*|region.*|points?")
_WITHOUT_HEADINGS = {"file": 0, "left": 1, "top": 2, "right": 3, "bottom": 4, "name": 5}

_Columns = dict[str, int]


class _Line(NamedTuple):
    place: str
    cells: dict[str, str]

    def numbers(self, *columns: str) -> list[float]:
        return numbers([self.cells.get(column, "").replace(",", ".") for column in columns])


class CsvLabels:
    """As VoTT, Roboflow and makesense.ai write them, or as a spreadsheet saves them."""

    kind = "CSV"

    def __init__(self, tree: Tree, file: str | None = None) -> None:
        self._tree, self._layouts = tree, dict[str, tuple[str, int, _Columns]]()
        for name in [file] if file else tree.with_suffix(".csv", ".tsv"):
            with tree.opened(name) as stream:
                if layout := _layout(_leniently(stream.read(OPENING))):
                    self._layouts[name] = layout
        boxed = {name: layout for name, layout in self._layouts.items() if "left" in layout[2]}
        self.has_boxes, self._is_chosen = bool(boxed), bool(file)
        self._layouts = boxed or self._layouts

    def is_present(self) -> bool:
        """A table without boxes may only repeat the folders, perhaps with numbers for names."""
        if self.has_boxes or self._is_chosen:
            return bool(self._layouts)
        names: dict[str, set[str]] = {}
        for file in self._layouts:
            for row in self._rows(file, Findings()):
                stated = parts_of(fold(row.cells["file"]))
                if len(pictures := self._tree.namesakes(stated)) == 1:
                    names.setdefault(folder_of(pictures[0]), set()).add(row.cells["name"])
        return any(
            len(each) > 1 or not (numbers(list(each)) or fold(*each) in fold(folder))
            for folder, each in names.items()
        )

    def splits(self) -> set[str]:
        return {split for _, _, split in self._by_picture(Findings())}

    def read(self, split: str | None, findings: Findings) -> None:
        pictures = self._by_picture(findings)
        corners = [_corners(row) for rows in pictures.values() for row in rows]
        in_shares = any(corners) and all(0 <= n <= 1 for each in corners for n in each)
        if in_shares:
            findings.note("Every box is within 0 and 1, and was taken as shares of its picture.")
        labelled = set()
        for (file, stated, its_split), rows in pictures.items():
            if split not in (None, its_split):
                continue
            is_stem = not is_picture(stated) and self._tree.pictures_near(file, fold(stated))
            if is_stem and len(is_stem) == 1:
                picture: str | None = is_stem[0]
            else:
                picture = locate(self._tree, file, stated, its_split, findings)
            if picture in labelled:
                findings.pass_over("pictures that the labels list a second time", stated)
            elif picture and (header := self._tree.header(picture, findings)):
                scale = header[:2] if in_shares else (1, 1)
                size = () if in_shares else rows[0].numbers("width", "height")
                objects = _objects(rows, scale, self.has_boxes, findings)
                add_picture(self._tree, picture, Labels(objects, size, its_split), findings)
                labelled.add(picture)
        if split is None:
            pass_over_unlabelled(self._tree, labelled, findings)

    def _by_picture(self, findings: Findings) -> dict[tuple[str, str, str], list[_Line]]:
        """The rows by their table, their picture's stated name and its split."""
        pictures: dict[tuple[str, str, str], list[_Line]] = {}
        for file in self._layouts:
            split = split_of_list(file)
            for row in self._rows(file, findings):
                stated = "/".join(parts_of(row.cells["file"]))
                own = split_called(row.cells.get("split", "")) or split or split_around(stated)
                if not stated:
                    findings.pass_over("rows without a picture", row.place)
                else:
                    pictures.setdefault((file, stated, own), []).append(row)
        return pictures

    def _rows(self, file: str, findings: Findings) -> Iterator[_Line]:
        delimiter, start, columns = self._layouts[file]
        reader = _reader(text_of(self._tree.read(file, MAX_CSV_BYTES), file, findings), delimiter)
        try:
            for line, cells in islice(reader, start, None):
                place = f"{abridge([file])}, line {line}"
                row = {key: "".join(cells[at : at + 1]).strip() for key, at in columns.items()}
                if any(delimiter in cell and "\n" in cell for cell in row.values()):
                    raise SetError(f"{place}: a quote is opened and not closed.")
                if any(row.values()) and _columns(cells) != columns:  # Joined tables repeat it.
                    yield _Line(place, row)
        except csv.Error as error:
            raise SetError(f"{abridge([file])} is not CSV: {error}.") from None


def _leniently(opening: bytes) -> str:
    """Enough of a text for its headings, which are ASCII."""
    return opening.replace(b"\0", b"").decode("ascii", "ignore").replace("\r\n", "\n")


def _reader(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text.replace("\r", "\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _layout(text: str) -> tuple[str, int, _Columns] | None:
    """The delimiter, the number of the first row of objects, and the columns."""
    for delimiter in ",;\t|":
        for number, (_, cells) in enumerate(islice(_reader(text, delimiter), _TITLE_ROWS)):
            if columns := _columns(cells):
                return delimiter, number + 1, columns
            is_six = len(cells) >= 6 and not any(cells[6:])
            is_object = is_six and is_picture(cells[0]) and not numbers(cells[5:6])
            if is_object and (box := numbers(cells[1:5])) and box[0] < box[2] and box[1] < box[3]:
                return delimiter, 0, _WITHOUT_HEADINGS
    return None


def _columns(cells: list[str]) -> _Columns | None:
    headings = [re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", cell[:100].lower()) for cell in cells]
    if not any(heading in _HEADINGS["file"] for heading in headings if heading):
        return None
    found = {}
    for column, words in _HEADINGS.items():
        if word := next((word for word in words.split() if word in headings), None):
            found[column] = headings.index(word)
    if not {"file", "name"} <= found.keys():
        return None
    if {"left", "top", "right", "bottom"} <= found.keys():
        return {key: at for key, at in found.items() if key not in ("across", "down")}
    if {"left", "top", "across", "down"} <= found.keys():
        sides = found["across"], found["down"]
        return {k: at for k, at in found.items() if k in ("across", "down") or at not in sides}
    if any(map(_GEOMETRY.fullmatch, headings)):
        return None  # Boxes in a form that could mean two things, such as x, y, w, h.
    return {key: found[key] for key in ("file", "name", "split") if key in found}


def _corners(row: _Line) -> list[float]:
    if "across" in row.cells and (box := row.numbers("left", "top", "across", "down")):
        return [box[0], box[1], box[0] + box[2], box[1] + box[3]]
    return row.numbers("left", "top", "right", "bottom")


def _objects(
    rows: list[_Line], scale: tuple[int, int], boxed: bool, findings: Findings
) -> Iterator[Annotation]:
    for row in rows:
        name, corners = row.cells["name"], _corners(row)
        if not name and not corners:  # A picture that shows none of the objects.
            continue
        if boxed and not corners:
            raise SetError(f"{row.place}: the box is not four numbers.")
        box = bounds_of([n * scale[i % 2] for i, n in enumerate(corners)]) if boxed else None
        yield Annotation(findings.name(name, row.place), box)
