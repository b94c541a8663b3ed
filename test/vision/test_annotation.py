import numpy as np
import pytest

from clp_snn_ros.vision import annotation
from clp_snn_ros.vision.annotation import (
    KNOWN_COLOUR,
    UNKNOWN_COLOUR,
    Mark,
    annotate,
    annotate_all,
    boxed_in_surroundings,
)

BLACK = np.zeros((200, 400, 3), np.uint8)


@pytest.mark.parametrize(("known", "colour"), [(True, KNOWN_COLOUR), (False, UNKNOWN_COLOUR)])
def test_the_box_is_drawn_around_the_region_on_a_copy(known, colour):
    picture = annotate(BLACK, "mug", (0.25, 0.5, 0.5, 0.25), known)
    assert tuple(picture[125, 100]) == tuple(picture[149, 200]) == colour
    assert not picture[105:145, 105:295].any()
    assert (picture[:100] == 255).all(axis=2).any(), "the caption is above the box"
    assert not BLACK.any()


@pytest.mark.parametrize("system_fonts", [True, False])
@pytest.mark.parametrize("names", [("чай", "сок"), ("έλα", "φως"), ("كوب", "قلم"), ("é", "ü")])
def test_names_of_one_length_look_different_in_other_scripts(names, system_fonts, monkeypatch):
    if not system_fonts:
        monkeypatch.setattr(annotation, "_face", lambda character: None)
    annotation._banner.cache_clear()
    first, second = (annotate(BLACK, f"{name} 90%", None, True) for name in names)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("shape", [(1, 1, 3), (5, 300, 3), (300, 5, 3)])
def test_any_caption_fits_any_frame(shape):
    picture = annotate(np.zeros(shape, np.uint8), "杯子\n" + "w" * 99, (0.9, 0.9, 0.1, 0.1), True)
    assert picture.shape == shape
    assert picture.any()


def test_every_box_is_drawn_in_its_colour_and_the_first_on_top():
    marks = [Mark((100, 100, 200, 150), "mug", True), Mark((100, 60, 300, 180), "", False)]
    picture = annotate_all(BLACK, marks)
    assert tuple(picture[125, 100]) == tuple(picture[125, 199]) == KNOWN_COLOUR
    assert tuple(picture[170, 100]) == tuple(picture[125, 299]) == UNKNOWN_COLOUR


@pytest.mark.parametrize("box", [(180, 80, 220, 120), (5, 5, 45, 45), (355, 155, 395, 195)])
def test_a_question_shows_its_object_boxed_with_what_lies_around_it(box):
    left, top, right, bottom = box
    scene = BLACK.copy()
    scene[top:bottom, left:right] = 255
    picture = boxed_in_surroundings(scene, box)
    outline = np.argwhere((picture == UNKNOWN_COLOUR).all(axis=2))
    inside = np.argwhere((picture == 255).all(axis=2))
    assert picture.shape == (100, 100, 3)
    assert np.abs(np.ptp(outline, axis=0) - 40).max() <= 2
    assert inside.mean(axis=0) == pytest.approx(outline.mean(axis=0), abs=2)


def test_an_outline_is_stretched_over_its_box_and_tints_only_its_inside():
    black = np.zeros((100, 200, 3), np.uint8)
    mark = Mark((100, 0, 200, 100), "", known=True)
    drawn = annotate_all(black, [mark], [[(0, 0), (1, 0), (0, 1)]])
    assert drawn[20, 120] == pytest.approx(np.divide(KNOWN_COLOUR, 4), abs=1)
    assert tuple(drawn[50, 150]) == KNOWN_COLOUR
    assert not drawn[80, 180].any()
    assert not black.any()
