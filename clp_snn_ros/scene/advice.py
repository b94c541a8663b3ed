"""What to do about an object that is not ready, in an operator's words."""

from collections.abc import Mapping, Sequence

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lessons import Lesson, quoted
from clp_snn_ros.memory.samples import WHOLE_PICTURE

READY, WEAK = 0.75, 0.5
NOTHING_TO_DO = "Nothing to do."

_CLOSE_UP = 0.15  # The share of its picture that a box covers.
_TINY = 0.004
_LOST = 0.15  # The score of a lesson that the others do not recognise.


def verdict_of(readiness: float) -> str:
    return "ready" if readiness >= READY else "unsure" if readiness >= WEAK else "weak"


def advise(
    lessons: Sequence[Lesson],
    readiness: float,
    rival: str | None,
    is_confused: bool,
    scores: Mapping[int, float],
    in_scenes: bool,
) -> str:
    """`is_confused` if views got the rival's name, and were not merely nearest to it.

    `scores` say how each lesson fared when it was left out. They are empty if none could be.
    """
    sentences = []
    if rival == BACKGROUND:
        sentences.append("It is taken for something that was ignored. Look through those lessons.")
    elif rival and readiness < READY:
        where = "standing beside each other" if in_scenes else "in the same place and light"
        sentences.append(
            f"It {'is' if is_confused else 'could be'} taken for {quoted(rival)}. Teach both "
            f"{where}, from the sides where they differ."
        )
    if not scores:
        sentences.append(
            "It was taught by an earlier version, and cannot be tried. Show it from several sides."
            if any(lesson.inherited for lesson in lessons)
            else "It is known from one side only. Show it from at least three more sides."
        )
    elif stray := _stray(lessons, scores):
        file = f" ({stray.file_name})" if stray.file_name else ""
        sentences.append(
            f"Lesson {stray.id}{file} is not recognised from the others. If its box and name are "
            "right, teach more views like it."
        )
    elif readiness < READY:
        sentences.append("New views often do not get its name. Show it from more sides.")
    if in_scenes and (distance := _distance(lessons, readiness)):
        sentences.append(distance)
    return " ".join(sentences) or NOTHING_TO_DO


def _stray(lessons: Sequence[Lesson], scores: Mapping[int, float]) -> Lesson | None:
    """The one lesson that fails while the others hold."""
    worst, *others = sorted(scores, key=scores.__getitem__)
    if len(others) < 2 or scores[worst] > _LOST or scores[others[0]] < WEAK:
        return None
    return next(lesson for lesson in lessons if lesson.id == worst)


def _distance(lessons: Sequence[Lesson], readiness: float) -> str:
    boxes = [
        lesson.box for lesson in lessons if lesson.picture_bytes or lesson.box != WHOLE_PICTURE
    ]
    shares = [(right - left) * (bottom - top) for left, top, right, bottom in boxes]
    if shares and min(shares) > _CLOSE_UP:
        return "All its pictures are close-ups. Add some from further away, as the robot sees it."
    if shares and max(shares) < _TINY and readiness < READY:
        return "It is tiny in all its pictures. Add some from closer up."
    return ""
