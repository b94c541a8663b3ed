"""Keeping the lessons within their limits. The learner loses nothing; only repairs get coarser."""

from dataclasses import replace

import numpy as np

from clp_snn_ros.memory import entries
from clp_snn_ros.memory.facts import DROPPED, OBJECT, RANK, STATE, Key
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, centre_of, digest_of, in_order, thinned
from clp_snn_ros.memory.samples import summed

_CONFLICTS_KEPT = 200


def enforce(ledger: Ledger) -> None:
    limits = ledger.limits
    taught = [lesson for lesson in ledger.lessons.values() if not lesson.inherited]
    if len(taught) > limits.max_lessons:
        _join(ledger, in_order(taught), len(taught) - limits.max_lessons)
        taught = [lesson for lesson in ledger.lessons.values() if not lesson.inherited]
    if (excess := sum(lesson.views for lesson in taught) - limits.max_views) > 0:
        _thin(ledger, taught, excess)
    surplus = sum(lesson.picture_bytes for lesson in taught) - limits.max_picture_megabytes * 1e6
    for lesson in taught:
        if surplus <= 0:
            break
        if lesson.picture_bytes:
            surplus -= lesson.picture_bytes
            ledger.put(ledger.lessons[lesson.id].without_frames())
    for conflict in sorted(ledger.conflicts.values(), key=lambda c: c.time_ns)[:-_CONFLICTS_KEPT]:
        del ledger.conflicts[conflict.id]
        ledger.pending["conflicts", conflict.id] = None


def _join(ledger: Ledger, lessons: list[Lesson], count: int) -> None:
    """Join old lessons of one name: first those that the history does not know, and of these the
    streamed labels. The lessons of the latest change stay apart, so that it can be undone."""
    history = ledger.history
    latest = {key.subject for change in history.undoable()[-1:] for key in change.moves}
    listed = {key.subject for change in history.changes.values() for key in change.moves}
    hosts: dict[tuple[str, bool], int] = {}
    for lesson in sorted(lessons, key=lambda x: (x.digest in listed, not x.streamed)):
        if lesson.digest in latest:
            continue
        host = ledger.lessons[hosts.setdefault((lesson.name, lesson.streamed), lesson.id)]
        if host.id != lesson.id:
            _fuse(ledger, host, lesson)
            if not (count := count - 1):
                return


def _fuse(ledger: Ledger, host: Lesson, guest: Lesson) -> None:
    """To other robots, the two are dropped and a third takes their place. Here it keeps the id."""
    views = thinned(np.concatenate([ledger.views(host), ledger.views(guest)]))
    keys = {key for lesson in (host, guest) for key in ledger.facts.about(lesson.digest)}
    ledger.history.expire({c.id: c for key in keys for c in ledger.history.touching(key)}.values())
    ledger.say({Key(STATE, lesson.digest): DROPPED for lesson in (host, guest)})
    joined = replace(
        host,
        digest=digest_of(f"{host.digest} {guest.digest}".encode()),
        cue=summed([host.cue, guest.cue]),
        centre=centre_of(views),
        parts=(*(host.parts or [host.digest]), *(guest.parts or [guest.digest])),
    )
    entries.enter(ledger, joined, views)
    ledger.facts.delete(
        key for key in keys if key.subject == host.digest and key.kind in (OBJECT, RANK)
    )
    entries.remove(ledger, [guest])


def _thin(ledger: Ledger, lessons: list[Lesson], excess: int) -> None:
    """Halve the views of the largest lessons, the oldest first."""
    while excess > 0 and (large := [lesson for lesson in lessons if lesson.views > 1]):
        most = max(lesson.views for lesson in large)
        for lesson in (lesson for lesson in large if 2 * lesson.views > most):
            kept = ledger.put(lesson, thinned(ledger.views(lesson), (lesson.views + 1) // 2))
            if (excess := excess - lesson.views + kept.views) <= 0:
                return
        lessons = [ledger.lessons[lesson.id] for lesson in large]
