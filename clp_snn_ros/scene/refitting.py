"""Fits carried boxes to their objects again, in the present frame, with a crop and no search.

Flow cannot tell how far an object goes on that was found at the frame's edge, nor how its outline
changes as the camera goes round it.
"""

from collections.abc import Iterable

import numpy as np

from clp_snn_ros.scene.boxes import LEAST_SIDE, Box, Boxes, as_box, overlaps
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.flow import cut_to, sides_at_edge
from clp_snn_ros.scene.scene import SOLID, Origin
from clp_snn_ros.scene.searches import CarriedBox
from clp_snn_ros.vision.pictures import Pixels

_MOST = 2  # In one frame, which waits for them.
_DUE = 0.2  # About the share by which a box may be wrong.
_REACH = 0.75  # How far a crop looks beyond a side that was cut, as a share of the longer side.
_LEAST_OVERLAP = 0.4
_OUTWARD = np.array([-1, -1, 1, 1])


def refit(carried: Iterable[CarriedBox], rgb: Pixels, detector: Detector) -> list[CarriedBox]:
    """Those of the boxes that were most in need of it, as they are afterwards."""
    size = rgb.shape[1], len(rgb)
    errors = [(_likely_error(one, size), one) for one in carried if _may_refit(one, size)]
    errors.sort(key=lambda pair: -pair[0] * pair[1].finding.candidate.objectness ** 2)
    due = [one for error, one in errors if error >= _DUE][:_MOST]
    if not due:
        return []
    tries = [cut_to(one.box, size) + _OUTWARD * _revealed(one, size) for one in due]
    fits = zip(due, tries, detector.fit(rgb, [*map(as_box, tries)]), strict=True)
    return [_fitted(one, tried, box, fit, size) for one, tried, (box, fit) in fits]


def _may_refit(one: CarriedBox, size: tuple[int, int]) -> bool:
    """A box that somebody gave stays as it is."""
    is_solid = one.finding.candidate.objectness >= SOLID and _sides(one, size).min() > LEAST_SIDE
    return bool(is_solid and one.finding.origin is Origin.SEARCH)


def _likely_error(one: CarriedBox, size: tuple[int, int]) -> float:
    return float((_revealed(one, size) / np.tile(_sides(one, size), 2)).sum() + one.wear)


def _revealed(one: CarriedBox, size: tuple[int, int]) -> Boxes:
    """How far the object may go on beyond each side, in what has come into view since."""
    box = cut_to(one.box, size)
    room = np.abs(box - (0, 0, *size)) * (one.cut_sides & ~sides_at_edge(box, size)[0])
    return np.asarray(np.minimum(room, _REACH * _sides(one, size).max()))


def _fitted(
    one: CarriedBox, tried: Boxes, box: Box, fit: float, size: tuple[int, int]
) -> CarriedBox:
    if fit < SOLID or overlaps(box, [cut_to(one.box, size), tried]).max() < _LEAST_OVERLAP:
        return one._replace(cut_sides=np.zeros(4, bool), wear=0.0)
    may_go_on = one.cut_sides & (_OUTWARD * (box - tried) > 0)
    cut_sides = may_go_on | sides_at_edge(box, size)[0]
    return one._replace(box=np.array(box), cut_sides=cut_sides, wear=0.0)


def _sides(one: CarriedBox, size: tuple[int, int]) -> Boxes:
    return np.asarray(np.diff(cut_to(one.box, size).reshape(2, 2), axis=0)[0])
