"""One storage file of a bag: sqlite3, MCAP or ROS 1, whole or not."""

import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.salvage import Record, scan_mcap, scan_ros1, unpack, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Part(ABC):
    """Knows its topics, and streams the messages of one.

    Attributes:
        counts: The number of messages for each pair of topic and type.
        start_ns: The time of the earliest message.
        damaged: Whether messages may be lost. Reading can turn it true.
    """

    ros1 = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.counts: Counter[tuple[str, str]] = Counter()
        self.start_ns = 2**63
        self.damaged = False

    def read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        """The time and the serialised data of each message."""
        if self.counts[topic, kind]:
            for time, data in self._read(topic, kind):
                # No CDR starts like this, so a bag's metadata need not say that it is compressed.
                packed = not self.ros1 and data.startswith(_ZSTD_MAGIC)
                yield time, unpack(data, b"zstd") if packed else data

    @abstractmethod
    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]: ...


def open_part(path: Path, stack: ExitStack, name: str = "") -> Part:
    """Open a file by what it holds, whatever it is called. `stack` closes it."""
    name = name or path.name
    with path.open("rb") as file:
        magic = file.read(16)
    if magic.startswith(b"SQLite format 3"):
        return _Database(path, stack, name)
    if magic.startswith(b"\x89MCAP"):
        return _Records(path, stack, name, ros1=False)
    if magic.startswith(b"#ROSBAG V2.0"):
        return _Records(path, stack, name, ros1=True)
    if magic.startswith(_ZSTD_MAGIC):
        plain, whole = _scratch(stack) / "plain", False
        with zstd.open(path) as source, plain.open("wb") as target:  # noqa: SIM117
            with suppress(EOFError, zstd.ZstdError):
                while block := source.read1():
                    target.write(block)
                whole = True
        part = open_part(plain, stack, name)
        part.damaged |= not whole
        return part
    raise BagError(f"{name} is {'not an sqlite3, MCAP or ROS 1 file' if magic else 'empty'}.")


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(prefix="clp-snn-bag-")))


class _Records(Part):
    """MCAP and ROS 1: through the file's index, and where that fails, record by record."""

    def __init__(self, path: Path, stack: ExitStack, name: str, *, ros1: bool) -> None:
        super().__init__(name)
        self.ros1 = ros1
        self._scan: Callable[[], Iterator[Record]] = lambda: (scan_ros1 if ros1 else scan_mcap)(
            path
        )
        reader = Ros1Reader(path) if ros1 else McapReader(path)
        try:
            reader.open()
        except Exception:  # On a damaged file, rosbags raises whatever it stumbles on.
            self._index = None
            self.damaged = ros1 or not _ends_as_it_starts(path)
            for record in self._scan():
                self.counts[record.topic, record.type] += 1
                self.start_ns = min(self.start_ns, record.time_ns)
        else:
            self._index = stack.enter_context(closing(reader))
            for connection in reader.connections:
                self.counts[connection.topic, connection.msgtype] += connection.msgcount
            self.start_ns = (
                reader.metadata if isinstance(reader, McapReader) else reader
            ).start_time

    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        played = -1
        if self._index:
            wanted = [c for c in self._index.connections if (c.topic, c.msgtype) == (topic, kind)]
            try:
                for _, played, data in self._index.messages(wanted):
                    yield played, data
            except Exception:
                self.damaged = True
            if played >= 0 and not self.damaged:
                return
        for record in self._scan():
            if (record.topic, record.type) == (topic, kind) and record.time_ns > played:
                yield record.time_ns, record.data


def _ends_as_it_starts(path: Path) -> bool:
    """A finished MCAP file does, also one with a foreign topic that rosbags refuses."""
    with path.open("rb") as file:
        magic = file.read(8)
        file.seek(-len(magic), 2)
        return file.read() == magic


class _Database(Part):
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
            self._topics = {number: (topic, kind) for number, topic, kind in topics}
        except sqlite3.DatabaseError as error:
            raise BagError(f"{name} is damaged, or is not a bag's database ({error}).") from None
        for time, _, topic in self._entries():
            self.counts[topic] += 1
            self.start_ns = min(self.start_ns, time)

    def _entries(self) -> Iterator[tuple[int, int, tuple[str, str]]]:
        query = "SELECT timestamp, id, topic_id FROM messages NOT INDEXED"
        try:
            for time, row, topic in self._database.execute(query):
                if topic in self._topics:
                    yield time, row, self._topics[topic]
        except sqlite3.DatabaseError:
            self.damaged = True

    def _read(self, topic: str, kind: str) -> Iterator[tuple[int, bytes]]:
        query = "SELECT data FROM messages WHERE id = ?"
        for time, row in sorted((t, row) for t, row, of in self._entries() if of == (topic, kind)):
            try:
                (data,) = self._database.execute(query, (row,)).fetchone()
                data = bytes(data)
            except (sqlite3.DatabaseError, TypeError):
                self.damaged = True
            else:
                yield time, data
