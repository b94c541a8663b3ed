"""The map's rules, with rendered depth and names that the test chooses."""

import numpy as np
import pytest
from support.tables import MATRIX, look, pose_at, sighting, solid

from clp_snn_ros.places.looks import clearance_of
from clp_snn_ros.places.object_map import MAX_DOUBTFUL, ObjectMap
from clp_snn_ros.places.place import MapEntry
from clp_snn_ros.scene.position import Depth

CUP, TEA = solid("cup", -0.2, 0), solid("tea", 0.25, 0.05, (0.12, 0.07, 0.15))
PASS = [pose_at((x, -1.0, 0.6)) for x in (-0.3, -0.1, 0.1, 0.3)]


def walk(world, solids, poses=PASS, times=1, **options):
    for seen in [look(solids, pose, **options) for pose in poses] * times:
        world.update(seen)


def spots(world, name, *, gone=False):
    entries = [e for e, _ in world.ranked([name], gone=gone) if e.is_present != gone]
    return [tuple(entry.extent.centre[:2].round(2)) for entry in entries]


@pytest.fixture
def world():
    world = ObjectMap()
    walk(world, [CUP, TEA])
    return world


def test_a_thing_has_one_entry_however_often_and_noisily_it_is_seen(world):
    random = np.random.default_rng(0)
    for pose in PASS * 3:
        world.update(look([CUP, TEA], pose, shift=random.normal(0, 0.02, 3)))
    assert spots(world, "cup") == [pytest.approx((-0.2, 0), abs=0.025)]
    assert spots(world, "tea") == [pytest.approx((0.25, 0.05), abs=0.025)]
    assert not spots(world, "cup", gone=True)


def test_two_cups_side_by_side_are_two_entries(world):
    walk(world, [CUP, solid("cup", -0.09, 0)])
    assert sorted(spots(world, "cup")) == [(-0.2, 0), (-0.09, 0)]


def test_a_moved_thing_is_at_its_new_place_and_missed_at_the_old(world):
    walk(world, [solid("cup", 0, 0.3), TEA], PASS[:2])
    assert spots(world, "cup") == [(0, 0.3)]
    assert spots(world, "cup", gone=True) == [(-0.2, 0)]


def test_a_thing_that_is_nudged_keeps_its_entry(world):
    [(before, _)] = world.ranked(["cup"], gone=True)
    walk(world, [solid("cup", -0.1, 0), TEA], PASS[:2])
    assert [entry for entry, _ in world.ranked(["cup"], gone=True)] == [before]
    assert spots(world, "cup") == [(-0.1, 0)]


def test_a_namesake_that_turns_up_elsewhere_comes_first(world):
    walk(world, [solid("cup", 5, 0)], [pose_at((x, -1, 0.6), (5, 0, 0)) for x in (4.9, 5.1)])
    assert spots(world, "cup") == [(5, 0), (-0.2, 0)]


def test_a_thing_that_is_put_back_has_its_old_entry_again(world):
    walk(world, [TEA])
    assert not spots(world, "cup")
    walk(world, [CUP, TEA], PASS[:1])
    assert (spots(world, "cup"), spots(world, "cup", gone=True)) == ([(-0.2, 0)], [])


@pytest.mark.parametrize(
    ("solids", "poses"),
    [
        ([solid("", -0.2, -0.25, (0.5, 0.1, 0.4))], PASS),
        ([], [pose_at((0, -1, 0.6), (x, -2, 0)) for x in range(4)]),
        ([], [pose_at((x / 5, -5, 1.5)) for x in range(4)]),
        ([CUP], PASS[:1] * 4),
    ],
    ids=["hidden", "out of view", "too far", "stared at in the dark"],
)
def test_a_place_that_is_not_seen_empty_stays(world, solids, poses):
    for second, seen in enumerate([look(solids, pose, named=[]) for pose in poses] * 30):
        world.update(seen._replace(time=second))
    assert spots(world, "cup") == [(-0.2, 0)]


def test_holes_in_the_depth_and_one_wrong_pose_take_nothing_away(world):
    holes = Depth.from_matrix(np.zeros((240, 320)), MATRIX, (320, 240))
    blind = look([], PASS[0])._replace(clearance=clearance_of(holes))
    for seen in (blind, blind, look([CUP, TEA], PASS[1], named=[], shift=(0.3, 0, 0))):
        world.update(seen)
    assert spots(world, "cup") == [(-0.2, 0)]


def test_a_flat_thing_goes_once_it_is_no_longer_named():
    world, magazine = ObjectMap(), solid("magazine", 0, 0, (0.28, 0.2, 0.004))
    walk(world, [magazine])
    walk(world, [magazine], PASS[:2], named=[])
    assert spots(world, "magazine") == [(0, 0)]
    walk(world, [], times=2)
    assert (spots(world, "magazine"), spots(world, "magazine", gone=True)) == ([], [(0, 0)])


def test_a_thing_that_another_has_replaced_is_gone(world):
    walk(world, [CUP._replace(name="can"), TEA])
    assert (spots(world, "cup"), spots(world, "can")) == ([], [(-0.2, 0)])


def test_wrong_names_make_no_entry_or_one_that_later_looks_remove(world):
    vase = solid("", 0, 0.3)
    walk(world, [CUP, TEA, vase], PASS[:1], named=[CUP, TEA, vase._replace(name="cup")])
    assert spots(world, "cup") == [(-0.2, 0)]
    walk(world, [CUP, TEA, vase], PASS[1:2], named=[CUP._replace(name="tea"), TEA])
    walk(world, [CUP, TEA, vase], PASS[2:3], named=[CUP, TEA, vase._replace(name="cup")])
    walk(world, [CUP, TEA, vase], times=2)
    assert [len(world.ranked([name], gone=True)) for name in ("cup", "tea")] == [1, 1]


@pytest.mark.parametrize("names", [["cup"], ["cup", "tea"]])
@pytest.mark.parametrize("shift", [(0.3, 0, 0), (0, -0.5, 0), (0, 0.5, 0)])
def test_a_jump_of_the_localisation_doubles_nothing_even_inside_a_wall(names, shift):
    world, wall = ObjectMap(), solid("", 0, 0.2, (4, 0.1, 1))
    solids = [*(thing for thing in (CUP, TEA) if thing.name in names), wall]
    for error in ((0, 0, 0), shift, (0, 0, 0)):
        walk(world, solids, times=2, shift=error)
        assert spots(world, "cup") == [pytest.approx(np.add((-0.2, 0), error[:2]))]
        assert len(world.ranked(None, gone=False)) == len(names)


def test_a_hidden_cup_stays_while_another_is_moved(world):
    other, screen = solid("cup", 0.4, 0), solid("", -0.2, -0.25, (0.5, 0.1, 0.4))
    walk(world, [CUP, other])
    walk(world, [CUP, other.at((0.45, 0.3, 0)), screen], times=2)
    assert sorted(spots(world, "cup")) == [(-0.2, 0), (0.45, 0.3)]


def test_two_tables_that_are_laid_alike_are_no_jump(world):
    others = [thing.at(np.add(thing.foot, (2, 0, 0))) for thing in (CUP, TEA)]
    walk(world, others, [pose_at((x, -1, 0.6), (2, 0, 0)) for x in (1.8, 2, 2.2)])
    assert len(world.ranked(None, gone=False)) == 4


def test_stray_names_do_not_pile_up():
    world, seen = ObjectMap(), look([], PASS[0])
    for step in range(2 * MAX_DOUBTFUL):
        pose = pose_at((10 * step, -1, 0.6), (10 * step, 0, 0))
        world.update(seen._replace(pose=pose, sightings=[sighting(solid("cup", 10 * step, 0))]))
    assert len(world.entries) == MAX_DOUBTFUL


def test_a_map_that_is_read_back_goes_on_as_before(world):
    entries = [MapEntry.from_row(entry.to_row()) for entry in world.entries.values()]
    for entry in entries:
        entry.label = world.entries[entry.id].label
    again = ObjectMap(entries)
    walk(again, [TEA])
    assert (spots(again, "cup", gone=True), spots(again, "tea")) == ([(-0.2, 0)], [(0.25, 0.05)])
