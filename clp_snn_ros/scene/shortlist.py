"""Which boxes of a frame are worth a crop. Crops are what a search spends its time on."""

import math
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.scene.boxes import Box, Boxes, as_box, overlaps, shares_within
from clp_snn_ros.scene.vectors import product, unit

MOST_FAMILIAR = 20
MOST_UNKNOWN = 12
LEAST_OBJECTNESS = 0.2  # Of an object that nobody has taught.

_OBJECTNESS_WEIGHT = 0.5
_LEAST_PROMISE = 0.5
_MOST_BEHIND = 0.3  # The most promising box for the same name.
_CHANCE = 0.025  # What the best of e times as many names gains by chance alone.
_PART = 0.8  # Share of a box that lies in another, from which it is a part of that.

_MOST_JOINED = 2
_HALF = 0.25  # Share of a box that lies in another, from which both may be halves of one thing.
_NEW_BOX = 0.75

_MOST_REGIONS = 2
_LEAST_HEAT = 0.5
_REGION_LEVEL = 0.7  # Share of its peak at which a region ends.
_REGION_LEAD = 0.05
_REGION_OBJECTNESS = 0.4


class Survey(NamedTuple):
    """What one pass over a frame shows. Looks are guesses at what a crop's sample would be."""

    boxes: Boxes
    objectness: Floats
    looks: Floats  # One unit vector for each box.
    patch_looks: Floats  # rows x columns x features
    size: tuple[int, int]


def shortlist(survey: Survey, cues: Floats, *, unknown: bool) -> list[tuple[Box, float]]:
    """Boxes with their objectness: those like a taught object, then other objects if asked."""
    chosen: list[int] = []
    extra = []
    if len(cues):
        cues = unit(cues)
        chosen, names, _ = _familiar(survey, cues)
        extra = _joined(survey, chosen, names) + _regions(survey, cues)
    if unknown:
        chosen += [index for index in whole_objects(survey) if index not in chosen]
    return extra + [(as_box(survey.boxes[i]), float(survey.objectness[i])) for i in chosen]


def promising(survey: Survey, cues: Floats, least: float) -> list[int]:
    """Those of the familiar boxes that reach this promise."""
    chosen, _, promise = _familiar(survey, unit(cues))
    return [index for index in chosen if promise[index] >= least]


def whole_objects(survey: Survey) -> list[int]:
    """The most object-like boxes, less those that are only a part of a better one."""
    within = shares_within(survey.boxes, survey.boxes) > _PART
    chosen: list[int] = []
    for index in np.argsort(-survey.objectness).tolist():
        if survey.objectness[index] >= LEAST_OBJECTNESS and not within[index, chosen].any():
            chosen.append(index)
    return chosen[:MOST_UNKNOWN]


def _familiar(survey: Survey, cues: Floats) -> tuple[list[int], Ints, Floats]:
    """The boxes that look most like a taught object. For all boxes: like which, and how much."""
    likeness = product(survey.looks, cues.T)
    names, best = likeness.argmax(axis=1), likeness.max(axis=1)
    promise = best + _OBJECTNESS_WEIGHT * survey.objectness - _CHANCE * math.log(len(cues))
    namesakes = names[:, None] == names
    leading = np.where(namesakes, promise, 0).max(axis=1, initial=0)
    enough = promise >= np.maximum(leading - _MOST_BEHIND, _LEAST_PROMISE)
    parts = (shares_within(survey.boxes, survey.boxes) > _PART) & namesakes
    chosen: list[int] = []
    for index in np.argsort(-promise).tolist():
        if (not chosen or enough[index]) and not parts[index, chosen].any():
            chosen.append(index)
    return chosen[:MOST_FAMILIAR], names, promise


def _joined(survey: Survey, chosen: list[int], names: Ints) -> list[tuple[Box, float]]:
    """One box round two that overlap and look alike, as the halves of a clear bottle do."""
    found: list[tuple[Box, float]] = []
    within = shares_within(survey.boxes, survey.boxes)
    for first, second in combinations(chosen, 2):
        if names[first] == names[second] and within[[first, second], [second, first]].max() > _HALF:
            pair = survey.boxes[[first, second]]
            hull = np.hstack([pair[:, :2].min(axis=0), pair[:, 2:].max(axis=0)])
            others = [*survey.boxes[chosen], *(box for box, _ in found)]
            if overlaps(hull, others).max() < _NEW_BOX:
                found.append((as_box(hull), float(survey.objectness[[first, second]].mean())))
    return found[:_MOST_JOINED]


def _regions(survey: Survey, cues: Floats) -> list[tuple[Box, float]]:
    """Patches that look like a taught thing which no box fits, such as a sign on a wall."""
    rows, columns, _ = survey.patch_looks.shape
    heat = product(cues, unit(survey.patch_looks).reshape(rows * columns, -1).T)
    heat = heat.reshape(-1, rows, columns)
    peaks, patch = heat.max(axis=(1, 2)), np.divide(survey.size, (columns, rows))
    found = []
    for name in np.argsort(-peaks)[: 4 * _MOST_REGIONS].tolist():
        if peaks[name] < _LEAST_HEAT:
            break
        warm = (heat[name] >= _REGION_LEVEL * peaks[name]).astype(np.uint8)
        _, parts, extents, _ = cv2.connectedComponentsWithStats(warm)
        part = parts.flat[heat[name].argmax()]
        corner, sides = extents[part, :2], extents[part, 2:4]
        box = as_box(np.hstack([corner * patch, (corner + sides) * patch]))
        likeness = unit(survey.patch_looks[parts == part].sum(axis=0)) @ cues[name]
        fits = overlaps(box, survey.boxes)[0]
        plain = survey.objectness >= _REGION_OBJECTNESS
        rivals = survey.looks[plain & (shares_within(survey.boxes, box)[:, 0] + fits > 0.3)]
        if likeness > (rivals @ cues[name]).max(initial=0) + _REGION_LEAD:
            found.append((box, _REGION_OBJECTNESS))
    return found[:_MOST_REGIONS]
