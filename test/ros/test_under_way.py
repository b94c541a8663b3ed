"""Lessons under way, as the learner lists them and as an extractor honours them."""

import pytest

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.msg import LessonsUnderWay, LessonUnderWay
from clp_snn_ros.ros.under_way import RegionLock, Timetable


def lesson(camera):
    return LessonUnderWay(camera=camera, name="can", duration=3.0)


def test_a_lesson_holds_its_own_camera_only_and_only_while_it_lasts():
    head = RegionLock("/head")
    timetable = Timetable(head.follow)
    with timetable.holding(lesson("/wrist")):
        head.check()
        with timetable.holding(lesson("/head")):
            with pytest.raises(ClpSnnError, match="teaching “can”"):
                head.check()
            for camera in ("/head", ""):
                with pytest.raises(ClpSnnError), timetable.holding(lesson(camera)):
                    pass
        head.check()


def test_the_lesson_of_a_learner_that_died_stops_holding_the_region(monkeypatch):
    head = RegionLock("/head")
    monkeypatch.setattr("clp_snn_ros.ros.under_way.time.monotonic", lambda: now)
    now = 100
    head.follow(LessonsUnderWay(lessons=[lesson("/head")]))
    now = 103
    with pytest.raises(ClpSnnError):
        head.check()
    now = 120
    head.check()
