"""Learners that come without lessons: from a file of format 1, or from `Learner.save`.

Such a state is stored as it is, and each of its names becomes an inherited lesson.
"""

import filecmp
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import INHERITED, Change, Lesson, centre_of, digest_of, thinned
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE
from clp_snn_ros.memory.storage import format_1
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.format_2 import TABLES, to_blob
from clp_snn_ros.memory.storage.learner_rows import PRESENT, check_state, write_state

Step = tuple[int, str, Contents]  # An undo step's id, its words, and the contents before it.


def write_inherited(
    db: Database,
    contents: Contents,
    steps: Iterable[Step] = (),
    *,
    replies: Iterable[tuple[str, str]] = (),
    old: Ledger | None = None,
    next_change: int = 1,
) -> None:
    """Replace all that a file holds. `steps` are given newest first, and used one at a time.

    The cues, limits and counters of an `old` ledger carry over.
    """
    with db.writing():
        for table in TABLES:
            db.delete(table)
        ledger = Ledger(db, blank=True)
        ledger.next_change, cues = next_change, old.cues() if old else {}
        if old:
            ledger.next_lesson, ledger.limits, ledger.lapsed = (
                old.next_lesson,
                old.limits,
                old.lapsed,
            )
        ledger.next_question = contents.next_question
        after = _inherit(db, ledger, 1, contents, cues, dropped=False)
        write_state(db, PRESENT, contents.state, base=1)
        for number, (revision, description, earlier) in enumerate(steps, 2):
            before = _inherit(db, ledger, number, earlier, cues, dropped=True)
            moves: dict[int, tuple[str | None, str | None]] = {
                **{lesson.id: (lesson.name, None) for lesson in before},
                **{lesson.id: (None, lesson.name) for lesson in after},
            }
            closed = tuple(question.id for question in earlier.questions)
            ledger.put_change(Change(revision, 0, description, moves, closed, whole=True))
            ledger.next_change, after = max(ledger.next_change, revision + 1), before
        ledger.open = [question.id for question in contents.questions]
        for request_id, reply in replies:
            ledger.remember(request_id, reply)
        ledger.write()


def read_format_1(db: Database, revision: int = PRESENT) -> Contents:
    with db.reading():
        contents = format_1.read(db.sql, revision)
        check_state(contents.state)
        return contents


def convert(source: Database, target: Database) -> None:
    """Make the target a copy of the source in format 2."""
    if source.format != 1:
        target.become(source)
        return
    with source.reading():
        query = source.sql.execute
        (last,) = query("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()
        replies = query("SELECT id, reply FROM requests ORDER BY rowid").fetchall()
        contents = read_format_1(source)
        steps = _steps(source, contents)
        write_inherited(target, contents, steps, replies=replies, next_change=last + 1)
    target.title = source.title
    Ledger(target)  # What was written must read back.


def converted(db: Database) -> Database:
    """A scratch copy in format 2, for the caller to close."""
    with ExitStack() as stack:
        copy = stack.enter_context(closing(Database(None, title=f"The new form of {db.title}")))
        convert(db, copy)
        stack.pop_all()
    return copy


def migrate(db: Database, new: Database | None = None) -> Path | None:
    """Turn a writer's file of format 1 into format 2, all or nothing. Returns the copy kept."""
    if db.format != 1 or db.path is None:
        return None
    with nullcontext(new) if new else closing(converted(db)) as source:
        try:
            copy, is_new = _keep_copy(db.path)
        except OSError as error:
            raise db.unwritable(f"no copy of format 1 can be kept ({error.strerror})") from None
        try:
            db.become(source)
        except MemoryFileError:
            if is_new and db.format == 1:
                copy.unlink()
            raise
    return copy


def old_copies(path: Path | None) -> list[Path]:
    """Those that migrations have left beside a file."""
    beside = sorted(path.parent.iterdir()) if path else []
    return [file for file in beside if path and file.name.startswith(f"{path.name}.format1")]


def _steps(db: Database, present: Contents) -> Iterator[Step]:
    """The history ends at a damaged step, which format 1 too would never have got past."""
    query = "SELECT id, change FROM revisions WHERE id > 0 ORDER BY id DESC"
    with suppress(MemoryFileError):
        for revision, description in db.sql.execute(query).fetchall():
            earlier = read_format_1(db, revision)
            if earlier.state.dim != present.state.dim:
                return
            yield revision, description, earlier


def _inherit(
    db: Database,
    ledger: Ledger,
    number: int,
    contents: Contents,
    cues: Mapping[str, Floats],
    *,
    dropped: bool,
) -> Sequence[Lesson]:
    state = replace(contents.state, integer_names=())
    write_state(db, number, state)
    for question in contents.questions:
        if question.id not in ledger.questions:
            ledger.put_question(question)
    lessons = []
    for owner, name in enumerate(state.names):
        weights = state.weights[state.owners == owner]
        weights = weights[weights.any(axis=1)]
        jpegs = (picture.jpeg for picture in contents.pictures.get(name, ()))
        album = tuple(filter(None, map(ledger.add_picture, jpegs)))
        lesson = Lesson(
            id=0,
            digest=digest_of(to_blob(weights), name.encode()),
            name=name,
            dropped=dropped,
            time_ns=0,
            source=INHERITED,
            threshold=state.settings.threshold,
            views=0,
            album=album,
            picture=album[-1] if album else 0,
            picture_bytes=0,
            box=WHOLE_PICTURE,
            cue=cues.get(name, NO_CUE),
            centre=centre_of(weights),
            learner=number,
            origin=name,
        )
        # These are never learned from. They show when later teaching contradicts the ignoring.
        lessons.append(ledger.put(lesson, thinned(weights) if name == BACKGROUND else weights[:0]))
    return lessons


def _keep_copy(path: Path) -> tuple[Path, bool]:
    """A copy on disk, and whether it is new. An earlier copy is never overwritten."""
    for number in count(1):
        copy = path.with_name(f"{path.name}.format1{f'.{number}' if number > 1 else ''}")
        if not copy.exists():
            break
        if filecmp.cmp(path, copy, shallow=False):
            return copy, False
    partial = path.with_name(f"{path.name}.format1.partial")
    try:
        shutil.copy(path, partial)
        _sync(partial)
        partial.rename(copy)
    finally:
        partial.unlink(missing_ok=True)
    _sync(path.parent)
    return copy, True


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
