import numpy as np
import pytest

from clp_snn_ros.vision import annotation
from clp_snn_ros.vision.annotation import KNOWN_COLOUR, UNKNOWN_COLOUR, annotate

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
