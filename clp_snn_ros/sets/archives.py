"""Zip archives, which are read in place and never unpacked."""

import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO

from clp_snn_ros.sets import code_pages
from clp_snn_ros.sets.file_names import LABEL_SUFFIXES, check_depth, is_visible, natural, parts_of
from clp_snn_ros.sets.labelled import SetError, abridge

# A file may unpack to the first of these sizes, or else to so many times its packed size.
_PICTURE_LIMITS = 2**26, 200
_LABEL_LIMITS = 2**22, 100  # For all labels together. Indented JSON reaches about 30.

_LOCKED, _UTF8_NAME = 0x1, 0x800
_UNICODE_PATH = 0x7075  # The extra field in which some tools repeat a name as UTF-8.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)

UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


class Archive:
    def __init__(self, path: Path) -> None:
        try:
            self._zip = zipfile.ZipFile(path)
        except UNREADABLE:
            raise SetError(
                f"{path.name} is not a folder, a file of labels or a whole zip archive. If it is "
                "another kind of archive, unpack it and give the folder."
            ) from None
        self.warning = ""
        self._members: dict[str, zipfile.ZipInfo] = {}
        for member, name in self._names().items():
            parts = parts_of(name)
            if not parts or name.endswith(("/", "\\")) or not all(map(is_visible, parts)):
                continue
            check_depth(len(parts), path)
            if member.flag_bits & _LOCKED:
                raise SetError(f"{path.name} is locked with a password. Unpack it first.")
            if member.compress_type not in _METHODS:
                raise SetError(
                    f"{path.name} is packed by a method that is not read, such as Windows' "
                    "Deflate64. Unpack it, and give the folder."
                )
            self._members["/".join(parts)] = member
        self.files = sorted(self._members, key=_as_walked)
        labels = [m for name, m in self._members.items() if name.lower().endswith(LABEL_SUFFIXES)]
        _check_inflation(f"The text in {path.name}", labels, *_LABEL_LIMITS)

    def open(self, name: str) -> IO[bytes]:
        _check_inflation(abridge([name]), [self._members[name]], *_PICTURE_LIMITS)
        return self._zip.open(self._members[name])

    def _names(self) -> dict[zipfile.ZipInfo, str]:
        names = {member: _unicode_name(member) for member in self._zip.infolist()}
        raw = {m: m.orig_filename.encode("cp437") for m, name in names.items() if name is None}
        page, language = "cp437", "Western European"
        if raw:
            folders = {name.rpartition(b"/")[0] for name in raw.values()}
            page, language = code_pages.guess(
                b"\n".join([*sorted(folders), *raw.values()]), archive=True
            ) or (page, language)
            self.warning = (
                f"The archive does not say how its names are encoded. They were read as {language} "
                f"({page}), as in {abridge([min(raw.values()).decode(page)])}. If that is wrong, "
                "unpack it on the computer that made it, and give the folder."
            )
        return {m: raw[m].decode(page) if name is None else name for m, name in names.items()}


def _unicode_name(member: zipfile.ZipInfo) -> str | None:
    """None for a name in a code page. macOS and Linux write UTF-8 without saying so."""
    if member.flag_bits & _UTF8_NAME:
        return member.filename
    raw, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        field, extra = extra[4 : 4 + size], extra[4 + size :]
        if kind == _UNICODE_PATH and field[:5] == struct.pack("<BI", 1, zlib.crc32(raw)):
            return field[5:].decode(errors="replace")
    try:
        return raw.decode()
    except UnicodeError:
        return None


def _check_inflation(what: str, members: list[zipfile.ZipInfo], free: int, ratio: int) -> None:
    size = sum(member.file_size for member in members)
    if size > max(free, ratio * sum(member.compress_size for member in members)):
        raise SetError(f"{what} unpacks to {size >> 20:,} MB. If that is right, unzip it first.")


def _as_walked(name: str) -> tuple[object, ...]:
    *folders, file = map(natural, name.split("/"))
    return folders, file
