"""Which lessons under a wrong name show the very object that an operator has pointed out.

The name's lessons are split in two for as long as the halves look like different things. The part
nearest to the new view is then compared with it. docs/memory.md gives the figures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.lessons import Lesson, unit

SAME_VIEW = 0.95  # A cosine between lessons that two different things hardly reach.

# How alike two halves are, as a share of how alike the lessons within each are.
_TWO_THINGS, _EVEN_ODDS, _ONE_THING = 0.55, 0.65, 0.78
_TWO_NAMES_FOR_ONE = 0.9


class Scale(NamedTuple):
    """Cosines between the centres of lessons, for one kind of features."""

    possible: float  # From here on, a view may show the same object.
    likely: float
    usual: float  # Between two lessons of one object.

    @classmethod
    def of(cls, threshold: float, *, is_scene: bool) -> "Scale":
        if is_scene:
            return cls(0.42, 0.62, 0.7)
        return cls(threshold - 0.1, 0.4 + 0.6 * threshold, threshold)


def lessons_showing(
    view: Floats,
    suspects: Sequence[Lesson],
    own: Sequence[Lesson],
    others: Sequence[Lesson],
    scale: Scale,
    *,
    can_ask: bool,
) -> tuple[list[Lesson], list[Lesson]]:
    """Those of the suspects that show the object of the view, and those that may.

    The suspects have one name. `own` lessons have the right name, and `others` a third one.
    """
    part, unsure, is_mixed = list(suspects), list[Lesson](), False
    while len(part) > 1:
        nearest = part[int((_centres(part) @ view).argmax())]
        splits = _halves(part), ([nearest], [lesson for lesson in part if lesson is not nearest])
        halves = min(splits, key=lambda split: _kinship(split[0], split[1], scale))
        near, far = sorted(halves, key=lambda half: -_likeness(view, half))
        kinship = _kinship(near, far, scale)
        # Three things under one name are rare, so a second split takes more.
        if kinship >= (_TWO_THINGS if is_mixed else _ONE_THING if can_ask else _EVEN_ODDS):
            break
        part, is_mixed = near, is_mixed or kinship < _EVEN_ODDS
        unsure += far if kinship >= _TWO_THINGS else []

    likeness, centres = _likeness(view, part), _centres(part)
    if likeness >= SAME_VIEW:
        if is_mixed or not own or _kinship(part, own, scale) >= _TWO_NAMES_FOR_ONE:
            return part, unsure
        same = [x for x, cosine in zip(part, centres @ view, strict=True) if cosine >= SAME_VIEW]
        return same, [lesson for lesson in part if lesson not in same] + unsure
    if is_mixed and not own and likeness >= scale.possible - 0.1:
        return part, unsure  # One part has the wrong name in any case.
    if likeness < scale.possible:
        return [], []
    if own:
        # Two names were taught on purpose, so it takes more: a part that is at odds with its own
        # name, and at one with the right one.
        if _kinship(part, own, scale) < _EVEN_ODDS:
            return [], []
        return (part, unsure) if is_mixed else ([], part + unsure)
    # Among look-alikes, the view must be more like these lessons than any other object is.
    look_alike = float((_centres(others) @ centres.T).max()) if others else -1.0
    if likeness >= max(scale.likely, look_alike):
        return part, unsure
    return [], part + unsure


def _likeness(view: Floats, lessons: Sequence[Lesson]) -> float:
    centres = _centres(lessons)
    return float(max((centres @ view).max(), unit(centres.sum(axis=0)) @ view))


def _kinship(first: Sequence[Lesson], second: Sequence[Lesson], scale: Scale) -> float:
    sums = [_centres(half).sum(axis=0) for half in (first, second)]
    between = sums[0] @ sums[1] / (len(first) * len(second))
    # The cosines within each half, and one usual pair for when there are few.
    total = sum(each @ each for each in sums) - len(first) - len(second) + scale.usual
    pairs = sum(len(half) * (len(half) - 1) for half in (first, second)) + 1
    within = max(total / pairs, 1e-3)
    # Look-alikes are near each other, but two tight clusters are worth a question all the same.
    are_tight = 1 - between > 2 * (1 - within) and between < SAME_VIEW
    return float(min(between / within, _EVEN_ODDS if are_tight else np.inf))


def _halves(lessons: Sequence[Lesson]) -> tuple[list[Lesson], list[Lesson]]:
    """Two-means, started from the direction in which the lessons differ most."""
    centres = _centres(lessons)
    along = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[0][:, 0]
    side = along > 0 if along.min() <= 0 < along.max() else np.arange(len(lessons)) == 0
    for _ in range(5):
        one, other = (unit(centres[half].sum(axis=0)) for half in (side, ~side))
        if (nearer := centres @ one > centres @ other).all() or not nearer.any():
            break
        side = nearer
    pairs = list(zip(lessons, side, strict=True))
    return [x for x, is_one in pairs if is_one], [x for x, is_one in pairs if not is_one]


def _centres(lessons: Sequence[Lesson]) -> Floats:
    return unit(np.stack([lesson.centre for lesson in lessons]))
