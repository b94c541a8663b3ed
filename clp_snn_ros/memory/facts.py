"""What is said about lessons and objects, in a form that robots can merge in any order.

A lesson's views never change. All that can change is a fact: whether the lesson stands, which
object it shows, what that object is called, and which groups it is in. Of two versions of a fact,
every robot keeps the same one, so robots that have heard the same hold the same.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, KeysView, Mapping
from typing import Any, NamedTuple

from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.memory.lessons import Lesson, checked_line, checked_name, digest_of
from clp_snn_ros.memory.storage.format_2 import Pending, Row, whole_numbers

# The kinds of fact about a lesson, and about an object.
STATE, OBJECT, RANK, PICTURES = "state", "object", "rank", "pictures"
NAME, GROUP = "name", "group"

STANDS, DROPPED, ERASED = range(3)  # The values of STATE.
FRAMES_ERASED, PICTURES_ERASED = 1, 2  # The values of PICTURES.

_PAST = 16  # Earlier versions that a fact remembers, to tell a conflict from a later change.
_LARGEST = {STATE: ERASED, PICTURES: PICTURES_ERASED, OBJECT: 2**62, RANK: 2**60}

Value = Any  # Text for NAME and GROUP, and otherwise a whole number.


class Key(NamedTuple):
    kind: str
    subject: int  # A lesson's digest, or an object's id.
    group: int = 0  # The digest of a group's name. The fact is that name, or empty for "not in it".

    @property
    def id(self) -> int:
        return digest_of(f"{self.kind} {self.subject} {self.group}".encode())

    def checked(self, value: Value) -> Value:
        if not all(type(n) is int and 0 <= n < 2**63 for n in self[1:]):
            raise ValueError("a fact has no subject")
        if self.kind == NAME:
            return checked_name(value)
        if self.kind == GROUP:
            return "" if value == "" else clean_name(value)
        if type(value) is not int or not 0 <= value <= _LARGEST[self.kind]:
            raise ValueError("a fact is out of range")
        return value


class Fact(NamedTuple):
    value: Value
    version: int = 1  # One more with each change. If negative, this robot does not vouch for it.
    robot: str = ""
    past: tuple[int, ...] = ()  # The tags of the versions that it was made from.

    @property
    def tag(self) -> int:
        return zlib.crc32(f"{self.version} {self.robot} {self.value}".encode())

    def weight(self, kind: str) -> tuple[Any, ...]:
        """The heavier version holds: an erasure, the longer run of changes, the later name."""
        erasure = self.value if kind == PICTURES else kind == STATE and self.value == ERASED
        return erasure, self.version, self.robot, self.value

    def conflicts_with(self, lighter: "Fact") -> bool:
        """Whether the two differ, and were each made without knowing of the other."""
        could_tell = lighter.past and self.version - lighter.version <= len(self.past)
        return bool(could_tell) and self.value != lighter.value and lighter.tag not in self.past


Statements = Mapping[Key, Fact]


class Facts:
    def __init__(self, pending: Pending) -> None:
        self.names: dict[int, str] = {}  # Of each object. Objects of one name count as one.
        self.edits = self._count = 0
        self._subjects: dict[int, dict[Key, Fact]] = {}
        self._pending = pending

    def __contains__(self, subject: int) -> bool:
        return subject in self._subjects

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[Key, Fact]]:
        return (pair for facts in self._subjects.values() for pair in facts.items())

    @property
    def subjects(self) -> KeysView[int]:
        return self._subjects.keys()

    def about(self, subject: int) -> Statements:
        return self._subjects.get(subject, {})

    def get(self, key: Key) -> Fact | None:
        return self.about(key.subject).get(key)

    def value(self, key: Key) -> Value:
        """What is not said counts as dropped, in no group, or not erased."""
        fact = self.get(key)
        return fact.value if fact else {STATE: DROPPED, GROUP: ""}.get(key.kind, 0)

    def describe(self, lesson: Lesson) -> bool:
        """Whether they say all that a lesson needs, and the same as it does."""
        state, number, rank = (self.get(Key(kind, lesson.digest)) for kind in (STATE, OBJECT, RANK))
        said = state and number and rank and (state.value != STANDS, number.value, rank.value)
        return said == (lesson.dropped, lesson.object, lesson.rank) and lesson.object in self.names

    def versions(self, values: Mapping[Key, Value], robot: str) -> dict[Key, Fact]:
        """The next versions of the facts that these values would change."""
        new = {}
        for key, value in values.items():
            if (old := self.get(key)) is None:
                new[key] = Fact(value, 1, robot)
            elif old.value != value:
                new[key] = Fact(value, abs(old.version) + 1, robot, (*old.past, old.tag)[-_PAST:])
        return new

    def shared(self, subjects: Iterable[int] | None = None) -> dict[Key, Fact]:
        """What another robot is told. Of a lesson that does not stand, it hears nothing else."""
        told: dict[Key, Fact] = {}
        for subject in self._subjects if subjects is None else subjects:
            facts = self.about(subject)
            state = facts.get(Key(STATE, subject))
            if state is None or state.version < 0:
                continue
            if state.value == STANDS:
                told.update(facts)
                told.update(self.about(facts[Key(OBJECT, subject)].value))
            else:
                told.update((k, fact) for k, fact in facts.items() if k.kind in (STATE, PICTURES))
        return told

    def put(self, facts: Statements) -> None:
        self.load(facts)
        for key, fact in facts.items():
            self._pending["facts", key.id] = key.id, *to_row(key, fact)

    def load(self, facts: Statements) -> None:
        self.edits += 1
        for key, fact in facts.items():
            self._count += self.get(key) is None
            self._subjects.setdefault(key.subject, {})[key] = fact
            if key.kind == NAME:
                self.names[key.subject] = fact.value

    def delete(self, keys: Iterable[Key]) -> None:
        self.edits += 1
        for key in list(keys):
            del self._subjects[key.subject][key]
            self._count -= 1
            if not self._subjects[key.subject]:
                del self._subjects[key.subject]
            if key.kind == NAME:
                del self.names[key.subject]
            self._pending["facts", key.id] = None


def to_row(key: Key, fact: Fact) -> Row:
    value = json.dumps(fact.value, ensure_ascii=False)
    return *key, value, fact.version, fact.robot, json.dumps(fact.past)


def from_rows(rows: Iterable[Row]) -> dict[Key, Fact]:
    facts = {}
    for kind, subject, group, value, version, robot, past in rows:
        key, earlier = Key(kind, subject, group), whole_numbers(json.loads(past))
        if type(version) is not int or abs(version) > 2**60 or len(earlier) > _PAST:
            raise ValueError("a fact's version is out of range")
        facts[key] = Fact(key.checked(json.loads(value)), version, checked_line(robot), earlier)
    return facts
