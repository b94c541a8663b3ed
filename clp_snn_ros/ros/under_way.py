"""Timed lessons that are under way. Everybody sees them, and nobody can spoil them."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.msg import LessonsUnderWay, LessonUnderWay

_GRACE = 10.0  # Seconds past its end after which a lesson has gone with its learner.


class Timetable:
    """The learner's list: one lesson at a time for each camera."""

    def __init__(self, publish: Callable[[LessonsUnderWay], None]) -> None:
        self._publish = publish
        self._lessons: list[LessonUnderWay] = []
        self.announce()

    @contextmanager
    def holding(self, lesson: LessonUnderWay) -> Iterator[None]:
        for other in self._lessons:
            if _shares_camera(other, lesson.camera):
                raise LessonError(_busy(other))
        self._lessons.append(lesson)
        self.announce()
        try:
            yield
        finally:
            self._lessons = [other for other in self._lessons if other is not lesson]
            self.announce()

    def announce(self) -> None:
        self._publish(LessonsUnderWay(lessons=self._lessons))


class RegionLock:
    """An extractor's side: its region stays as it is while a lesson watches its camera."""

    def __init__(self, camera: str) -> None:
        self._camera = camera
        self._lessons: list[LessonUnderWay] = []
        self._heard = 0.0

    def follow(self, message: LessonsUnderWay) -> None:
        self._lessons = [one for one in message.lessons if _shares_camera(one, self._camera)]
        self._heard = time.monotonic()

    def check(self) -> None:
        for lesson in self._lessons:
            if time.monotonic() - self._heard < (1 - lesson.progress) * lesson.duration + _GRACE:
                raise LessonError(_busy(lesson))


def _shares_camera(lesson: LessonUnderWay, camera: str) -> bool:
    return camera == lesson.camera or "" in (camera, lesson.camera)


def _busy(lesson: LessonUnderWay) -> str:
    what = f" “{lesson.name}”" if lesson.name else ""
    return f"Someone else is teaching{what} through this camera. Try again shortly."
