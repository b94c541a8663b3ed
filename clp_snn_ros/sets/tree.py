"""The files of a folder or of a zip archive, behind one face. An archive is never unpacked."""

import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO

from clp_snn_ros.sets.labelled import Findings, SetError, abridge
from clp_snn_ros.sets.splits import split_called
from clp_snn_ros.vision.picture_files import SUFFIXES, Header, read_header
from clp_snn_ros.vision.pictures import ImageError

MAX_FILES = 2_000_000
MAX_PICTURE_BYTES = 2**29
MAX_INFLATION = 200  # Of a file over 64 MB in an archive. Text reaches about 20.

_LITTER = {"__macosx", "@eadir", "thumbs.db", "desktop.ini", "$recycle.bin"}
_UTF8_NAME = 0x800
_UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


class Tree:
    """Files by their paths from the root, with forward slashes, in natural order."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._open: Callable[[str], IO[bytes]]
        if root.is_dir():
            names: Iterable[str] = (
                "/".join((*parts, file))
                for folder, files in walk(root)
                for parts in [folder.relative_to(root).parts]
                for file in files
            )
            self._open = lambda name: _open_file(root / name)
        elif is_picture(root.name):
            names, self._open = [root.name], lambda _: root.open("rb")
        else:
            names, self._open = _archive(root)
        self.files: list[str] = []
        for name in names:
            self.files.append(name)
            if len(self.files) > MAX_FILES:
                raise SetError(f"{root} holds over {MAX_FILES:,} files. Name a part of it.")
        self.pictures = [name for name in self.files if is_picture(name)]

    def read(self, name: str, limit: int = MAX_PICTURE_BYTES) -> bytes:
        with self.opened(name) as stream:
            blocks, size = [], 0
            while block := stream.read(2**20):
                blocks.append(block)
                if (size := size + len(block)) > limit:
                    raise SetError(f"{abridge([name])} is over the limit of {limit >> 20} MB.")
        return b"".join(blocks)

    def loader(self, name: str) -> Callable[[], bytes]:
        return partial(self.read, name)

    def header(self, name: str, findings: Findings) -> Header | None:
        """None for a picture that cannot be read, which is counted."""
        try:
            with self.opened(name) as stream:
                return read_header(stream)
        except (ImageError, SetError) as error:
            reason = "too large" if "Scale it down" in str(error) else "that cannot be read"
            findings.pass_over(f"pictures {reason}", name)
            return None

    @contextmanager
    def opened(self, name: str) -> Iterator[IO[bytes]]:
        try:
            with self._open(name) as stream:
                yield stream
        except (ImageError, SetError):
            raise
        except (*_UNREADABLE, lzma.LZMAError) as error:
            cause = getattr(error, "strerror", None) or "the archive is damaged"
            raise SetError(f"{abridge([name])} cannot be read: {cause}.") from None

    def namesakes(self, parts: list[str]) -> list[str]:
        """The files that a folded path may mean: those of its name, in a folder of the same name
        as its own if there is one."""
        return self._by_ending.get(tuple(parts[-2:])) or self._by_ending.get((parts[-1],), [])

    def __contains__(self, name: str) -> bool:
        return name in self._known

    @cached_property
    def picture_folders(self) -> set[str]:
        """The folded names of the folders that have pictures below them."""
        folders = {name.rpartition("/")[0] for name in self.pictures}
        return {part for folder in folders for part in parts_of(fold(folder))}

    @cached_property
    def splits(self) -> set[str]:
        """The splits that have a folder of pictures."""
        return set(filter(None, map(split_called, self.picture_folders)))

    @cached_property
    def _known(self) -> set[str]:
        return set(self.files)

    @cached_property
    def _by_ending(self) -> dict[tuple[str, ...], list[str]]:
        index: dict[tuple[str, ...], list[str]] = {}
        for name in self.files:
            parts = tuple(fold(name).split("/"))
            for ending in {parts[-2:], parts[-1:]}:
                index.setdefault(ending, []).append(name)
        return index


def walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with its files, in natural order, without what systems hide there."""

    def fail(error: OSError) -> None:
        raise SetError(f"{error.filename} cannot be read: {error.strerror}.")

    for place, folders, files in os.walk(root, followlinks=True, onerror=fail):
        folder = Path(place)
        if folder.is_symlink() and folder.resolve() in map(Path.resolve, folder.parents):
            folders.clear()  # The link leads in a circle.
            continue
        folders[:] = sorted(filter(is_visible, folders), key=natural)
        yield folder, sorted(filter(is_visible, files), key=natural)


def is_picture(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def is_visible(name: str) -> bool:
    return not name.startswith(".") and name.lower() not in _LITTER


def natural(name: str) -> tuple[list[str | int], str]:
    """A key that puts frame2 before frame10."""
    parts = re.split(r"(\d{1,100})", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def fold(path: str) -> str:
    """Equal for the spellings of a path on Windows, macOS and Linux."""
    return unicodedata.normalize("NFC", path.replace("\\", "/")).casefold()


def parts_of(path: str) -> list[str]:
    return [part for part in path.replace("\\", "/").split("/") if part not in ("", ".", "..")]


def in_common(first: list[str], second: list[str]) -> int:
    """The number of parts with which two paths begin alike."""
    pairs = list(zip(first, second, strict=False))
    return next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))


def _open_file(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():  # Opening a pipe would wait without end.
        raise SetError(f"{abridge([path.name])} is not a plain file.")
    return path.open("rb")


def _archive(path: Path) -> tuple[Iterable[str], Callable[[str], IO[bytes]]]:
    try:
        archive = zipfile.ZipFile(path)
    except _UNREADABLE:
        raise SetError(
            f"{path.name} is not a folder, a COCO or YOLO file, or a whole zip archive."
        ) from None
    members = {}
    for member in archive.infolist():
        parts = parts_of(_member_name(member))
        if not parts or member.filename.endswith(("/", "\\")) or not all(map(is_visible, parts)):
            continue
        if member.flag_bits & 1:
            raise SetError(f"{path.name} is locked with a password. Unpack it first.")
        members["/".join(parts)] = member

    def open_member(name: str) -> IO[bytes]:
        member = members[name]
        if member.file_size > max(2**26, MAX_INFLATION * member.compress_size):
            raise SetError(f"{abridge([name])} unpacks to {member.file_size >> 20:,} MB. Unzip it.")
        return archive.open(member)

    return sorted(members, key=_as_walked), open_member


def _as_walked(name: str) -> tuple[object, ...]:
    *folders, file = map(natural, name.split("/"))
    return folders, file


def _member_name(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 without saying so."""
    if member.flag_bits & _UTF8_NAME:
        return member.filename
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename
