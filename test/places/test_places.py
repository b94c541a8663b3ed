"""`Places` and the finder's outlines and shapes, with the real network in the demo's room."""

import re
from pathlib import Path

import numpy as np
import pytest

from clp_snn_ros import ClpSnnError, Finder, Places
from clp_snn_ros.demo import room
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.poses import to_map

THINGS = MUG, TEA, _ = room.things()
SHOTS = [room.view(x, THINGS) for x in (0.9, 1.0, 1.1)]


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    detector, file = Detector(), tmp_path_factory.mktemp("places") / "memory.db"
    with Finder(detector=detector) as finder:
        for index, thing in enumerate((MUG, TEA)):
            finder.teach(SHOTS[1].rgb, thing.name, SHOTS[1].box_of(index))
        for second, shot in enumerate(SHOTS):
            Places(finder).see(*shot[:4], time=second)
        finder.save(file)
    return file, detector


@pytest.fixture
def finder(mapped):
    with Finder.load(mapped[0], detector=mapped[1]) as finder:
        yield finder


def labels(finder):
    return sorted(place.label for place in Places(finder).where(gone=True))


def test_a_saved_map_says_where_the_centre_is_and_how_large_the_thing(finder):
    [tea] = Places(finder).where("Tea")
    assert (tea.label, tea.first_seen, tea.last_seen, tea.gone) == ("tea", 0, 2, False)
    assert tea.position == pytest.approx(TEA.centre, abs=0.01)
    assert tea.size == pytest.approx(TEA.size, abs=0.01)
    assert tea.yaw == pytest.approx(TEA.yaw, abs=0.1)
    assert tea.picture.startswith(b"\xff\xd8")
    assert Places(finder).where("teapot") == []


def test_a_thing_that_was_taken_away_is_missed(finder):
    places = Places(finder)
    for second, x in enumerate((0.9, 1.0), 10):
        places.see(*room.view(x, [TEA])[:4], time=second)
    [mug] = places.where("mug", gone=True)
    assert (places.where("mug"), mug.gone, mug.last_seen, mug.missed) == ([], True, 2, 11)


def test_places_follow_a_rename_a_group_and_an_undo(finder):
    finder.memory.rename("mug", "cup")
    finder.group("breakfast", ["cup", "tea"])
    assert sorted(place.label for place in Places(finder).where("breakfast")) == ["cup", "tea"]
    finder.forget("cup")
    assert labels(finder) == ["tea"]
    finder.memory.undo()
    assert labels(finder) == ["cup", "tea"]


@pytest.mark.parametrize(("name", "after"), [("cup", ["cup", "tea"]), (None, ["tea"])])
def test_places_follow_a_correction(finder, name, after):
    finder.correct(SHOTS[0].rgb, name, box=SHOTS[0].box_of(0))
    assert labels(finder) == after
    finder.memory.undo()
    assert labels(finder) == ["mug", "tea"]


def test_a_place_outlasts_the_lesson_that_first_named_it(finder):
    [first] = finder.lessons("mug")
    finder.teach(SHOTS[0].rgb, "mug", SHOTS[0].box_of(0))
    finder.drop(first.id)
    assert labels(finder) == ["mug", "tea"]
    finder.memory.erase()
    assert labels(finder) == ["mug", "tea"]


def test_an_erasure_takes_the_place_and_its_picture_from_the_file(finder):
    [mug] = Places(finder).where("mug")
    assert mug.picture[700:760] in finder.memory.backup()
    finder.forget("mug")
    finder.memory.erase("mug")
    finder.teach(SHOTS[0].rgb, "mug", SHOTS[0].box_of(0))
    assert labels(finder) == ["tea"]
    assert mug.picture[700:760] not in finder.memory.backup()


def test_one_place_or_all_can_be_removed(finder):
    places = Places(finder)
    [mug] = places.where("mug")
    places.remove(mug)
    with pytest.raises(ClpSnnError, match="no place"):
        places.remove(mug.id)
    assert labels(finder) == ["tea"]
    places.clear()
    assert not labels(finder)
    assert not finder.memory.places.rows()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"depth": SHOTS[0].depth.T}, "aligned"),
        ({"depth": SHOTS[0].rgb}, "one channel"),
        ({"camera_matrix": np.eye(4)}, "3x3"),
        ({"pose": np.eye(4)[:3]}, "4x4"),
        ({"pose": np.diag([1, 1, 2, 1])}, "rigid"),
        ({"time": float("nan")}, "seconds"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(finder, change, cause):
    before = finder.memory.places.rows()
    given = dict(zip(("rgb", "depth", "camera_matrix", "pose"), SHOTS[0], strict=False))
    with pytest.raises(ClpSnnError, match=cause):
        Places(finder).see(**given | change)
    assert finder.memory.places.rows() == before


def test_the_finder_outlines_and_measures_each_box(finder):
    rgb, depth, matrix, pose, owners = shot = SHOTS[0]
    boxes = [shot.box_of(0), shot.box_of(1)]
    for index, mask in enumerate(finder.outline(rgb, boxes)):
        assert (mask & (owners == index)).sum() > 0.85 * (mask | (owners == index)).sum()
    mug, tea = finder.shapes(rgb, boxes, np.where(owners == 0, 0, depth), matrix)
    assert mug is None
    assert to_map(pose, tea.centre) == pytest.approx(TEA.centre, abs=0.01)
    assert to_map(pose, tea.points)[:, 2].min() > TEA.foot[2]


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[2] / "docs" / "places.md").read_text()
    [example] = re.findall(r"```python\n(import numpy.*?)```", page, re.DOTALL)
    exec(example, {})
