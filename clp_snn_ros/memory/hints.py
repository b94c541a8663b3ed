"""Likely mistakes: a lesson unlike the rest of its object, and two names for one thing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lessons import Lesson, unit

MAX_HINTS = 50
STRAY, TWINS = "stray", "twins"

# Distances are 1 - cosine between the means of lessons, in units of the radius 1 - threshold.
_STRAY = 2.0  # Times the usual distance between lessons of one object,
_STRAY_BOUNDS = 1.2, 3.0  # kept within these.
_DOUBTFUL = 2.2  # From here on it is enough that another object is much nearer,
_NEARER = 0.7  # by this factor.
_USUAL = [0.9] * 4  # What counts as usual until several objects have been taught twice.
_SAME = 0.1  # Two looks at one object from one side are this near.
_FAR = 0.8  # So far from its own object, a lesson strays if it is the same as another's.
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
    # Where most of an object's lessons stray, there is no rest for them to be unlike.
    odd, sizes = Counter(hint.name for _, hint in strays), np.bincount(owners)
    unruly = {name for name, count in odd.items() if 2 * count > sizes[numbers[name]]}
    strays = [(d, _one_of_many(x) if x.name in unruly and not x.other else x) for d, x in strays]
    twins = sorted(_twins(list(numbers), unit(means), radius))
    return [hint for _, hint in (*strays[:MAX_HINTS], *twins[:MAX_HINTS])]


def _one_of_many(hint: Hint) -> Hint:
    text = (
        f"The lessons of “{hint.name}” do not look like one another. Lesson {hint.lesson} is one."
    )
    return hint._replace(text=text)


def _strays(
    lessons: Sequence[Lesson], centres: Floats, owners: Ints, radius: float
) -> Iterator[tuple[float, Hint]]:
    judged = []
    for row, distances in _distances(centres, radius):
        own = np.flatnonzero(owners == owners[row])
        own = own[own != row]
        if own.size > 1 or (own.size == 1 and own[0] < row):  # Of two, doubt the later.
            distance = float(np.sort(distances[own])[(own.size - 1) // 2])
            distances[owners == owners[row]] = np.inf
            judged.append(
                (lessons[row], distance, lessons[int(distances.argmin())], distances.min())
            )
    usual = np.median([*_USUAL, *(distance for _, distance, _, _ in judged)])
    limit = np.clip(_STRAY * usual, *_STRAY_BOUNDS)
    for lesson, distance, nearest, gap in judged:
        resembles = gap < _NEARER * distance
        if distance > min(limit, _FAR if gap < _SAME else _DOUBTFUL if resembles else limit):
            other = nearest.name if resembles else ""
            file = f" ({lesson.file_name})" if lesson.file_name else ""
            text = f"Lesson {lesson.id}{file} does not look like the rest of “{lesson.name}”."
            text += f" It looks like “{other}”." if other else ""
            yield distance, Hint(STRAY, lesson.id, lesson.name, other, text)


def _twins(names: list[str], means: Floats, radius: float) -> Iterator[tuple[float, Hint]]:
    for row, distances in _distances(means, radius):
        if row and distances[first := int(distances[:row].argmin())] < _SAME:
            text = f"“{names[first]}” and “{names[row]}” look like one thing."
            yield float(distances[first]), Hint(TWINS, 0, names[first], names[row], text)


def _distances(vectors: Floats, radius: float) -> Iterator[tuple[int, Floats]]:
    for start in range(0, len(vectors), _BLOCK):
        yield from enumerate((1 - vectors[start : start + _BLOCK] @ vectors.T) / radius, start)
