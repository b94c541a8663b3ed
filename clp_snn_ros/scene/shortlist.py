"""Which boxes of a frame are worth a crop. Crops are what a search spends its time on."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box, Boxes, as_box, overlaps, shares_within
from clp_snn_ros.scene.vectors import product, unit

MOST_FAMILIAR = 20
MOST_UNKNOWN = 12
LEAST_OBJECTNESS = 0.2  # Of an object that nobody has taught.

_OBJECTNESS_WEIGHT = 0.3
_LEAST_PROMISE, _LEAST_PROMISE_IF_PLAIN = 0.47, 0.3
_PLAIN = 0.5  # Objectness.
_MOST_BEHIND = 0.15  # The most promising box for the same name.
_CHANCE = 0.04  # What the best of e times as many names gains by chance alone.
_PART = 0.8  # Share of a box that lies in another, from which it is a part of that.

_MOST_REGIONS = 4
_LEAST_HEAT = 0.45
_REGION_LEVEL = 0.65  # Share of its peak at which a region ends.
_NEW_BOX = 0.5  # Overlap with a chosen box, below which a region is worth a crop of its own.
REGION_OBJECTNESS = 0.3


class Survey(NamedTuple):
    """What one pass over a frame shows. Looks are guesses at what a crop's sample would be."""

    boxes: Boxes
    objectness: Floats
    looks: Floats  # One unit vector for each box.
    patch_looks: Floats  # rows x columns x features
    size: tuple[int, int]


def shortlist(survey: Survey, cues: Floats, *, unknown: bool) -> list[tuple[Box, float]]:
    """Boxes with their objectness: those like a taught object, then other objects if asked."""
    chosen = familiar(survey, cues) if len(cues) else []
    regions = _regions(survey, unit(cues), survey.boxes[chosen]) if len(cues) else []
    if unknown:
        chosen += [index for index in whole_objects(survey) if index not in chosen]
    return [(as_box(survey.boxes[i]), float(survey.objectness[i])) for i in chosen] + regions


def familiar(survey: Survey, cues: Floats) -> list[int]:
    """The boxes that look most like a taught object, with each name's best ones first."""
    if not len(survey.boxes):
        return []
    promise = product(survey.looks, unit(cues).T) + _OBJECTNESS_WEIGHT * survey.objectness[:, None]
    leading = promise.max(axis=0)
    # From a new side, an object may look only faintly like its lessons. A plain one gets a chance.
    floors = np.where(survey.objectness < _PLAIN, _LEAST_PROMISE, _LEAST_PROMISE_IF_PLAIN)
    floors = floors[:, None] + _CHANCE * math.log(len(cues))
    enough = (promise >= np.maximum(leading - _MOST_BEHIND, floors)).any(axis=1)
    order = np.argsort(-(promise - leading / 2).max(axis=1))
    return order[enough[order]][:MOST_FAMILIAR].tolist() or [int(order[0])]


def whole_objects(survey: Survey) -> list[int]:
    """The most object-like boxes, less those that are only a part of a better one."""
    within = shares_within(survey.boxes, survey.boxes) > _PART
    chosen: list[int] = []
    for index in np.argsort(-survey.objectness).tolist():
        if survey.objectness[index] >= LEAST_OBJECTNESS and not within[index, chosen].any():
            chosen.append(index)
    return chosen[:MOST_UNKNOWN]


def _regions(survey: Survey, cues: Floats, chosen: Boxes) -> list[tuple[Box, float]]:
    """Patches that look like a taught thing which no box fits, as it is half hidden or flat."""
    rows, columns, _ = survey.patch_looks.shape
    heat = product(cues, unit(survey.patch_looks).reshape(rows * columns, -1).T)
    heat = heat.reshape(-1, rows, columns)
    peaks, patch = heat.max(axis=(1, 2)), np.divide(survey.size, (columns, rows))
    found: list[Box] = []
    for name in np.argsort(-peaks)[: 3 * _MOST_REGIONS].tolist():
        if peaks[name] < _LEAST_HEAT + _CHANCE * math.log(len(cues)):
            break
        warm = (heat[name] >= _REGION_LEVEL * peaks[name]).astype(np.uint8)
        _, parts, extents, _ = cv2.connectedComponentsWithStats(warm)
        corner, sides = extents[parts.flat[heat[name].argmax()], :4].reshape(2, 2)
        box = as_box(np.hstack([corner * patch, (corner + sides) * patch]))
        if overlaps(box, [*chosen, *found]).max(initial=0) < _NEW_BOX:
            found.append(box)
    return [(box, REGION_OBJECTNESS) for box in found[:_MOST_REGIONS]]
