"""Handing lessons and facts from one memory to another. Files and peers both come through here."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.memory import conflicts, entries, erasing, teaching
from clp_snn_ros.memory.facts import (
    DROPPED,
    ERASED,
    GROUP,
    NAME,
    OBJECT,
    PICTURES,
    RANK,
    STANDS,
    STATE,
    Fact,
    Key,
    Statements,
    Value,
)
from clp_snn_ros.memory.history import ERASURE, MERGE, PEER, Moves
from clp_snn_ros.memory.ledger import Conflict, Ledger
from clp_snn_ros.memory.lessons import MERGED, Lesson, listed, unit
from clp_snn_ros.memory.relearning import renamed, without_unnamed
from clp_snn_ros.memory.samples import NO_CUE, summed
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.learner_rows import PRESENT, read_state, write_state
from clp_snn_ros.memory.storage.migration import is_old, up_to_date
from clp_snn_ros.memory.store import Store
from clp_snn_ros.wording import plural


class Parcel(NamedTuple):
    """What another robot says, with those of its lessons that this one may lack."""

    robot: str
    dim: int
    backbone: str
    facts: dict[Key, Fact]
    contents: Ledger  # It is never written.
    is_file: bool = False


def export(ledger: Ledger, state: LearnerState) -> bytes:
    """A file with the learner and the lessons that stand. Of the others, only that they went."""
    with closing(Database(None, title="The exported memory")) as db:
        copy = Ledger(db)
        copy.next_lesson, copy.mode, copy.robot = ledger.next_lesson, ledger.mode, ledger.robot
        copy.limits = replace(ledger.limits, keep_pictures=True)
        copy.facts.put(ledger.facts.shared())
        copy_lessons(ledger.live, ledger, copy)
        with db.writing():
            for number, inherited in copy.new_states.items():
                write_state(db, number, inherited)
            write_state(db, PRESENT, state, base=next(iter(copy.inherited), 0))
            copy.write()
        return db.to_bytes()


def unpack(file: Database, ours: Ledger) -> Parcel:
    """Read an export, or any other memory file."""
    with up_to_date(file) as db:
        theirs, state, contents = Ledger(db), read_state(db), Ledger(ours.db, blank=True)
        facts, new = theirs.facts.shared(), [x for x in theirs.live if x.digest not in ours.ids]
        if is_old(file):  # It does not say who taught what, or when, so anything outweighs it.
            facts = {key: Fact(fact.value, 0) for key, fact in facts.items()}
            new = [replace(lesson, robot="") for lesson in new]
        copy_lessons(new, theirs, contents)
    return Parcel(theirs.robot, state.dim, state.backbone, facts, contents, is_file=True)


def copy_lessons(lessons: list[Lesson], source: Ledger, target: Ledger) -> None:
    for number in {lesson.learner for lesson in lessons if lesson.inherited}:
        names = {lesson.origin: lesson.origin for lesson in lessons if lesson.learner == number}
        target.new_states[number] = renamed(source.state(number), names)
    for lesson in lessons:
        _copy(lesson, source.views(lesson), source, target)


class Reception:
    """What a parcel would change. Nothing does until it is `applied`."""

    def __init__(self, store: Store, parcel: Parcel) -> None:
        self._store, self._parcel, ours = store, parcel, store.ledger
        self._facts = _heavier(ours, parcel)
        offered = (x for x in parcel.contents.lessons.values() if x.digest not in ours.ids)
        self._offset = max(ours.inherited, default=0)  # Their inherited states come after ours.
        new = [self._as_ours(x) for x in offered if Key(OBJECT, x.digest) in self._facts]
        summed([NO_CUE, *{x.cue.size: x.cue for x in (*ours.lessons.values(), *new)}.values()])
        values = {key: fact.value for key, fact in self._facts.items()}
        self._lessons = ours.restated(values, new)
        self._own = self._consequences(values)  # This robot says these in turn.
        self._values = values | self._own
        if self._own:
            self._lessons = ours.restated(self._values, new)
        self._new = [lesson for lesson in self._lessons if not lesson.id]
        held = (x for x in self._lessons if self._values.get(Key(STATE, x.digest)) == ERASED)
        self._erased = {lesson.digest for lesson in held}
        self._moves = self._undoable_moves()
        self.conflicts: list[Conflict] = conflicts.between(ours, parcel.facts)
        self.description = self._in_words()

    @property
    def is_empty(self) -> bool:
        return not (self._values or self.conflicts)

    def views(self, lesson: Lesson) -> Floats:
        ledger = self._store.ledger if lesson.id else self._parcel.contents
        return ledger.views(ledger.lessons[ledger.ids[lesson.digest]])

    def state(self, number: int) -> LearnerState:
        if number <= self._offset:
            return self._store.ledger.state(number)
        theirs = self._parcel.contents.state(number - self._offset)
        names = {lesson.origin: lesson.origin for lesson in self._new if lesson.learner == number}
        return without_unnamed(renamed(replace(theirs, integer_names=()), names))

    def apply(self) -> None:
        store, ours, parcel = self._store, self._store.ledger, self._parcel
        store.relearn(self._lessons, self)
        for number in {lesson.learner for lesson in self._new if lesson.inherited}:
            ours.new_states[number] = self.state(number)
        ours.facts.put(self._facts)
        ours.say(self._own)
        if parcel.is_file:
            ours.news.update(key.subject for key in self._facts)
        for lesson in self._lessons:
            if not lesson.id:
                _copy(lesson, self.views(lesson), parcel.contents, ours)
            elif lesson is not ours.lessons[lesson.id]:
                ours.put(lesson)
        for conflict in self.conflicts:
            ours.put_conflict(conflict)

        closed = []
        if ours.open and self._new:
            shown = [self.views(x) if x.views else x.centre[None] for x in self._new]
            closed = teaching.settled_questions(store, unit(np.concatenate(shown)))
            ours.close_questions(closed)
        if self._moves:
            kind = MERGE if parcel.is_file else PEER
            ours.history.record(
                self.description, self._moves, closed, kind=kind, keep_redo=kind == PEER
            )
        self._erase()
        entries.remove_unused_objects(ours)

    def _erase(self) -> None:
        ours = self._store.ledger
        digests = [key.subject for key in self._facts if key.kind == PICTURES]
        erasing.blank(ours, [ours.lessons[ours.ids[n]] for n in digests if n in ours.ids])
        if self._erased:
            erasing.purge(self._store, [ours.lessons[ours.ids[n]] for n in self._erased])
            words = f"erase {plural(len(self._erased), 'lesson')} for good, as another robot did"
            ours.history.record(words, {}, kind=ERASURE, keep_redo=True)

    def _as_ours(self, lesson: Lesson) -> Lesson:
        if not lesson.inherited:
            return replace(lesson, id=0)
        return replace(lesson, id=0, source=MERGED, learner=lesson.learner + self._offset)

    def _consequences(self, values: dict[Key, Value]) -> dict[Key, Value]:
        """A joined lesson goes with any erased part. A lesson overrules an ignoring of the same
        thing that its teacher had not heard of, as it would have done on one robot."""
        facts, own = self._store.ledger.facts, {}
        live = [lesson for lesson in self._lessons if not lesson.dropped]
        named = [x for x in live if x.name != BACKGROUND and not x.inherited]
        arrived = [lesson for lesson in named if not lesson.id]
        unheard = [x for x in named if x.id and Key(STATE, x.digest) not in self._parcel.facts]
        for ignored in (lesson for lesson in live if lesson.name == BACKGROUND):
            is_known_there = Key(STATE, ignored.digest) in self._parcel.facts
            if ignored.id and not (self._parcel.is_file and is_known_there):
                rivals = arrived
            else:
                rivals = unheard if self._parcel.is_file and not ignored.id else []
            if any(self._overrules(lesson, ignored) for lesson in rivals):
                own[Key(STATE, ignored.digest)] = DROPPED
        for lesson in self._lessons:
            keys = (Key(STATE, part) for part in lesson.parts)
            if any(ERASED in (values.get(key), facts.value(key)) for key in keys):
                own[Key(STATE, lesson.digest)] = ERASED
        return {key: value for key, value in own.items() if values.get(key) != ERASED}

    def _overrules(self, lesson: Lesson, ignored: Lesson) -> bool:
        likeness, threshold = unit(lesson.centre) @ unit(ignored.centre), lesson.threshold
        if lesson.cue.size and likeness >= teaching.SAME_CROP:
            # Unless both robots knew the object by then, and so it was told apart on purpose.
            earlier = (x for x in self._lessons if x.id and x.rank < ignored.rank)
            known = (Key(STATE, x.digest) for x in earlier if x.label == lesson.name)
            if not any(key in self._parcel.facts or not self._parcel.is_file for key in known):
                return True
        if not ignored.inherited and likeness < 2 * threshold - 1:
            return False  # Too far off to be worth reading its views.
        return teaching.shows_ignored(self.views(lesson), ignored, self.views, threshold)

    def _undoable_moves(self) -> Moves:
        ours, new = self._store.ledger, {lesson.digest for lesson in self._new}

        def is_undoable(key: Key) -> bool:
            if key.kind in (PICTURES, RANK) or key.subject in self._erased:
                return False
            is_held = key.subject in ours.ids or key.subject in ours.facts.names
            return is_held or key.kind == GROUP or (key.kind == STATE and key.subject in new)

        moves = ours.moves({key: value for key, value in self._values.items() if is_undoable(key)})
        return {key: pair for key, pair in moves.items() if pair[0] != pair[1]}

    def _in_words(self) -> str:
        ours = self._store.ledger
        added = [x for x in self._lessons if x.label and not (x.id and ours.lessons[x.id].label)]
        now = {lesson.id: lesson for lesson in self._lessons if lesson.digest not in self._erased}
        labels = [(old.name, now[old.id].label) for old in ours.live if old.id in now]
        counts = {
            "renamed": sum(new not in (old, None) for old, new in labels),
            "dropped": sum(new is None for _, new in labels),
            "erased": len(self._erased),
        }
        parts = [f"{plural(count, 'lesson')} {what}" for what, count in counts.items() if count]
        parts += ["pictures erased"] * any(key.kind == PICTURES for key in self._facts)
        parts += ["groups changed"] * any(key.kind == GROUP for key in self._moves)
        if not self._parcel.is_file:
            lessons = added and f"{plural(len(added), 'lesson')} of {listed(x.name for x in added)}"
            parts = [lessons, *parts] if lessons else parts
            return f"from {self._parcel.robot}: {', '.join(parts) or 'nothing that shows'}"
        known = {name_key(name) for name in {BACKGROUND, *(lesson.name for lesson in ours.live)}}
        objects = {name_key(name) for name in {lesson.name for lesson in added}} - known
        if added and not objects:
            parts.insert(0, plural(len(added), "new lesson"))
        offered = (k for k, f in self._parcel.facts.items() if (k.kind, f.value) == (STATE, STANDS))
        if gone := sum(self._values.get(key, ours.facts.value(key)) != STANDS for key in offered):
            parts.append(f"{plural(gone, 'lesson')} left out, as dropped or erased here")
        words = f"merge a memory with {plural(len(objects), 'new object')}"
        if parts:
            return f"{words} ({', '.join(parts)})"
        return words if added else f"{words}: all of it is here already"


def _heavier(ours: Ledger, parcel: Parcel) -> dict[Key, Fact]:
    """The parcel's facts that outweigh ours, less those about what we would not hold."""
    won = outweighing(ours, parcel.facts)

    def value(key: Key) -> Value:
        return won[key].value if key in won else ours.facts.value(key)

    def is_whole(digest: int) -> bool:
        number = value(Key(OBJECT, digest))
        is_named = number in ours.facts.names or Key(NAME, number) in won
        if digest in ours.ids:
            return is_named
        is_offered = digest in parcel.contents.ids and Key(RANK, digest) in won
        return is_named and is_offered and value(Key(STATE, digest)) == STANDS

    held = {key.subject for key in won if key.kind not in (NAME, GROUP) and is_whole(key.subject)}
    held |= {value(Key(OBJECT, digest)) for digest in held} | ours.facts.names.keys()
    return {
        key: fact
        for key, fact in won.items()
        if key.subject in held
        or (
            key.kind in (STATE, PICTURES)
            and key.subject not in ours.ids
            and value(Key(STATE, key.subject)) != STANDS
        )
    }


def outweighing(ours: Ledger, facts: Statements) -> dict[Key, Fact]:
    pairs = ((key, fact, ours.facts.get(key)) for key, fact in facts.items())
    return {k: new for k, new, old in pairs if not old or new.weight(k.kind) > old.weight(k.kind)}


def missing(ours: Ledger, facts: Statements) -> list[int]:
    """The digests of the lessons that would stand, and that we lack, in the order of teaching."""
    states = (pair for pair in outweighing(ours, facts).items() if pair[0].kind == STATE)
    wanted = (k.subject for k, fact in states if fact.value == STANDS and k.subject not in ours.ids)
    return sorted(wanted, key=lambda digest: facts.get(Key(RANK, digest), Fact(0)).value)


def _copy(lesson: Lesson, views: Floats, source: Ledger, target: Ledger) -> None:
    if not target.limits.keep_pictures:
        lesson = lesson.without_pictures()
    for number in lesson.pictures:
        target.add_picture(source.picture(number))
    target.put(lesson, views)
