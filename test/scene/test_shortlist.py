import numpy as np

from clp_snn_ros.scene.shortlist import Survey, shortlist

MUG, PEN, WALL = np.eye(3, dtype=np.float32)
CUES = np.array([3 * MUG])


def survey(*proposals, mug_patches=np.s_[:0]):
    """A picture of 100x100 pixels in 10x10 patches. A proposal is box, objectness and look."""
    patches = np.tile(WALL, (10, 10, 1))
    patches[mug_patches] = MUG
    boxes, objectness, looks = map(np.array, zip(*proposals, strict=True))
    return Survey(boxes.astype(float), objectness, looks, patches, (100, 100))


def boxes_of(found):
    return [box for box, _ in found]


def test_only_what_looks_taught_is_cropped_unless_unknown_objects_are_wanted():
    mug, pen, smudge = (0, 0, 20, 20), (50, 50, 70, 70), (80, 0, 90, 10)
    seen = survey((pen, 0.8, PEN), (mug, 0.3, MUG), (smudge, 0.1, PEN))
    assert boxes_of(shortlist(seen, CUES, unknown=False)) == [mug]
    assert boxes_of(shortlist(seen, CUES, unknown=True)) == [mug, pen]


def test_a_part_of_a_better_box_is_not_cropped():
    seen = survey(((0, 0, 40, 40), 0.7, MUG), ((5, 5, 20, 20), 0.4, MUG))
    assert boxes_of(shortlist(seen, CUES, unknown=True)) == [(0, 0, 40, 40)]


def test_overlapping_halves_are_also_tried_as_one_and_touching_copies_are_not():
    halves = survey(((0, 0, 20, 40), 0.6, MUG), ((0, 25, 20, 65), 0.5, MUG))
    assert (0, 0, 20, 65) in boxes_of(shortlist(halves, CUES, unknown=False))
    copies = survey(((0, 0, 20, 40), 0.6, MUG), ((19, 0, 39, 40), 0.5, MUG))
    assert len(shortlist(copies, CUES, unknown=False)) == 2


def test_patches_that_look_taught_get_a_box_where_none_was_proposed():
    seen = survey(((80, 80, 99, 99), 0.8, PEN), mug_patches=np.s_[2:5, 3:7])
    assert (30, 20, 70, 50) in boxes_of(shortlist(seen, CUES, unknown=False))


def test_a_box_far_behind_the_best_for_its_name_is_not_cropped_but_a_copy_is():
    best, copy, rag = (0, 0, 20, 20), (30, 0, 50, 20), (60, 0, 80, 20)
    seen = survey((best, 0.9, MUG), (copy, 0.7, MUG), (rag, 0.9, 0.6 * MUG + 0.8 * PEN))
    assert boxes_of(shortlist(seen, CUES, unknown=False)) == [best, copy]
    alone = survey((rag, 0.9, 0.6 * MUG + 0.8 * PEN), (best, 0.1, PEN))
    assert boxes_of(shortlist(alone, CUES, unknown=False)) == [rag]
