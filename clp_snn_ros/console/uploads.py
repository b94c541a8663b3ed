"""Photographs or a backup that a page has uploaded, kept until they are used or let go."""

import asyncio
import secrets
import shutil
import tempfile
import zipfile
from collections.abc import Awaitable, Callable
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any
from urllib.parse import unquote

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from clp_snn_ros.errors import ClpSnnError

if TYPE_CHECKING:
    from clp_snn_ros.teaching.draft import Draft

MAX_UPLOAD_BYTES = 2**31  # For all pages together.
MAX_UPLOAD_FILES = 20_000
MAX_PATH_LENGTH = 1000
SPARE_DISK = 2**28  # The memory file may be on the same disk.
PATIENCE = 30.0  # Seconds without a byte.
CHUNK = 2**18


class UploadError(ClpSnnError):
    """An upload is too large, or not what the page would send."""


class Upload:
    """One file. Loose ones are packed here, so that no path of theirs is ever one on the disk.

    `held` is the size of the other pages' uploads.
    """

    def __init__(self, size: int, held: int) -> None:
        if size > MAX_UPLOAD_BYTES:
            raise UploadError(f"An upload may have {MAX_UPLOAD_BYTES // 2**30} GiB.")
        if size + held > MAX_UPLOAD_BYTES:
            raise UploadError("Other operators' uploads take up the room. Try again after them.")
        if size + SPARE_DISK > shutil.disk_usage(tempfile.gettempdir()).free:
            raise UploadError("The console's disk has no room for this upload.")
        self.size = size
        self.key = secrets.token_urlsafe(16)  # In the addresses of its pictures.
        self._folder = tempfile.TemporaryDirectory(prefix="clp_snn_upload_")
        self._path = Path(self._folder.name) / "upload.zip"

    async def receive(self, request: web.BaseRequest) -> None:
        """Read one file, or a form with a field for each, named by its quoted path."""
        if "Content-Encoding" in request.headers:  # It could unpack to any size.
            raise UploadError("An upload must not be compressed on its way.")
        try:
            with self._path.open("wb") as file:
                if request.content_type in ("application/zip", "application/vnd.sqlite3"):
                    await self._copy(request.content.read, file)
                elif request.content_type == "multipart/form-data":
                    await self._pack(request, file)
                else:
                    raise UploadError("An upload must be a zip archive or a form.")
        except (asyncio.TimeoutError, ConnectionError):
            raise UploadError("The upload broke off.") from None
        except OSError as error:
            raise UploadError(f"The upload cannot be stored: {error.strerror}.") from None
        except (ValueError, AssertionError, HttpProcessingError):  # aiohttp raises all three.
            raise UploadError("The upload is garbled.") from None

    @cached_property
    def draft(self) -> "Draft":
        from clp_snn_ros.teaching.draft import Draft  # Loads the image libraries.

        return Draft(self._path)

    def describe(self) -> dict[str, Any]:
        return self.draft.describe() | {"pictures": f"uploads/{self.key}"}

    def take(self) -> bytes:
        """The file as it came. The upload ends with that."""
        try:
            return self._path.read_bytes()
        except OSError:
            raise UploadError("The upload is gone. Choose the file again.") from None
        finally:
            self.close()

    def close(self) -> None:
        self.size = 0
        self._folder.cleanup()

    async def _pack(self, request: web.BaseRequest, file: IO[bytes]) -> None:
        form, paths = await request.multipart(), set[str]()
        with zipfile.ZipFile(file, "w") as archive:
            while part := await asyncio.wait_for(form.next(), PATIENCE):
                if not (isinstance(part, BodyPartReader) and part.name):
                    raise UploadError("The upload is garbled.")
                path = unquote(part.name)
                if len(paths) == MAX_UPLOAD_FILES:
                    raise UploadError(f"An upload may have {MAX_UPLOAD_FILES:,} files.")
                if len(path) > MAX_PATH_LENGTH:
                    raise UploadError(f"A file's path may have {MAX_PATH_LENGTH:,} characters.")
                if path in paths:
                    raise UploadError(f"The upload has {path!r} twice.")
                paths.add(path)
                with archive.open(path, "w") as member:
                    await self._copy(part.read_chunk, member)

    async def _copy(self, read: Callable[[int], Awaitable[bytes]], file: IO[bytes]) -> None:
        while chunk := await asyncio.wait_for(read(CHUNK), PATIENCE):
            if not self._path.exists():
                raise UploadError("The page has given this upload up.")
            file.write(chunk)
