import json
import os
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from support.memories import labels, name_of, views
from support.photos import photo

from clp_snn_ros import Finder
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.vision.decoding import decode_file

SHAMPOO, KETCHUP = range(2)


@pytest.fixture
def mixed(memory):
    """Lessons 1 and 3 show shampoo, 2 and 4 ketchup, and all are called ketchup."""
    for number in range(4):
        memory.add_lesson("ketchup", views(number % 2, start=10 * number))
    return memory


@pytest.mark.parametrize("name", ["shampoo", None])
def test_a_correction_moves_the_lessons_of_that_object_alone_and_is_undone_as_one(mixed, name):
    before = labels(mixed)
    done = mixed.correct(name, views(SHAMPOO, start=50))
    assert (done.lesson, done.moved, done.doubtful, done.rival) == (5, [1, 3], [], "ketchup")
    assert "move 2 lessons of “ketchup”" in done.reply
    assert [name_of(mixed, thing) for thing in range(2)] == [name or BACKGROUND, "ketchup"]
    mixed.undo()
    assert labels(mixed) == before


def test_one_stray_lesson_among_many_moves_alone(memory):
    for number in range(6):
        memory.add_lesson("ketchup", views(KETCHUP, start=number) + 0.6 * views(5 + number % 2))
    stray = 0.6 * views(KETCHUP) + views(SHAMPOO)
    assert [memory.add_lesson("ketchup", stray)] == memory.correct("shampoo", stray).moved


def test_between_a_wrong_name_and_a_look_alike_the_operator_chooses(memory):
    memory.add_lesson("ketchup", views(KETCHUP))
    alike = 0.77 * views(KETCHUP, start=10) + 0.64 * views(SHAMPOO)
    asked = memory.correct("shampoo", alike, ask=True, seen="ketchup")
    assert (asked.lesson, asked.doubtful, labels(memory)) == (0, [1], {1: "ketchup"})
    for chosen, name in [([], "ketchup"), ([1], "shampoo")]:
        memory.correct("shampoo", alike, lessons=chosen)
        assert labels(memory)[1] == name
        memory.undo()
    assert "Left as “ketchup”" in memory.correct("shampoo", alike).reply


def test_the_second_of_two_operators_who_name_one_box_is_told(memory):
    assert memory.correct("cup", views(0), ask=True, seen="").lesson == 1
    told = memory.correct("mug", views(0), ask=True, seen="")
    assert (told.lesson, told.rival, told.doubtful, name_of(memory, 0)) == (0, "cup", [1], "cup")
    memory.correct("mug", views(0), lessons=told.doubtful)
    assert list(memory.objects) == ["mug"]


def test_a_lesson_keeps_its_file_name_and_further_sides_also_on_another_robot(memory):
    front, side = (photograph(photo(name))[0] for name in ("coffee", "chelsea"))
    box = (0.25, 0.25, 0.5, 1.0)
    memory.add_lesson("cup", views(0), picture=front, sides=[(side, box)], file_name="a/\n1.jpg")
    exported = memory.export()
    memory.erase(lessons=1)
    assert side not in memory.backup()
    memory.restore(exported)
    [lesson] = memory.lessons()
    assert [(memory.picture(n), its) for n, its in lesson.sides] == [(side, box)]
    assert lesson.file_name == "a/ 1.jpg"


def test_a_redrawn_lesson_teaches_its_new_box_until_that_is_undone():
    rgb = np.hstack([photo(name)[:280, 100:380] for name in ("coffee", "chelsea")])
    halves = [(0, 0, 280, 280), (280, 0, 560, 280)]
    with Finder(threads=1) as finder:
        lesson = finder.redraw(finder.teach(rgb, "cat", halves[0]), (0.5, 0, 1, 1))
        assert [(x.id, x.box) for x in finder.lessons()] == [(lesson, (0.5, 0, 1, 1))]
        wrong, right = (found.confidence for found in finder.find(rgb, boxes=halves))
        assert wrong < right
        finder.undo()
        first, second = (found.confidence for found in finder.find(rgb, boxes=halves))
        assert first > second


def boxes_of(folder, split, most):
    """For each drink, so many of its true boxes, evenly spread, each with its picture."""
    coco = json.loads((folder / f"{split}.json").read_text())
    files = {image["id"]: folder / image["file_name"] for image in coco["images"]}
    for category in coco["categories"]:
        own = [each for each in coco["annotations"] if each["category_id"] == category["id"]]
        for index in np.unique(np.linspace(0, len(own) - 1, most).astype(int)):
            left, top, width, height = own[index]["bbox"]
            rgb = decode_file(files[own[index]["image_id"]].read_bytes())
            yield category["name"], rgb, (left, top, left + width, top + height)


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_of_two_drinks_taught_under_one_name_one_correction_mends_every_pair():
    if not (folder := Path(os.environ.get("CLP_SNN_TEST_DATA", ""), "scenes", "drinks")).is_dir():
        pytest.skip("CLP_SNN_TEST_DATA has no scenes/drinks")
    with Finder(threads=1) as finder:
        for name, rgb, box in boxes_of(folder, "teach", 10):
            finder.teach(rgb, name, box)
        tests = list(boxes_of(folder, "test", 40))

        def named_right(title):
            hits = [(n, finder.find(rgb, boxes=[box])[0].label == n) for n, rgb, box in tests]
            shares = [
                np.mean([hit for name, hit in hits if name == n]) for n in sorted(finder.names)
            ]
            print(f"{title}: {np.round(shares, 3)} of {sorted(finder.names)}")
            return np.array(shares)

        never_wrong = named_right("never taught wrongly")
        for wrong, other in permutations(finder.names, 2):
            finder.rename(wrong, other, merge=True)
            _, rgb, box = next(each for each in boxes_of(folder, "teach", 3) if each[0] == wrong)
            moved = finder.correct(rgb, wrong, box).moved
            mended = named_right(f"{wrong} as {other}, {len(moved)} moved")
            assert (mended >= never_wrong - 0.1).all()
            finder.undo(), finder.undo()
        assert (never_wrong >= [0.75, 0.75, 0.7]).all()  # The last is a clear bottle of water.
