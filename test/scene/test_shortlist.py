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


def test_a_part_of_a_better_box_is_no_unknown_object():
    seen = survey(((0, 0, 40, 40), 0.7, PEN), ((5, 5, 20, 20), 0.4, PEN))
    assert boxes_of(shortlist(seen, CUES[:0], unknown=True)) == [(0, 0, 40, 40)]


def test_a_plain_object_is_cropped_on_a_fainter_likeness_than_a_doubtful_box():
    pen, faint = 3 * PEN, 0.25 * MUG + 0.97 * WALL
    for objectness, count in ((0.55, 2), (0.45, 1)):
        seen = survey(((0, 0, 20, 20), 0.9, PEN), ((50, 50, 70, 70), objectness, faint))
        assert len(shortlist(seen, np.array([MUG, pen]), unknown=False)) == count


def test_patches_that_look_taught_get_a_box_where_none_was_proposed():
    seen = survey(((80, 80, 99, 99), 0.8, PEN), mug_patches=np.s_[2:5, 3:7])
    assert (30, 20, 70, 50) in boxes_of(shortlist(seen, CUES, unknown=False))


def test_a_box_far_behind_the_best_for_its_name_is_not_cropped_but_a_copy_is():
    best, copy, rag = (0, 0, 20, 20), (30, 0, 50, 20), (60, 0, 80, 20)
    seen = survey((best, 0.9, MUG), (copy, 0.7, MUG), (rag, 0.9, 0.6 * MUG + 0.8 * PEN))
    assert boxes_of(shortlist(seen, CUES, unknown=False)) == [best, copy]
    alone = survey((rag, 0.9, 0.6 * MUG + 0.8 * PEN), (best, 0.1, PEN))
    assert boxes_of(shortlist(alone, CUES, unknown=False)) == [rag]
