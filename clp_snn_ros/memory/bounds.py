"""Keeping the lessons within their limits. The learner loses nothing; only repairs get coarser."""

from dataclasses import replace

import numpy as np

from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import Lesson, centre_of, thinned
from clp_snn_ros.memory.samples import WHOLE_PICTURE, summed


def enforce(ledger: Ledger) -> None:
    limits = ledger.limits
    taught = [lesson for lesson in ledger.lessons.values() if not lesson.inherited]
    if len(taught) > limits.max_lessons:
        _join(ledger, taught, len(taught) - limits.max_lessons)
        taught = [lesson for lesson in ledger.lessons.values() if not lesson.inherited]
    if (excess := sum(lesson.views for lesson in taught) - limits.max_views) > 0:
        _thin(ledger, taught, excess)
    surplus = sum(lesson.picture_bytes for lesson in taught) - limits.max_picture_megabytes * 1e6
    for lesson in taught:
        if surplus <= 0:
            break
        if lesson.picture_bytes:
            surplus -= lesson.picture_bytes
            small = {"picture": lesson.thumbnail, "picture_bytes": 0, "box": WHOLE_PICTURE}
            ledger.put(replace(ledger.lessons[lesson.id], **small))  # type: ignore[arg-type]


def _join(ledger: Ledger, lessons: list[Lesson], count: int) -> None:
    """Join old lessons of one name, streamed labels before what people taught."""
    hosts: dict[tuple[object, ...], int] = {}
    for lesson in sorted(lessons, key=lambda lesson: not lesson.streamed):
        kind = lesson.name, lesson.dropped, lesson.streamed
        host = ledger.lessons[hosts.setdefault(kind, lesson.id)]
        if host.id == lesson.id:
            continue
        views = thinned(np.concatenate([ledger.views(host), ledger.views(lesson)]))
        ledger.put(
            replace(host, cue=summed([host.cue, lesson.cue]), centre=centre_of(views)), views
        )
        ledger.remove([lesson.id])
        if not (count := count - 1):
            return


def _thin(ledger: Ledger, lessons: list[Lesson], excess: int) -> None:
    """Halve the views of the largest lessons, the oldest first."""
    while excess > 0 and (large := [lesson for lesson in lessons if lesson.views > 1]):
        most = max(lesson.views for lesson in large)
        for lesson in (lesson for lesson in large if 2 * lesson.views > most):
            kept = ledger.put(lesson, thinned(ledger.views(lesson), (lesson.views + 1) // 2))
            if (excess := excess - lesson.views + kept.views) <= 0:
                return
        lessons = [ledger.lessons[lesson.id] for lesson in large]
