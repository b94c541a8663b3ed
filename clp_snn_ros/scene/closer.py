"""A second, closer look at the part of a frame where taught things may be, but appear small."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box, Boxes, areas, as_box
from clp_snn_ros.scene.shortlist import Survey, promising

# Lengths are in patches of the first look.
_SMALL = 2.5  # The side of a square with the box's area.
_MARGIN = 1.5
_LEAST_SIDE = 7
_AT_THE_CUT = 0.3

_LEAST_PROMISE = 0.6
_LEAST_OBJECTNESS = 0.3
_GAIN = 2.2  # Patches in place of one.
_MOST_PATCHES = 560


class CloseUp(NamedTuple):
    region: Box  # In whole pixels.
    patches: int


def plan(survey: Survey, cues: Floats) -> CloseUp | None:
    """None if every box that looks taught is large enough."""
    patch, size = _patch(survey), survey.size * 2
    chosen = promising(survey, cues, _LEAST_PROMISE)
    boxes, solid = survey.boxes[chosen], survey.objectness[chosen] > _LEAST_OBJECTNESS
    small = boxes[solid & (areas(boxes) < (_SMALL * patch) ** 2)]
    if not len(small):
        return None
    first, last = small[:, :2].min(axis=0), small[:, 2:].max(axis=0)
    middle = (first + last) / 2
    half = np.maximum((last - first) / 2 + _MARGIN * patch, _LEAST_SIDE * patch / 2)
    region = as_box(np.hstack([middle - half, middle + half]).clip(0, size).round())
    return CloseUp(region, min(int(_GAIN * areas(region)[0] / patch**2), _MOST_PATCHES))


def refine(survey: Survey, region: Box, close: Survey) -> Survey:
    """Small boxes within the region give way to those of `close`, the survey of that region."""
    boxes, patch = close.boxes + region[:2] * 2, _patch(survey)
    taken = _within(boxes, region, survey)
    kept = ~_within(survey.boxes, region, survey) | (
        areas(survey.boxes) > (2 * _SMALL * patch) ** 2
    )
    return survey._replace(
        boxes=np.vstack([survey.boxes[kept], boxes[taken]]),
        objectness=np.hstack([survey.objectness[kept], close.objectness[taken]]),
        looks=np.vstack([survey.looks[kept], close.looks[taken]]),
    )


def _within(boxes: Boxes, region: Box, survey: Survey) -> NDArray[np.bool_]:
    """Whether each box stays clear of the sides at which the region cuts the frame."""
    cuts = np.not_equal(region, (0, 0, *survey.size))
    clearance = (boxes - region) * (1, 1, -1, -1)
    return np.asarray((clearance[:, cuts] >= _AT_THE_CUT * _patch(survey)).all(axis=1))


def _patch(survey: Survey) -> float:
    return math.sqrt(math.prod(survey.size) / math.prod(survey.patch_looks.shape[:2]))
