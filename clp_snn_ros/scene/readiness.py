"""How ready each object is, judged by naming views that the learner has not been taught.

This is cross-validation. A copy of the memory drops some lessons of every object, and is asked
about their views. Nothing but the memory's own network gives an answer.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lessons import Lesson, centre_of, thinned, unit
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.relearning import without_worker
from clp_snn_ros.scene.advice import advise, verdict_of
from clp_snn_ros.scene.detector import GIVEN, Candidate
from clp_snn_ros.scene.naming import Detection, name_each

FOLDS = 4
# The cosine to its object's lessons at which a view is tried in scenes, if it is nearer.
# `clp-snn study readiness` compares it with others.
NEW_VIEW = 0.7

_MOST_ASKED = 12  # Views of one object in one fold.
_SAME_SIDE = 0.97  # Cosine between the means of two lessons that are no test of each other.
VIEWS_OF_ONE_FRAME = 12  # At most. In scenes they are altered copies, and must stay together.
_UNTRIED = 0.35  # The most that an object can reach when there is nothing to try it on.
_LEAST_CONFUSION = 0.05
_NO_BOX = 0.0, 0.0, 1.0, 1.0


@dataclass(frozen=True)
class Readiness:
    name: str
    readiness: float  # From 0 to 1: how surely new views of it get its name.
    rival: str | None  # The other object that its views are most often taken for, or nearest to.
    advice: str
    verdict: str  # "ready", "unsure" or "weak".
    lessons: int
    tried: int  # The number of its views that were left out and asked about.
    taken_for: dict[str | None, float]  # Shares of the tried views. None is no name at all.
    weakest: int  # The id of the lesson that fared worst, or 0.


class _Stretch(NamedTuple):
    """A lesson, or a stretch of one that followed its object."""

    lesson: Lesson
    views: Floats


_Answers = list[tuple[Lesson, Detection]]


def check(memory: Memory, new_view: float = NEW_VIEW) -> list[Readiness]:
    """A row for each object, the least ready first. The memory is only read."""
    if not memory.objects:
        return []
    backend = without_worker(memory.settings).backend
    data = memory.export()
    with closing(Memory.copy_of(data, backend=backend)) as whole:
        sides = {name: _sides(whole, whole.lessons(name)) for name in whole.objects}
        answers: dict[str, _Answers] = defaultdict(list)
        for held in filter(None, _folds(list(sides.values()))):
            with closing(Memory.copy_of(data, backend=backend)) as copy:
                _leave_out(copy, held, sides)
                for lesson, answer in _ask(copy, held, new_view if _is_scene(copy) else 1.0):
                    answers[lesson.name].append((lesson, answer))
        rows = [
            (_tried if len(its) > 1 else _untried)(whole, name, answers[name])
            for name, its in sides.items()
        ]
    return sorted(rows, key=lambda row: row.readiness)


def _sides(memory: Memory, lessons: Sequence[Lesson]) -> list[list[_Stretch]]:
    """The object's views in groups, so that copies of one view are left out together."""
    sides: list[list[_Stretch]] = []
    centres: list[Floats] = []
    for lesson in lessons:
        if lesson.inherited or not len(views := memory.views(lesson.id)):
            continue
        frames = len(views) // VIEWS_OF_ONE_FRAME if _is_scene(memory) else len(views)
        for stretch in np.array_split(views, max(min(frames, FOLDS // len(lessons)), 1)):
            centre = unit(centre_of(stretch))
            likeness = np.reshape(centres, (-1, len(centre))) @ centre
            if likeness.max(initial=0) >= _SAME_SIDE:
                sides[likeness.argmax()].append(_Stretch(lesson, stretch))
            else:
                sides.append([_Stretch(lesson, stretch)])
                centres.append(centre)
    return sides


def _folds(objects: list[list[list[_Stretch]]]) -> list[list[_Stretch]]:
    """An object of one side is left out whole, and apart from its look-alikes, to see which name
    would take its place."""
    folds: list[list[_Stretch]] = [[] for _ in range(FOLDS)]
    wholes: list[list[Floats]] = [[] for _ in range(FOLDS)]
    for sides in objects:
        if len(sides) == 1:
            centre = unit(sides[0][0].lesson.centre)
            nearest = [max((float(x @ centre) for x in each), default=-1.0) for each in wholes]
            wholes[fold := int(np.argmin(nearest))].append(centre)
            folds[fold] += sides[0]
        else:
            for number, side in enumerate(sides):
                folds[number % FOLDS] += side
    return folds


def _leave_out(
    memory: Memory, held: list[_Stretch], sides: dict[str, list[list[_Stretch]]]
) -> None:
    lessons, left_out = {part.lesson.id: part.lesson for part in held}, set(map(id, held))
    rest = defaultdict(list)
    for part in (part for its in sides.values() for side in its for part in side):
        if part.lesson.id in lessons and id(part) not in left_out:
            rest[part.lesson.id].append(part.views)
    memory.drop(list(lessons))
    for number, stretches in rest.items():
        views, lesson = np.concatenate(stretches), lessons[number]
        memory.add_lesson(lesson.name, views, cue=views.mean(axis=0) if lesson.cue.size else None)


def _ask(
    memory: Memory, held: list[_Stretch], new_view: float
) -> Iterator[tuple[Lesson, Detection]]:
    counts, sums = Counter(part.lesson.name for part in held), dict[str, Floats]()
    for lesson in memory.lessons():
        sums[lesson.name] = sums.get(lesson.name, 0) + lesson.centre
    for lesson, views in held:
        for view in unit(thinned(views, max(_MOST_ASKED // counts[lesson.name], 1))):
            mean = sums.get(lesson.name)
            asked = view if mean is None else _exaggerated(view, unit(mean), new_view)
            yield lesson, _answer(memory, asked)


def _exaggerated(view: Floats, mean: Floats, cosine: float) -> Floats:
    """The view, moved on in the way that it differs from the mean, until it is no nearer than this.

    Lessons from one sitting are more alike than the views to come, and would pass too easily.
    """
    if (likeness := float(view @ mean)) <= cosine:
        return view
    difference = unit(view - likeness * mean)
    return np.asarray(cosine * mean + np.sqrt(1 - cosine**2) * difference, np.float32)


def _answer(memory: Memory, view: Floats) -> Detection:
    if _is_scene(memory):
        return name_each(memory, [Candidate(_NO_BOX, GIVEN, view, view)])[0]
    guess = memory.learner.predict_one(view)
    return Detection(guess.label, guess.best_label, guess.confidence, _NO_BOX)


def _tried(memory: Memory, name: str, answers: _Answers) -> Readiness:
    scores = defaultdict(list)
    for lesson, answer in answers:
        scores[lesson.id].append(answer.confidence * (answer.best_label == name))
    means = {number: float(np.mean(each)) for number, each in scores.items()}
    readiness = float(np.mean(list(means.values())))
    given = Counter(None if a.label == BACKGROUND else a.label for _, a in answers)
    taken_for = {label: n / len(answers) for label, n in given.most_common() if label != name}
    others = Counter(a.best_label for _, a in answers if a.best_label not in (name, None))
    rival, count = next(iter(others.most_common(1)), (None, 0))
    rival = rival if count >= _LEAST_CONFUSION * len(answers) else None
    weakest = min(means, key=means.__getitem__) if len(means) > 1 else 0
    lessons = memory.lessons(name)
    advice = advise(lessons, readiness, rival, rival in taken_for, means, _is_scene(memory))
    rival = None if rival == BACKGROUND else rival
    return Readiness(
        name,
        readiness,
        rival,
        advice,
        verdict_of(readiness),
        len(lessons),
        len(answers),
        taken_for,
        weakest,
    )


def _untried(memory: Memory, name: str, answers: _Answers) -> Readiness:
    """There was no other side to try it on, so all that is known is what else it looks like."""
    taken = Counter(answer.label for _, answer in answers if answer.label)
    rival = next((label for label, n in taken.most_common(1) if 2 * n > len(answers)), None)
    doubt = float(np.mean([answer.confidence for _, answer in answers] or [0.0]))
    lessons, readiness = memory.lessons(name), _UNTRIED * (1 - doubt / 2)
    advice = advise(lessons, readiness, rival, False, {}, _is_scene(memory))
    rival = None if rival == BACKGROUND else rival
    return Readiness(name, readiness, rival, advice, verdict_of(readiness), len(lessons), 0, {}, 0)


def _is_scene(memory: Memory) -> bool:
    return memory.mode == "scene"
