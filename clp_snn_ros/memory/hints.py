"""Likely mistakes: a lesson unlike the rest of its object, and two names for one thing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lessons import Lesson, unit

MAX_HINTS = 50
STRAY, TWINS = "stray", "twins"

# Distances are 1 - cosine between the means of lessons, in units of the radius 1 - threshold.
_STRAY_DISTANCE = 1.6
_CLOSER_ELSEWHERE = 2.5  # A lesson strays too if another object is so many times nearer,
_LEAST_DISTANCE = 0.6  # unless it is this near to its own.
_TWIN_DISTANCE = 0.08
_BLOCK = 256  # Lessons compared at once.


class Hint(NamedTuple):
    kind: str
    lesson: int  # The stray lesson, or 0.
    name: str
    other: str  # The object that the lesson resembles, if any, or the other twin.
    text: str


def find_hints(lessons: Sequence[Lesson], threshold: float) -> list[Hint]:
    """The most striking first. It reads nothing but its arguments, so any thread may call it."""
    lessons = [each for each in lessons if each.name != BACKGROUND and each.centre.any()]
    if not lessons:
        return []
    numbers = {name: n for n, name in enumerate(dict.fromkeys(each.name for each in lessons))}
    owners = np.array([numbers[lesson.name] for lesson in lessons])
    centres, radius = (
        unit(np.stack([lesson.centre for lesson in lessons])),
        max(1 - threshold, 1e-6),
    )
    means = np.zeros((len(numbers), centres.shape[1]), np.float32)
    np.add.at(means, owners, centres)
    strays = sorted(_strays(lessons, centres, owners, radius), key=lambda pair: -pair[0])
    twins = sorted(_twins(list(numbers), unit(means), radius))
    return [hint for _, hint in (*strays[:MAX_HINTS], *twins[:MAX_HINTS])]


def _strays(
    lessons: Sequence[Lesson], centres: Floats, owners: np.ndarray, radius: float
) -> Iterator[tuple[float, Hint]]:
    for row, distances in _distances(centres, radius):
        lesson, own = lessons[row], np.flatnonzero(owners == owners[row])
        own = own[own != row]
        if not own.size or (own.size == 1 and own[0] > row):  # Of two, doubt the later.
            continue
        distance = float(np.median(distances[own]))
        elsewhere = np.where(owners == owners[row], np.inf, distances)
        nearest = int(elsewhere.argmin())
        resembles = distance > max(_CLOSER_ELSEWHERE * elsewhere[nearest], _LEAST_DISTANCE)
        if resembles or distance > _STRAY_DISTANCE:
            other = lessons[nearest].name if resembles else ""
            text = f"Lesson {lesson.id} does not look like the rest of “{lesson.name}”."
            text += f" It looks like “{other}”." if other else ""
            yield distance, Hint(STRAY, lesson.id, lesson.name, other, text)


def _twins(names: list[str], means: Floats, radius: float) -> Iterator[tuple[float, Hint]]:
    for row, distances in _distances(means, radius):
        if row and distances[first := int(distances[:row].argmin())] < _TWIN_DISTANCE:
            text = f"“{names[first]}” and “{names[row]}” look like one thing."
            yield float(distances[first]), Hint(TWINS, 0, names[first], names[row], text)


def _distances(vectors: Floats, radius: float) -> Iterator[tuple[int, Floats]]:
    for start in range(0, len(vectors), _BLOCK):
        yield from enumerate((1 - vectors[start : start + _BLOCK] @ vectors.T) / radius, start)
