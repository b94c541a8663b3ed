"""Deriving the learner from the lessons. Repairs and sharing rest on this."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import BACKGROUND, name_key
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.learning.whitened import WhitenedLearner
from clp_snn_ros.memory.lessons import INHERITED, Lesson, unit

SLICE = 0.03  # Seconds for which a node replays before frames get their turn.
_VIEWS_AT_ONCE = 128  # So many are learned in one go, rather than by a replay in slices.
_VIEWS_BY_NAME = 2000
_FRESH_IDS = 2**61  # A replay's own prototypes are numbered from here until it is taken over.


class Source(Protocol):
    """Where the views of lessons are, and the states that inherited lessons stand for."""

    def views(self, lesson: Lesson) -> Floats: ...
    def state(self, number: int) -> LearnerState: ...


class Unfinished(Exception):  # noqa: N818
    """A replay's time is up. Nothing has changed, and the same command goes on from here."""


def without_worker(settings: LearnerSettings) -> LearnerSettings:
    """The integer backends learn alike, and `sim_int8` is the quickest and needs no chip."""
    return settings if settings.backend == "sim" else replace(settings, backend="sim_int8")


def shortcut(
    source: Source, before: Sequence[Lesson], after: Sequence[Lesson]
) -> Callable[[Learner], None] | None:
    """What takes a learner from the one list of lessons to the other without a replay, if any."""
    if [x.digest for x in before] != [x.digest for x in after[: len(before)]]:
        return None
    pairs = {(old.name, new.name) for old, new in zip(before, after, strict=False)}
    renamings, added = [pair for pair in pairs if pair[0] != pair[1]], after[len(before) :]
    if any(x.inherited for x in added) or sum(x.views for x in added) > _VIEWS_AT_ONCE:
        return None
    is_one_to_one = len(pairs) == len({old for old, _ in pairs}) == len({new for _, new in pairs})
    if len(renamings) > 1 or not is_one_to_one or any(BACKGROUND in pair for pair in renamings):
        return None

    def take(learner: Learner) -> None:
        threshold = learner.settings.threshold
        for renaming in renamings:
            learner.rename(*renaming)
        for lesson in added:
            _teach(learner, source, [lesson])
            learner.tune(threshold=threshold)

    return take


def by_name(
    learner: Learner,
    held: Source,
    source: Source,
    before: Sequence[Lesson],
    after: Sequence[Lesson],
) -> Callable[[Learner], None] | None:
    """The same for a whitened learner, which can be taught anew just the names that change."""
    if not isinstance(learner, WhitenedLearner):
        return None
    old, new = _by_name(before), _by_name(after)
    changed = {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
    leaving, coming = ([x for x in each if x.name in changed] for each in (before, after))
    if any(x.inherited or x.parts for x in (*leaving, *coming)):
        return None
    views: dict[str, list[Floats]] = {}
    for lesson in leaving:
        views.setdefault(lesson.name, []).append(held.views(lesson))
    is_quick = sum(x.views for x in (*leaving, *coming)) <= _VIEWS_BY_NAME
    if not (is_quick and learner.has_heard(views)):
        return None

    def take(_: Learner) -> None:
        live = learner.state()
        with Learner.from_state(live, **vars(without_worker(live.settings))) as copy:
            assert isinstance(copy, WhitenedLearner)
            copy.unlearn(views)
            for lesson in coming:
                _teach(copy, source, [lesson])
            learner.restore(copy.in_order_of(new))

    return take


def _by_name(lessons: Sequence[Lesson]) -> dict[str, list[int]]:
    digests: dict[str, list[int]] = {}
    for lesson in lessons:
        digests.setdefault(lesson.name, []).append(lesson.digest)
    return digests


class Relearning:
    """Learns lessons again. Given `seconds`, it works so long at a time, and keeps its progress."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds = seconds
        self.memo: dict[str, tuple[int, Any]] = {}  # What its command need not work out again.
        self._done: list[tuple[tuple[int, str], ...]] = []
        self._learner: Learner | None = None

    def state(
        self,
        source: Source,
        lessons: Sequence[Lesson],
        live: Learner,
        on_lesson: Callable[[Lesson], None] = lambda lesson: None,
    ) -> LearnerState:
        """What `live` would know had it been given these lessons."""
        deadline = time.monotonic() + self._seconds
        groups: dict[int, list[Lesson]] = {}  # The lessons of one inherited state go together.
        for lesson in lessons:
            groups.setdefault(-lesson.learner or lesson.digest, []).append(lesson)
        plan = [
            tuple((lesson.digest, lesson.name) for lesson in group) for group in groups.values()
        ]
        if self._learner is None or plan[: len(self._done)] != self._done:
            self._learner, self._done = _blank_like(live), []
        for group in list(groups.values())[len(self._done) :]:
            on_lesson(group[0])
            _teach(self._learner, source, group)
            self._done.append(plan[len(self._done)])
            if time.monotonic() > deadline and len(self._done) < len(plan):
                raise Unfinished
        return _continuing(live.state(), self._learner.state())


def renamed(state: LearnerState, names: Mapping[str, str]) -> LearnerState:
    """A state that has forgotten all but these names, and calls them as they are mapped."""
    are_distinct = len({name_key(name) for name in state.names}) == len(state.names)
    if are_distinct and names == {name: name for name in state.names}:
        return state
    # Numbers stand in for the names, which may be swapped, or become background.
    numbered = replace(state, names=tuple(map(str, range(len(state.names)))))
    first: dict[str, str] = {}
    with Learner.from_state(numbered, backend="sim") as learner:
        for number, name in zip(numbered.names, state.names, strict=True):
            if name not in names:
                learner.forget(number)
            elif (same := first.setdefault(name_key(names[name]), number)) != number:
                learner.rename(number, same)
        kept = tuple(names[state.names[int(number)]] for number in learner.names)
        return replace(learner.state(), names=kept, settings=state.settings)


def with_unnamed(new: LearnerState, live: LearnerState) -> LearnerState:
    """Add what the live learner has learned without labels, as far as there is room."""
    unnamed = np.flatnonzero((live.owners == UNNAMED) & ~np.isin(live.ids, new.ids))
    room = live.settings.capacity - len(new.ids)
    unnamed = np.sort(unnamed[np.argsort(-live.last_used[unnamed], kind="stable")][:room])
    if not unnamed.size:
        return new
    rows: dict[str, Any] = {
        key: np.concatenate([getattr(new, key), a]) for key, a in _rows(live, unnamed).items()
    }
    # Views that were called wrong are marked on their unnamed prototypes.
    marks = {key: a for key, a in live.readout.items() if key == "rejected" and new.readout}
    return replace(new, **rows, readout=new.readout | marks, steps=max(new.steps, live.steps))


def without_unnamed(state: LearnerState) -> LearnerState:
    return replace(state, **_rows(state, np.flatnonzero(state.owners != UNNAMED)))


def _blank_like(live: Learner) -> Learner:
    settings = without_worker(live.settings)
    if settings.readout == "winner" and live.readout:  # It goes on learning while it is not in use.
        settings = replace(settings, readout="learned")
    learner = Learner(live.dim, backbone=live.backbone, **vars(settings))
    learner.slots.next_id = _FRESH_IDS
    return learner


def _teach(learner: Learner, source: Source, group: Sequence[Lesson]) -> None:
    first = group[0]
    if first.inherited:
        names = {lesson.origin: lesson.name for lesson in group}
        state = renamed(source.state(first.learner), names)
        if learner.names:
            learner.absorb(state)
        elif first.source == INHERITED:
            learner.restore(state)
        else:  # Its prototypes have another robot's ids.
            ids = _FRESH_IDS + np.argsort(np.argsort(state.ids))
            learner.restore(replace(state, ids=ids, next_id=_FRESH_IDS + len(ids)))
        return
    learner.tune(threshold=first.threshold)
    if first.streamed:
        learner.learn_many(source.views(first), first.name)
    else:
        learner.learn_lesson(source.views(first), first.name)


def _continuing(live: LearnerState, new: LearnerState) -> LearnerState:
    """The new state with ids that follow on from the live one's."""
    ids = new.ids.copy()
    fresh = np.flatnonzero(ids >= _FRESH_IDS)
    fresh = fresh[np.argsort(ids[fresh])]
    olds = np.flatnonzero((live.owners != UNNAMED) & ~np.isin(live.ids, ids))
    olds = olds[np.argsort(live.ids[olds])][: len(fresh)]
    # As long as the two allocated alike, the prototypes are the same ones and keep their ids.
    cosines = (unit(live.weights[olds]) * unit(new.weights[fresh[: len(olds)]])).sum(axis=1)
    same = int(np.cumprod(cosines >= live.settings.threshold).sum())
    ids[fresh[:same]] = live.ids[olds[:same]]
    ids[fresh[same:]] = live.next_id + np.arange(len(fresh) - same)
    return replace(new, ids=ids, next_id=live.next_id + len(fresh) - same, settings=live.settings)


def _rows(state: LearnerState, slots: Ints) -> dict[str, Any]:
    columns = "weights", "goodness", "ids", "owners", "last_used"
    return {column: getattr(state, column)[slots] for column in columns}
