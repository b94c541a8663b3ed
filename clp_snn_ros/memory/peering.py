"""How learners keep each other up to date, over any link that carries bytes.

A robot announces the facts that it changes, and each peer fetches the lessons that it lacks. For
whatever was missed, a robot also compares fingerprints of all facts with one peer after another.
Nobody remembers what was sent to whom, so messages may be lost, repeated or late.
"""

import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from clp_snn_ros.memory import exchange, facts, verbs
from clp_snn_ros.memory.compatibility import check_same_features
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.exchange import Parcel
from clp_snn_ros.memory.facts import Fact, Key, Statements
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, checked_line, digest_of
from clp_snn_ros.memory.relearning import renamed
from clp_snn_ros.memory.storage import file, format_3
from clp_snn_ros.memory.storage.database import NONSENSE
from clp_snn_ros.memory.storage.format_1 import Contents
from clp_snn_ros.memory.storage.format_2 import to_blob, to_floats
from clp_snn_ros.memory.store import Store

BUCKETS = 256  # The facts are compared in so many parts.
PAGE_BYTES = 2**20  # Of lessons in one answer, unless one alone is larger.
PARCEL_BYTES = 64 * 2**20  # Of lessons that are gathered before they are learned.
_LESSONS_ASKED = 256
_TRUSTED = 60.0  # Seconds for which a peer's fingerprint that was dealt with is not looked into.

Ask = Callable[[bytes], Awaitable[bytes]]  # Takes a question to a peer's `answer`.


class PeerError(TeachingError):
    """A peer does not answer, or says what this memory cannot take."""


class Peering:
    """One memory's side. Use it from the thread that changes the memory."""

    def __init__(self, store: Store, growing: Callable[[], set[int]]) -> None:
        self._store, self._growing = store, growing
        self._summed: tuple[object, list[dict[Key, Fact]], list[int]] = None, [], []
        self._dealt_with: dict[str, tuple[int, float]] = {}

    def announcement(self) -> bytes:
        """The facts that this robot has changed since the last call; empty if there are none."""
        ledger = self._store.ledger
        growing = self._growing()
        if not (subjects := ledger.news - growing):
            return b""
        self._store.save()
        ledger.news -= subjects
        told = ledger.facts.shared(subjects)
        for number in subjects & {x.object for x in ledger.live if x.digest not in growing}:
            told.update(ledger.facts.about(number))
        return self._message(facts=_rows(told)) if told else b""

    def answer(self, question: bytes) -> bytes:
        with _understood():
            asked = _unpacked(question)
            if self._store.is_blank:
                return _packed({})
            self._store.save()  # Nothing is told that a crash could take back.
            if "lessons" in asked:
                return self._page(asked["lessons"])
            buckets, prints = self._summary()
            if "buckets" in asked:
                return self._message(facts=[r for n in asked["buckets"] for r in _rows(buckets[n])])
            is_known = _fingerprint(prints) in asked["known"]
            return self._message(**({} if is_known else {"fingerprints": prints}))

    async def compare(self, peer: str, ask: Ask) -> Parcel | None:
        """All that a peer knows and this robot does not, or a first part of that."""
        last, when = self._dealt_with.get(peer, (0, 0.0))
        known = [_fingerprint(self._summary()[1]), last * (time.monotonic() < when + _TRUSTED)]
        with _understood():
            theirs = self._checked(await ask(_packed({"known": known}))).get("fingerprints")
            if not theirs:
                return None
            pairs = enumerate(zip(self._summary()[1], theirs, strict=True))
            differing = [number for number, (mine, its) in pairs if its and mine != its]
        parcel = await self.hear(await ask(_packed({"buckets": differing})), ask)
        if not (parcel and exchange.outweighing(self._store.ledger, parcel.facts)):
            self._dealt_with[peer] = _fingerprint(theirs), time.monotonic()
        return parcel

    async def hear(self, announcement: bytes, ask: Ask) -> Parcel | None:
        """What a peer has announced, with the lessons that it takes."""
        with _understood():
            if not (said := self._checked(announcement)):
                return None
            contents = Ledger(self._store.db, blank=True)
            robot, told = checked_line(said["robot"]), facts.from_rows(said["facts"])
            parcel = Parcel(robot, int(said["dim"]), checked_line(said["backbone"]), told, contents)
            wanted, size = exchange.missing(self._store.ledger, told), 0
            while wanted and size < PARCEL_BYTES:
                answer = await ask(_packed({"lessons": wanted[:_LESSONS_ASKED]}))
                page, size = self._checked(answer), size + len(answer)
                _take(page, parcel)
                wanted = wanted[max(page["done"], 1) :]
            return parcel

    def _page(self, digests: list[int]) -> bytes:
        ledger, lessons, size, done = self._store.ledger, list[Lesson](), 0, 0
        for digest in digests:
            lesson = ledger.lessons.get(ledger.ids.get(digest, 0))
            if size > PAGE_BYTES:
                break
            done += 1
            if lesson and not lesson.dropped and digest not in self._growing():
                lessons.append(lesson)
                size += lesson.picture_bytes + (lesson.views + 2) * lesson.centre.nbytes
        # The lessons of an inherited state go together, so that it is learned as one.
        numbers = {lesson.learner for lesson in lessons} - {0}
        lessons = [x for x in lessons if not x.inherited]
        lessons += [lesson for lesson in ledger.live if lesson.learner in numbers]
        states = {}
        for number in numbers:
            names = {lesson.origin: lesson.origin for lesson in lessons if lesson.learner == number}
            states[str(number)] = file.to_bytes(Contents(renamed(ledger.state(number), names)))
        return self._message(
            done=done,
            facts=_rows(ledger.facts.shared(lesson.digest for lesson in lessons)),
            lessons=[(lesson.to_row(), to_blob(ledger.views(lesson))) for lesson in lessons],
            pictures=[ledger.picture(n) for n in {n for x in lessons for n in x.pictures}],
            states=states,
        )

    def _summary(self) -> tuple[list[dict[Key, Fact]], list[int]]:
        """The shared facts by bucket, and each bucket's fingerprint."""
        ledger, growing = self._store.ledger, self._growing()
        if self._summed[0] != (stage := (ledger.facts, ledger.facts.edits, growing)):
            buckets: list[dict[Key, Fact]] = [{} for _ in range(BUCKETS)]
            for key, fact in ledger.facts.shared(ledger.facts.subjects - growing).items():
                buckets[key.subject % BUCKETS][key] = fact
            prints = [_fingerprint(sorted((*k, f.tag) for k, f in b.items())) for b in buckets]
            self._summed = stage, buckets, prints
        return self._summed[1:]

    def _message(self, **fields: Any) -> bytes:
        learner, robot = self._store.learner, self._store.ledger.robot
        return _packed({"robot": robot, "dim": learner.dim, "backbone": learner.backbone, **fields})

    def _checked(self, message: bytes) -> dict[str, Any]:
        said = _unpacked(message)
        if said and not self._store.is_blank:
            check_same_features(self._store.learner, said["dim"], said["backbone"])
        return said


def _take(page: dict[str, Any], parcel: Parcel) -> None:
    contents, offset = parcel.contents, max(parcel.contents.new_states, default=0)
    parcel.facts.update(facts.from_rows(page["facts"]))
    for number, data in page["states"].items():
        state = contents.new_states[offset + int(number)] = file.from_bytes(data).state
        if state.dim != parcel.dim:
            raise ValueError("a learner has other features")
    pictures = {contents.add_picture(jpeg) for jpeg in page["pictures"]}
    for row, blob in page["lessons"]:
        if not format_3.LAYOUT.fits("lessons", row):
            raise ValueError("a lesson is not as this version has it")
        lesson = Lesson.from_row(row, parcel.dim)
        views = to_floats(blob, lesson.views, parcel.dim)
        if lesson.inherited:
            lesson = replace(lesson, learner=offset + lesson.learner)
            is_whole = lesson.origin in contents.new_states[lesson.learner].names
        else:
            is_whole = bool(lesson.views)
        if not (is_whole and views.any(axis=1).all() and lesson.pictures <= pictures):
            raise ValueError("a lesson lacks its views or pictures")
        if lesson.digest not in contents.ids:
            contents.put(replace(lesson, id=0), views)


def _rows(told: Statements) -> list[tuple[Any, ...]]:
    return [facts.to_row(key, fact) for key, fact in told.items()]


def _fingerprint(values: Iterable[object]) -> int:
    listed = list(values)
    return digest_of(repr(listed).encode()) if any(listed) else 0


def _packed(value: dict[str, Any]) -> bytes:
    text, data = verbs.encode(value)
    return text.encode() + b"\0" + data


def _unpacked(message: bytes) -> dict[str, Any]:
    text, _, data = message.partition(b"\0")
    return dict(verbs.decode(text.decode(), data))


@contextmanager
def _understood() -> Iterator[None]:
    try:
        yield
    except NONSENSE as error:
        raise PeerError(f"A message between peers makes no sense ({error!s:.100}).") from None
