"""Bringing a file of an older format up to date, and the copies that are kept of replaced files."""

import filecmp
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path

from clp_snn_ros.memory import entries
from clp_snn_ros.memory.compatibility import mode_of
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.facts import DROPPED, OBJECT, STANDS, STATE, Key, Value
from clp_snn_ros.memory.history import REPAIR, TEACHING, WHOLE, Change
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, checked_name
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage import journal, locks
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_2 import Row, to_floats
from clp_snn_ros.memory.storage.format_3 import FORMAT_VERSION
from clp_snn_ros.memory.storage.inheritance import convert_format_1, inherited_object

REPLACED = "replaced"  # Ends the name of the file that a restore has set aside.

_AS_IN_FORMAT_2 = ("pictures", "requests", "learners", "prototypes", "readout", "updates")


def is_old(db: Database) -> bool:
    return 0 < db.format < FORMAT_VERSION


def convert(source: Database, target: Database) -> None:
    """Make a blank target a copy of the source in the present format."""
    if not is_old(source):
        target.become(source)
        return
    (convert_format_1 if source.format == 1 else _convert_format_2)(source, target)
    target.title = source.title
    Ledger(target)  # What was written must read back.


def converted(db: Database) -> Database:
    """A scratch copy in the present format, for the caller to close."""
    with ExitStack() as stack:
        copy = stack.enter_context(closing(Database(None, title=f"The new form of {db.title}")))
        convert(db, copy)
        stack.pop_all()
    return copy


@contextmanager
def up_to_date(db: Database) -> Iterator[Database]:
    """The database itself, or a converted copy of it."""
    with closing(converted(db)) if is_old(db) else nullcontext(db) as new:
        yield new


def migrate(db: Database, new: Database | None = None) -> Path | None:
    """Bring a writer's file up to date, all or nothing. Returns the copy that is kept."""
    if not is_old(db) or db.path is None:
        return None
    with nullcontext(new) if new else closing(converted(db)) as source:
        return replace_keeping_copy(db, source, f"format{db.format}")


def replace_keeping_copy(db: Database, source: Database, suffix: str) -> Path | None:
    if db.path is None or not db.format:
        db.become(source)
        return None
    try:
        copy, is_new = keep_copy(db.path, suffix)
    except OSError as error:
        raise db.unwritable(f"no copy of the old file can be kept ({error.strerror})") from None
    try:
        db.become(source)
    except MemoryFileError:
        if is_new and db.format and filecmp.cmp(db.path, copy, shallow=False):
            copy.unlink()
        raise
    return copy


def old_copies(path: Path | None) -> list[Path]:
    """Those that migrations and restores have left beside a file."""
    if path is None:
        return []
    starts = f"{path.name}.format", f"{path.name}.{REPLACED}"
    return [file for file in sorted(path.parent.iterdir()) if file.name.startswith(starts)]


def keep_copy(path: Path, suffix: str) -> tuple[Path, bool]:
    """A copy on disk, and whether it is new. An earlier copy is never overwritten."""
    for number in count(1):
        copy = path.with_name(f"{path.name}.{suffix}{f'.{number}' if number > 1 else ''}")
        if not copy.exists():
            break
        if filecmp.cmp(path, copy, shallow=False):
            return copy, False
    write_whole(copy, lambda partial: shutil.copy(path, partial))
    return copy, True


def set_aside(path: Path) -> Path:
    """Keep a copy of a damaged file, and leave it blank."""
    descriptor = locks.lock(path)
    try:
        copy, _ = keep_copy(path, REPLACED)
        if (stale := journal.path_of(path)).exists():
            stale.replace(journal.path_of(copy))
        os.ftruncate(descriptor, 0)
    except OSError as error:
        raise MemoryFileError(f"No copy of {path} can be kept: {error.strerror}.") from None
    finally:
        os.close(descriptor)
    return copy


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Make a file that is either there in full, and on disk, or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        write(partial)
        _sync(partial)
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)
    _sync(path.parent)


def _convert_format_2(source: Database, target: Database) -> None:
    with source.reading(), target.writing():
        for table in _AS_IN_FORMAT_2:
            target.put(table, source.rows(table))
        ledger = Ledger(target, blank=True)
        [(_, size, *counters, opened, ledger.lapsed, limits)] = source.rows("memory")
        [(_, _, dim, backbone, *_)] = source.rows("learners", "id = 0")
        ledger.next_lesson, ledger.history.next_id, ledger.next_question = counters
        ledger.open, ledger.mode = json.loads(opened), mode_of(backbone)
        ledger.limits = LessonSettings(**json.loads(limits))
        for row in source.rows("questions"):
            ledger.put_question(Question.from_row(row, dim))
        added = 0, 0, ledger.robot, "", "[]", "[]"
        lessons = [Lesson.from_row((*row, *added), dim) for row in source.rows("lessons")]
        if len(lessons) != size:
            raise ValueError("lessons are missing")
        for lesson in sorted(lessons, key=lambda x: x.dropped):  # Of two copies, one may stand.
            [(_, views)] = source.rows("views", "id = ?", lesson.id)
            number = inherited_object(ledger, lesson.name)
            entry = replace(lesson, object=number, rank=lesson.id)
            entries.enter(ledger, entry, to_floats(views, lesson.views, dim))
        _convert_history(ledger, list(source.rows("changes")))
        ledger.write()


def _convert_history(ledger: Ledger, rows: list[Row]) -> None:
    """Format 2 lists each lesson with its name before and after, or None for dropped."""
    values: dict[Key, Value] = {}
    for number, time_ns, description, listed, questions, undone, whole in rows:
        moves, steps = {}, json.loads(listed)
        for lesson, *names in steps:
            digest = ledger.lessons[lesson].digest
            if None in names:
                key, pair = Key(STATE, digest), [STANDS if name else DROPPED for name in names]
            else:
                key = Key(OBJECT, digest)
                pair = [inherited_object(ledger, checked_name(name)) for name in names]
            moves[key] = values.get(key, pair[0]), pair[1]
            values[key] = moves[key][not undone]
        only_adds = all(before is None for _, before, _ in steps)
        kind = WHOLE if whole else TEACHING if only_adds else REPAIR
        closed = tuple(json.loads(questions))
        ledger.history.put(Change(number, time_ns, description, moves, closed, undone, kind))
    # Where the old history does not lead to what the file holds, the file is right.
    ledger.history.strip({key for key, value in values.items() if value != ledger.facts.value(key)})
    # What was mended here outweighs another robot's copy that was not.
    mended = (key for key, value in values.items() if key.kind == OBJECT or value == DROPPED)
    ledger.facts.put({k: f._replace(version=2) for k in mended if (f := ledger.facts.get(k))})


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
