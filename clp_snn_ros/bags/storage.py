"""One storage file of a bag: sqlite3, MCAP or ROS 1, whole or not."""

import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from heapq import heappop, heappush
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader

from clp_snn_ros.bags.dialects import Dialect
from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.salvage import Record, scan_mcap, scan_ros1, unpack, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# SQLite takes a damaged length for a lack of memory, and a damaged value may be of any type.
_DATABASE_DAMAGE = (sqlite3.DatabaseError, MemoryError, TypeError, UnicodeError)
_UNPACKED = "unpacked"
_MOST_HELD = 2**29  # Bytes of messages that wait for an earlier one.


class Part(ABC):
    """Knows its topics, and streams the messages of one.

    Attributes:
        counts: The number of messages for each pair of topic and type, in rosbag2's spelling.
        dialects: How the file spells and serialises each pair.
        start_ns: The time of the earliest message.
        damaged: Whether messages may be lost. Reading can turn it true.
    """

    ros1 = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.counts: Counter[tuple[str, str]] = Counter()
        self.dialects: dict[tuple[str, str], Dialect] = {}
        self.start_ns = 2**63
        self.damaged = False

    def read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        """The time and the serialised data of each message."""
        if self.counts[topic, kind]:
            for time, data in self._read(topic, kind):
                # No CDR starts like this, so a bag's metadata need not say that it is compressed.
                packed = self.dialects[topic, kind].encoding == "cdr" and data[:4] == _ZSTD_MAGIC
                yield time, unpack(data, b"zstd") if packed else data

    def _add(self, topic: str, dialect: Dialect, count: int = 1) -> tuple[str, str]:
        key = topic, dialect.kind
        self.counts[key] += count
        self.dialects.setdefault(key, dialect)
        return key

    @abstractmethod
    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]: ...


def open_part(path: Path, stack: ExitStack, name: str = "") -> Part:
    """Open a file by what it holds, whatever it is called. `stack` closes it."""
    unpacked, name = bool(name) and path.name == _UNPACKED, name or path.name
    with path.open("rb") as file:
        magic = file.read(16)
    if magic.startswith(b"SQLite format 3"):
        return _SqlitePart(path, stack, name)
    if magic.startswith(b"\x89MCAP"):
        return _Records(path, stack, name, ros1=False)
    if magic.startswith(b"#ROSBAG V2.0"):
        return _Records(path, stack, name, ros1=True)
    if magic.startswith(_ZSTD_MAGIC) and not unpacked:
        plain, whole = _scratch(stack) / _UNPACKED, False
        with zstd.open(path) as source, plain.open("wb") as target:  # noqa: SIM117
            with suppress(EOFError, zstd.ZstdError):
                while block := source.read1():
                    target.write(block)
                whole = True
        part = open_part(plain, stack, name)
        part.damaged |= not whole
        return part
    if magic.startswith(b"version https://"):
        raise BagError(f"{name} only points to a file in Git LFS. Run `git lfs pull`.")
    raise BagError(f"{name} is {'not an sqlite3, MCAP or ROS 1 file' if magic else 'empty'}.")


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(prefix="clp-snn-bag-")))


class _Records(Part):
    """MCAP and ROS 1: through the file's index, and where that fails, record by record."""

    def __init__(self, path: Path, stack: ExitStack, name: str, *, ros1: bool) -> None:
        super().__init__(name)
        self.ros1 = ros1
        self._path = path
        self._times: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        self._index = self._open_index(stack)
        if not self._index:
            self.damaged = ros1 or not _ends_as_it_starts(path)
            for record in self._scan():
                key = self._add(record.topic, _dialect(record))
                self._times[key].append(record.time_ns)
                self.start_ns = min(self.start_ns, record.time_ns)

    def _open_index(self, stack: ExitStack) -> Ros1Reader | McapReader | None:
        reader = Ros1Reader(self._path) if self.ros1 else McapReader(self._path)
        try:
            reader.open()
        except Exception:  # On a damaged file, rosbags raises whatever it stumbles on.
            return None
        stack.enter_context(closing(reader))
        if isinstance(reader, McapReader) and not _is_complete(reader):
            return None
        for connection in reader.connections:
            dialect = Dialect(connection.msgtype, "ros1" if self.ros1 else "cdr")
            self._add(connection.topic, dialect, connection.msgcount)
        self.start_ns = (reader.metadata if isinstance(reader, McapReader) else reader).start_time
        return reader

    def _scan(self) -> Iterator[Record]:
        return (scan_ros1 if self.ros1 else scan_mcap)(self._path)

    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        played = -1
        if self._index:
            connections = self._index.connections
            wanted = [c for c in connections if (c.topic, Dialect(c.msgtype).kind) == (topic, kind)]
            try:
                for _, played, data in self._index.messages(wanted):
                    yield played, data
            except Exception:
                self.damaged = True
            if played >= 0 and not self.damaged:
                return
        records = (r for r in self._scan() if r.topic == topic and _dialect(r).kind == kind)
        for record in _in_time_order(records, self._times[topic, kind]):
            if record.time_ns > played:
                yield record.time_ns, record.data


def _dialect(record: Record) -> Dialect:
    return Dialect(record.type, record.encoding.lower() or "cdr", record.schema)


def _is_complete(reader: McapReader) -> bool:
    """Whether the index leads to every message in time order, and all of them are ROS 2's.
    A writer may leave out any part of it."""
    listed = sum(connection.msgcount for connection in reader.connections)
    indexed = sum(sum(chunk.channel_count.values()) for chunk in reader.chunks)
    encodings = {channel.message_encoding for channel in reader.channels.values()}
    described = encodings == {"cdr"} and all("/" in c.msgtype for c in reader.connections)
    return described and 0 < listed == indexed == reader.metadata.message_count


def _in_time_order(records: Iterator[Record], times: list[int]) -> Iterator[Record]:
    """Holds back those that the file has too early, up to a limit. `times` are all of theirs."""
    due = sorted(times, reverse=True)
    early: list[tuple[int, int, Record]] = []
    held = 0
    for number, record in enumerate(records):
        heappush(early, (record.time_ns, number, record))
        held += len(record.data)
        while early and (not due or early[0][0] <= due[-1] or held > _MOST_HELD):
            del due[-1:]
            held -= len(early[0][2].data)
            yield heappop(early)[2]
    yield from (record for _, _, record in sorted(early))


def _ends_as_it_starts(path: Path) -> bool:
    """A finished MCAP file does, also one with a foreign topic that rosbags refuses."""
    with path.open("rb") as file:
        magic = file.read(8)
        file.seek(-len(magic), 2)
        return file.read() == magic


class _SqlitePart(Part):
    """Every version of rosbag2's sqlite3 schema has the few columns that are read here."""

    def __init__(self, path: Path, stack: ExitStack, name: str) -> None:
        super().__init__(name)
        address = f"{path.absolute().as_uri()}?immutable=1"
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            # A killed recorder's last messages. Applying them writes, so that is done to a copy.
            scratch = _scratch(stack)
            shutil.copyfile(log, scratch / log.name)
            address = shutil.copyfile(path, scratch / path.name).as_uri()
        connection = sqlite3.connect(address, uri=True, check_same_thread=False)
        self._database = stack.enter_context(closing(connection))
        try:
            connection.execute("PRAGMA writable_schema = ON")  # Lets a file that is cut short open.
            topics = connection.execute("SELECT id, name, type FROM topics")
            self._topics = {
                number: self._add(str(topic), Dialect(str(kind)), 0)
                for number, topic, kind in topics
            }
        except _DATABASE_DAMAGE as error:
            cause = str(error)[:100] or "a length in it is impossible"
            raise BagError(f"{name} is damaged, or is not a bag's database ({cause}).") from None
        for time, _, topic in self._entries():
            self.counts[topic] += 1
            self.start_ns = min(self.start_ns, time)

    def _entries(self) -> Iterator[tuple[int, int, tuple[str, str]]]:
        query = "SELECT timestamp, id, topic_id FROM messages NOT INDEXED"
        try:
            for time, row, topic in self._database.execute(query):
                if topic in self._topics and isinstance(time, int | float):
                    yield int(time), row, self._topics[topic]
        except _DATABASE_DAMAGE:
            self.damaged = True

    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        query = "SELECT data FROM messages WHERE id = ?"
        for time, row in sorted((t, row) for t, row, of in self._entries() if of == (topic, kind)):
            try:
                (data,) = self._database.execute(query, (row,)).fetchone()
                data = bytes(memoryview(data))
            except _DATABASE_DAMAGE:
                self.damaged = True
            else:
                yield time, data
