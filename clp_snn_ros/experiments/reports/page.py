"""Reports: one self-contained HTML page, report.json, and CSV that is safe in a spreadsheet."""

import csv
import io
import json
import math
import os
import platform
import warnings
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, NullFormatter, StrMethodFormatter

COLOURS = ("#2563eb", "#ea580c", "#059669", "#9333ea", "#db2777", "#0891b2", "#a16207", "#64748b")

_LIBRARIES = ("clp_snn_ros", "numpy", "scipy", "numba", "onnxruntime", "matplotlib")
_NOT_IN_XML = dict.fromkeys([*range(9), *range(11, 32), 0xFFFE, 0xFFFF], "\ufffd")
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#94a3b8",
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e9edf2",
    "xtick.color": "#475569",
    "ytick.color": "#475569",
    "svg.fonttype": "none",  # The browser draws the text, in whatever script it is.
    "svg.hashsalt": "clp_snn_ros",
    "text.parse_math": False,
    "text.usetex": False,
}


@dataclass(frozen=True)
class Note:
    """A warning or a caveat, set off from the text."""

    text: str

    def html(self) -> str:
        return f'<p class="note">{escape(self.text)}</p>'


@dataclass(frozen=True)
class Tiles:
    """Headline figures, each above its caption: `Tiles({"final accuracy": "98.4%"})`."""

    figures: Mapping[str, object]

    def html(self) -> str:
        tiles = (
            f"<div>{_tag('b', value)}{_tag('span', name)}</div>"
            for name, value in self.figures.items()
        )
        return f'<div class="tiles">{"".join(tiles)}</div>'


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are set to the left, and the rest, figures, to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1

    def html(self) -> str:
        head = self._row("th", self.header) if self.header else ""
        body = "".join(self._row("td", row) for row in self.rows)
        return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'

    def _row(self, tag: str, cells: Sequence[object]) -> str:
        styles = (' class="figure"' * (i >= self.text_columns) for i in range(len(cells)))
        return f"<tr>{''.join(map(_tag, [tag] * len(cells), cells, styles))}</tr>"


@dataclass(frozen=True)
class Picture:
    """A JPEG or PNG file's bytes. Pictures that follow each other share a row."""

    data: bytes
    caption: str = ""

    def html(self) -> str:
        kind = "png" if self.data.startswith(b"\x89PNG") else "jpeg"
        return _image("picture", kind, self.data, self.caption)


@dataclass(frozen=True)
class Plot:
    """A matplotlib figure. All of its text is shown as it is: `$` starts no formula."""

    figure: Figure
    caption: str = ""

    def html(self) -> str:
        for axes in self.figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatter):
                    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                    axis.set_minor_formatter(NullFormatter())
        svg = io.BytesIO()
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            for text in self.figure.findobj(Text):
                text.set_parse_math(False)
                text.set_text(text.get_text().translate(_NOT_IN_XML))
            self.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return _image("plot", "svg+xml", svg.getvalue(), self.caption)


Block = str | Note | Tiles | Table | Picture | Plot | Figure


@dataclass(frozen=True)
class Section:
    """A title over blocks. A string is a paragraph, and a bare figure a plot with no caption."""

    title: str
    blocks: Sequence[Block]

    def html(self, anchor: str) -> str:
        blocks = (Plot(block) if isinstance(block, Figure) else block for block in self.blocks)
        body = "\n".join(_tag("p", b) if isinstance(b, str) else b.html() for b in blocks)
        return f'<section id="{anchor}">{_tag("h2", self.title)}\n{body}</section>'


def subplots(
    rows: int = 1, columns: int = 1, *, height: float = 3.8, **options: Any
) -> tuple[Figure, Any]:
    """As `pyplot.subplots`, as wide as the page and in its style. `height` is in inches."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(10.5, height), layout="constrained")
        return figure, figure.subplots(rows, columns, **options)


def percent(share: float | None) -> str:
    return "n/a" if share is None or math.isnan(share) else f"{share:.1%}"


def write_report(
    out: Path,
    title: str,
    summary: str,
    sections: Iterable[Section],
    results: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    """Write report.json and report.html, both ending in the settings and versions.

    Returns what report.json holds: `results`, with arrays as lists and NaN as null.
    """
    report: dict[str, Any] = _plain({**results, "settings": settings, "versions": _versions()})
    out.mkdir(parents=True, exist_ok=True)
    (out / "report.json").write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8")
    tables = [Table((), _flatten(report[part]), 2) for part in ("settings", "versions")]
    page = _page(title, summary, [*sections, Section("Settings and versions", tables)])
    (out / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return report


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8 with the mark that spreadsheets look for. Text never becomes a formula."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return _plain(value)
    # Some spreadsheets also split at semicolons, so what follows one is a cell too.
    formula = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
    return ";".join("'" * part.lstrip().startswith(formula) + part for part in value.split(";"))


def _page(title: str, summary: str, sections: Sequence[Section]) -> str:
    style = (resources.files(__package__) / "page.css").read_text(encoding="utf-8")
    links = "".join(_tag("a", s.title, f' href="#s{i}"') for i, s in enumerate(sections))
    body = "\n".join(section.html(f"s{i}") for i, section in enumerate(sections))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title><style>{style}</style></head>
<body><header><small>CLP-SNN for ROS 2</small>{_tag("h1", title)}{_tag("p", summary)}
<nav>{links}</nav></header>
<main>{body}</main></body></html>
"""


def _tag(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape('' if text is None else str(text))}</{name}>"


def _image(style: str, kind: str, data: bytes, caption: str) -> str:
    source = f"data:image/{kind};base64,{b64encode(data).decode()}"
    image = f'<img src="{source}" alt="{escape(caption or style)}">'
    return f'<figure class="{style}">{image}{_tag("figcaption", caption)}</figure>'


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _flatten(values: Mapping[str, Any], prefix: str = "") -> list[tuple[str, str]]:
    rows = []
    for name, value in values.items():
        if isinstance(value, dict):
            rows += _flatten(value, f"{prefix}{name}.")
        else:
            items = value if isinstance(value, list) else [value]
            rows.append((prefix + name, ", ".join(map(str, items))))
    return rows


def _versions() -> dict[str, str]:
    versions = {
        "machine": f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores",
        "python": platform.python_version(),
    }
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed with pip"
    return versions
