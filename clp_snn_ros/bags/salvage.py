"""Reading MCAP and ROS 1 files from front to back, for those whose index is lost.

A recorder that is killed leaves no index, and its last chunk half written. Both formats are a
series of records, so all that is whole can still be read, also from inside that chunk.
"""

import bz2
import io
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["Record", "scan_mcap", "scan_ros1", "unpack", "zstd"]

_MOST_BYTES = 2**30  # Of one record, packed or not.
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


class Record(NamedTuple):
    topic: str
    type: str
    time_ns: int
    data: bytes
    encoding: str = "ros1"
    schema: bytes = b""


def unpack(data: bytes, compression: bytes) -> bytes:
    """As much as there is of compressed data, and nothing if it is damaged."""
    if compression in (b"", b"none"):
        return data
    with suppress(KeyError, OSError, RuntimeError, zstd.ZstdError):
        return bytes(_DECOMPRESSORS[compression]().decompress(data, _MOST_BYTES))
    return b""


def scan_mcap(path: Path) -> Iterator[Record]:
    schemas: dict[int, tuple[str, bytes]] = {}
    channels: dict[int, Record] = {}

    def records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[Record]:
        with suppress(EOFError, ValueError):
            while True:
                kind, size = _numbers(stream, "<BQ")
                if not kind:  # Space that was set aside, and never written.
                    return
                if kind == _MCAP_CHUNK and not in_chunk:
                    chunk = io.BytesIO(stream.read(min(size, _MOST_BYTES)))
                    chunk.seek(28)  # Past its times, size and checksum.
                    compression = _sized(chunk)
                    (size,) = _numbers(chunk, "<Q")
                    packed = chunk.read(min(size, _MOST_BYTES))
                    yield from records(io.BytesIO(unpack(packed, compression)), True)
                    continue
                body = io.BytesIO(_exactly(stream, size))
                if kind == _MCAP_SCHEMA:
                    (schema,) = _numbers(body, "<H")
                    name, _ = _text(body), _text(body)
                    schemas[schema] = name, _sized(body)
                elif kind == _MCAP_CHANNEL:
                    channel, schema = _numbers(body, "<HH")
                    topic, encoding = _text(body), _text(body)
                    name, definition = schemas.get(schema, ("", b""))
                    channels[channel] = Record(topic, name, 0, b"", encoding, definition)
                elif kind == _MCAP_MESSAGE:
                    channel, _, time, _ = _numbers(body, "<HIQQ")
                    if channel in channels:
                        yield channels[channel]._replace(time_ns=time, data=body.read())

    with path.open("rb") as file:
        file.seek(8)
        yield from records(file)


def scan_ros1(path: Path) -> Iterator[Record]:
    connections: dict[bytes, tuple[str, str]] = {}

    def records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[Record]:
        with suppress(EOFError, KeyError, ValueError):
            while True:
                header = _fields(_sized(stream))
                if header[b"op"] == _ROS1_CHUNK and not in_chunk:
                    (size,) = _numbers(stream, "<I")  # 0 in the chunk that was being written.
                    packed = stream.read(min(size or _MOST_BYTES, _MOST_BYTES))
                    yield from records(io.BytesIO(unpack(packed, header[b"compression"])), True)
                    continue
                data = _sized(stream)
                if header[b"op"] == _ROS1_CONNECTION:
                    kind = _fields(data)[b"type"].decode().replace("/", "/msg/")
                    connections[header[b"conn"]] = header[b"topic"].decode(), kind
                elif header[b"op"] == _ROS1_MESSAGE and header[b"conn"] in connections:
                    seconds, nanoseconds = _numbers(io.BytesIO(header[b"time"]), "<II")
                    yield Record(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data)

    with path.open("rb") as file:
        file.readline(64)
        yield from records(file)


def _fields(header: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(header), {}
    while stream.tell() < len(header):
        name, _, value = _sized(stream).partition(b"=")
        fields[name] = value
    return fields


def _text(stream: BinaryIO) -> str:
    return _sized(stream).decode(errors="replace")


def _sized(stream: BinaryIO) -> bytes:
    return _exactly(stream, *_numbers(stream, "<I"))


def _numbers(stream: BinaryIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, _exactly(stream, struct.calcsize(layout)))


def _exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(min(size, _MOST_BYTES))
    if len(data) < size:
        raise EOFError
    return data
