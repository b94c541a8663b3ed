"""Paths within a set, as different systems spell them."""

import re
import unicodedata
from pathlib import Path

from clp_snn_ros.sets.labelled import SetError
from clp_snn_ros.vision.picture_files import SUFFIXES

MAX_DEPTH = 100

LABEL_SUFFIXES = (".json", ".jsonl", ".ndjson", ".manifest", ".xml", ".csv", ".tsv", ".txt")

_LITTER = {"__macosx", "@eadir", "thumbs.db", "desktop.ini", "$recycle.bin"}


def is_picture(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def is_visible(name: str) -> bool:
    return not name.startswith(".") and name.lower() not in _LITTER


def check_depth(depth: int, root: Path) -> None:
    if depth > MAX_DEPTH:
        raise SetError(f"{root.name} has folders nested over {MAX_DEPTH} deep. Name an inner one.")


def natural(name: str) -> tuple[list[str | int], str]:
    """A key that puts frame2 before frame10."""
    parts = re.split(r"(\d{1,100})", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def fold(path: str) -> str:
    """Equal for the spellings of a path on Windows, macOS and Linux."""
    return unicodedata.normalize("NFC", path.replace("\\", "/")).casefold()


def parts_of(path: str) -> list[str]:
    return [part for part in path.replace("\\", "/").split("/") if part not in ("", ".", "..")]


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


def folders_above(path: str) -> list[str]:
    """From the file's own folder up to the root, which is ""."""
    parts = path.split("/")
    return ["/".join(parts[:depth]) for depth in reversed(range(len(parts)))]


def stem_of(path: str) -> str:
    """The folded name of a file, without its suffix."""
    name = fold(path).rpartition("/")[2]
    return name.rpartition(".")[0] or name


def in_common(first: list[str], second: list[str]) -> int:
    """The number of parts with which two paths begin alike."""
    pairs = list(zip(first, second, strict=False))
    return next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))
