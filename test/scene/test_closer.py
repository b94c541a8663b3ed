import numpy as np

from clp_snn_ros.scene import closer
from clp_snn_ros.scene.shortlist import Survey

MUG, PEN = np.eye(2, dtype=np.float32)
CUES = np.array([MUG])


def survey(*proposals, size=(200, 200)):
    """In 20x20 patches. A proposal is box, objectness and look."""
    boxes, objectness, looks = map(np.array, zip(*proposals, strict=True))
    return Survey(boxes.astype(float), objectness, looks, np.tile(PEN, (20, 20, 1)), size)


def test_only_what_is_small_and_looks_taught_gets_a_closer_look():
    large_mug, small_pen = ((0, 0, 60, 60), 0.9, MUG), ((150, 150, 160, 160), 0.9, PEN)
    assert closer.plan(survey(large_mug, small_pen), CUES) is None
    small_mug = (100, 20, 120, 40), 0.8, MUG
    region, patches = closer.plan(survey(large_mug, small_pen, small_mug), CUES)
    assert region == (75, 0, 145, 65)
    assert patches > 2 * 7 * 6.5


def test_small_things_all_over_the_frame_cost_a_bounded_second_pass():
    corners = [((x, x, x + 10, x + 10), 0.9, MUG) for x in (0, 190)]
    assert closer.plan(survey(*corners), CUES) == ((0, 0, 200, 200), 560)


def test_the_close_boxes_replace_the_small_ones_unless_the_region_cuts_them():
    rough, outside, large = (110, 10, 130, 30), (0, 0, 20, 20), (105, 5, 190, 90)
    first = survey((rough, 0.5, MUG), (outside, 0.6, MUG), (large, 0.7, PEN))
    exact, cut_off, at_the_frames_edge = (12, 12, 28, 28), (0, 40, 20, 60), (90, 0, 100, 10)
    close = survey((exact, 0.9, MUG), (cut_off, 0.1, MUG), (at_the_frames_edge, 0.8, PEN))
    refined = closer.refine(first, (100, 0, 200, 100), close)
    assert refined.boxes.tolist() == [[*outside], [*large], [112, 12, 128, 28], [190, 0, 200, 10]]
    assert refined.objectness.tolist() == [0.6, 0.7, 0.9, 0.8]
    assert refined.looks.argmax(axis=1).tolist() == [0, 1, 0, 1]
