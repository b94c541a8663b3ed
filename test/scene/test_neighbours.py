from types import SimpleNamespace

import pytest

from clp_snn_ros.scene.neighbours import neighbours

MUG = SimpleNamespace(id=1, box=(100, 100, 200, 200), objectness=0.9)


@pytest.mark.parametrize(
    ("box", "objectness", "is_another_object"),
    [
        pytest.param((300, 100, 400, 200), 0.9, True, id="clear of it"),
        pytest.param((190, 100, 290, 200), 0.9, True, id="touching"),
        pytest.param((130, 100, 230, 200), 0.9, False, id="a second try at it"),
        pytest.param((180, 140, 200, 170), 0.9, False, id="its handle"),
        pytest.param((0, 0, 600, 400), 0.9, False, id="all around it"),
        pytest.param((300, 100, 400, 200), 0.2, False, id="too faint to tell"),
    ],
)
def test_only_what_is_plainly_another_object_is_a_neighbour(box, objectness, is_another_object):
    other = SimpleNamespace(id=2, box=box, objectness=objectness)
    assert neighbours(MUG, [MUG, other]) == ((2,) if is_another_object else ())
    assert neighbours(other, [MUG, other]) == ((1,) if is_another_object else ())
