"""The files of a folder or of a zip archive, behind one face."""

import lzma
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO

from clp_snn_ros.sets.archives import UNREADABLE, Archive
from clp_snn_ros.sets.file_names import (
    check_depth,
    fold,
    folders_above,
    is_picture,
    is_visible,
    natural,
    parts_of,
    stem_of,
)
from clp_snn_ros.sets.labelled import Findings, SetError, abridge
from clp_snn_ros.sets.splits import split_called
from clp_snn_ros.vision.picture_files import Header, read_header
from clp_snn_ros.vision.pictures import ImageError

__all__ = ["Tree", "is_picture", "is_visible", "walk"]

MAX_FILES = 2_000_000
MAX_PICTURE_BYTES = 2**29
MAX_VISITS = 20  # To one folder, by way of links.
OPENING = 2**16  # The bytes by which the kind of a file is told.


class Tree:
    """Files by their paths from the root, with forward slashes, in natural order."""

    def __init__(self, root: Path) -> None:
        self.root, self.warning = root, ""
        self._endings: dict[int, dict[tuple[str, ...], list[str]]] = {}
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
            archive = Archive(root)
            names, self._open, self.warning = archive.files, archive.open, archive.warning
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

    def opening(self, name: str) -> bytes:
        """The start of a text file, in which ASCII reads alike in UTF-8, -16 and -32."""
        with self.opened(name) as stream:
            return stream.read(OPENING).replace(b"\0", b"")

    def with_suffix(self, *suffixes: str) -> list[str]:
        return [name for name in self.files if name.lower().endswith(suffixes)]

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
        except (*UNREADABLE, lzma.LZMAError) as error:
            cause = getattr(error, "strerror", None) or "the archive is damaged"
            raise SetError(f"{abridge([name])} cannot be read: {cause}.") from None

    def namesakes(self, parts: list[str]) -> list[str]:
        """The files that a folded path may mean: those that share the longest ending with it."""
        found: list[str] = []
        for length in range(1, len(parts) + 1):
            if len(found) == 1 or not (closer := self._ending_in(tuple(parts[-length:]))):
                break
            found = closer
        return found

    def pictures_near(self, file: str, stem: str) -> list[str]:
        """The pictures of this stem in the innermost folder around a file that has any."""
        found = (self._by_stem.get((folder, stem)) for folder in folders_above(file))
        return next(filter(None, found), [])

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
    def _by_stem(self) -> dict[tuple[str, str], list[str]]:
        index: dict[tuple[str, str], list[str]] = {}
        for name in self.pictures:
            stem = stem_of(name)
            for folder in folders_above(name):
                index.setdefault((folder, stem), []).append(name)
        return index

    def _ending_in(self, ending: tuple[str, ...]) -> list[str]:
        if (length := len(ending)) not in self._endings:
            index = self._endings[length] = {}
            for name in self.files:
                index.setdefault(tuple(fold(name).split("/")[-length:]), []).append(name)
        return self._endings[length].get(ending, [])


def walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with its files, in natural order, without what systems hide there."""

    def fail(error: OSError) -> None:
        raise SetError(f"{error.filename} cannot be read: {error.strerror}.")

    visits: Counter[tuple[int, int]] = Counter()
    for place, folders, files in os.walk(root, followlinks=True, onerror=fail):
        folder = Path(place)
        check_depth(len(folder.parts) - len(root.parts), root)
        identity = _identity(folder)
        if folder.is_symlink() and identity in map(_identity, folder.parents):
            folders.clear()  # The link leads in a circle.
            continue
        visits[identity] += 1
        if visits[identity] > MAX_VISITS:
            raise SetError(
                f"Links lead to {folder.resolve()} over {MAX_VISITS} times. Remove them."
            )
        folders[:] = sorted(filter(is_visible, folders), key=natural)
        yield folder, sorted(filter(is_visible, files), key=natural)


def _identity(folder: Path) -> tuple[int, int]:
    status = folder.stat()
    return status.st_dev, status.st_ino


def _open_file(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():  # Opening a pipe would wait without end.
        raise SetError(f"{abridge([path.name])} is not a plain file.")
    return path.open("rb")
