import numpy as np
import pytest
from support.memories import open_memory, see
from support.vectors import samples

from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.vision.decoding import decode_file

MUG, KEYS, BOOK = range(3)


def test_a_skipped_question_teaches_nothing_and_stays_away_for_a_while(memory, monkeypatch):
    question = see(memory, MUG)
    memory.skip(question.id)
    assert (memory.questions, memory.lessons(), memory.learner.names) == ([], [], {})
    assert memory.ask(samples(MUG, start=10), question.id, QuestionSettings()) is None
    assert see(memory, MUG, start=20) is None
    memory.undo()
    assert see(memory, MUG, start=30).id == question.id
    memory.redo()
    monkeypatch.setattr("clp_snn_ros.memory.asking.SKIP_SECONDS", 0)
    assert see(memory, MUG, start=40).id != question.id


def test_the_least_useful_question_gives_way_and_is_counted(tmp_path):
    limits = QuestionSettings(max_questions=2)
    with open_memory(tmp_path / "m.db") as memory:
        for thing, usefulness in ((MUG, 0.9), (KEYS, 0.1), (BOOK, 0.5)):
            memory.ask(samples(thing), 0, limits, usefulness=usefulness)
    with open_memory(tmp_path / "m.db") as memory:
        assert ([question.id for question in memory.questions], memory.lapsed) == ([1, 3], 1)


def test_look_alikes_seen_together_stay_apart_and_one_track_stays_together(memory):
    left = see(memory, MUG, track=1, beside=(2,))
    assert see(memory, MUG, track=2, beside=(1,)).id != left.id
    assert see(memory, KEYS, track=1).id == left.id


def test_a_question_hands_its_frame_box_and_cue_to_the_lesson_after_a_restart(tmp_path):
    rgb = np.zeros((960, 1280, 3), np.uint8)
    rgb[240:480, 320:640] = 255
    picture, box = photograph(rgb, (320, 240, 640, 480))
    with open_memory(tmp_path / "m.db") as memory:
        fields = {"picture": picture, "box": box, "thumbnail": b"", "cue": np.ones(3, np.float32)}
        see(memory, MUG, count=4, **fields)
    with open_memory(tmp_path / "m.db") as memory:
        [question] = memory.questions
        assert memory.picture(question.picture_id) == picture
        memory.answer(question.id, "mug")
        [lesson] = memory.lessons()
        assert (lesson.source, lesson.box) == ("answer", (0.25, 0.25, 0.5, 0.5))
        assert decode_file(memory.picture(lesson.picture)).shape == (480, 640, 3)
        assert decode_file(memory.picture(lesson.thumbnail)).mean() == pytest.approx(255, abs=3)
        assert memory.cues()["mug"].tolist() == [4, 4, 4]


def test_an_answer_leaves_open_the_question_about_a_look_alike_beside_it(memory):
    left, right = see(memory, MUG, track=1, beside=(2,)), see(memory, MUG, track=2, beside=(1,))
    memory.answer(left.id, "my mug")
    assert [question.id for question in memory.questions] == [right.id]
    memory.teach(samples(MUG, start=10, track=2), "your mug")
    assert memory.questions == []
