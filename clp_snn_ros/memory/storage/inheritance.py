"""Learners that come without lessons: from a file of format 1, or from `Learner.save`.

Such a state is stored as it is, and each of its names becomes an inherited lesson.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory import entries
from clp_snn_ros.memory.compatibility import mode_of
from clp_snn_ros.memory.errors import MemoryFileError
from clp_snn_ros.memory.facts import DROPPED, ERASED, NAME, STANDS, STATE, Key
from clp_snn_ros.memory.history import WHOLE, Change
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import INHERITED, Lesson, centre_of, digest_of, thinned
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE, summed
from clp_snn_ros.memory.storage import format_1
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.format_2 import to_blob
from clp_snn_ros.memory.storage.format_3 import TABLES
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

    The cues, limits, counters and erasures of an `old` ledger carry over.
    """
    with db.writing():
        for table in TABLES:
            db.delete(table)
        ledger = Ledger(db, blank=True)
        history, cues = ledger.history, dict[str, Floats]()
        history.next_id, ledger.mode = next_change, mode_of(contents.state.backbone)
        if old:
            ledger.next_lesson, ledger.limits = old.next_lesson, old.limits
            ledger.lapsed, ledger.robot = old.lapsed, old.robot
            ledger.facts.put({k: f for k, f in old.facts if (k.kind, f.value) == (STATE, ERASED)})
            for lesson in old.live:
                cues[lesson.name] = summed([cues.get(lesson.name, NO_CUE), lesson.cue])
        ledger.next_question = contents.next_question
        after = _inherit(db, ledger, 1, contents, cues, dropped=False)
        write_state(db, PRESENT, contents.state, base=1)
        changes = []
        for number, (revision, description, earlier) in enumerate(steps, 2):
            before = _inherit(db, ledger, number, earlier, cues, dropped=True)
            moves = {Key(STATE, lesson.digest): (STANDS, DROPPED) for lesson in before}
            moves |= {Key(STATE, lesson.digest): (DROPPED, STANDS) for lesson in after}
            closed = tuple(question.id for question in earlier.questions)
            changes.append(Change(revision, 0, description, moves, closed, kind=WHOLE))
            history.next_id, after = max(history.next_id, revision + 1), before
        for change in reversed(changes):
            history.put(change)
        ledger.open = [question.id for question in contents.questions]
        for request_id, reply in replies:
            ledger.remember(request_id, reply)
        ledger.write()


def read_format_1(db: Database, revision: int = PRESENT) -> Contents:
    with db.reading():
        contents = format_1.read(db.sql, revision)
        check_state(contents.state)
        return contents


def convert_format_1(source: Database, target: Database) -> None:
    with source.reading():
        query = source.sql.execute
        (last,) = query("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()
        replies = query("SELECT id, reply FROM requests ORDER BY rowid").fetchall()
        contents = read_format_1(source)
        steps = _steps(source, contents)
        write_inherited(target, contents, steps, replies=replies, next_change=last + 1)


def inherited_object(ledger: Ledger, name: str) -> int:
    """Earlier formats know an object by its name alone, so every robot gives it the same id."""
    number = digest_of(name.encode())
    ledger.say({Key(NAME, number): name})
    return number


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
            object=inherited_object(ledger, name),
            robot=ledger.robot,
        )
        # These are never learned from. They show when later teaching contradicts the ignoring.
        views = thinned(weights) if name == BACKGROUND else weights[:0]
        lessons.append(entries.enter(ledger, lesson, views))
    return lessons
