"""One row of a YOLO label file: a class, and a box or an outline, with perhaps more after it.

Ultralytics appends keypoints, a confidence and a track's id, and no file says which are there.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from clp_snn_ros.sets.labelled import Box, SetError
from clp_snn_ros.sets.placing import bounds_of

_OVERHANG = 0.5  # How far, as a share of the picture, a box may reach out of it.
_CONVINCING = 3  # So many outlines do not all end on the picture's lower edge by chance.


class YoloRow(NamedTuple):
    number: float  # Of the class.
    box: Box  # In shares of the picture.
    has_more: bool  # Further columns were not used.


def values_of(row: str) -> list[float]:
    words = row.split()
    if len(words) < 5 or any(word.endswith(",") for word in words):
        words = row.replace(",", " ").split()
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        return []


def lengths_if_tracked(rows: Iterable[list[float]]) -> list[int]:
    """Those of the long rows, if each ends in a whole number as the rows of tracks do."""
    lengths = []
    for values in (values for values in rows if len(values) > 6):
        if not values[-1].is_integer():
            return []
        lengths.append(len(values))
    return lengths


def parse_row(
    values: list[float], place: str, keypoints: bool, tracked: Callable[[], list[int]]
) -> YoloRow:
    """`tracked` gives `lengths_if_tracked` for the whole set, where one row leaves a doubt."""
    if len(values) < 5:
        raise SetError(f"{place}: a row is a class number, the centre, the width and the height.")
    kind, *stated = values
    used = stated[:4] if keypoints or _has_keypoints(stated) else _without_extras(stated, tracked)
    if not all(math.isfinite(n) and -_OVERHANG <= n <= 1 + _OVERHANG for n in used):
        raise SetError(
            f"{place}: YOLO counts in shares of the picture, from 0 to 1, not in pixels."
        )
    if len(used) > 4:
        return YoloRow(kind, bounds_of(used), len(used) < len(stated))
    x, y, width, height = used
    box = x - width / 2, y - height / 2, x + width / 2, y + height / 2
    return YoloRow(kind, box, len(stated) > 4)


def _has_keypoints(values: list[float]) -> bool:
    """Each is x, y and a visibility of 0, 1 or 2."""
    visibility = values[6::3]
    return len(values) % 3 == 1 and 2 in visibility and set(visibility) <= {0, 1, 2}


def _without_extras(values: list[float], tracked: Callable[[], list[int]]) -> list[float]:
    if len(values) % 2:
        return values[:-1]
    if len(values) == 4:
        return values
    if any(n > 1 and n.is_integer() for n in values[-2:]):
        return values[:-2]
    if values[-1] in (0, 1):  # A track's id, or a corner on the picture's edge.
        x, y, width, height = values[:4]
        fits = len(values) == 6 and max(abs(x - 0.5) + width / 2, abs(y - 0.5) + height / 2) < 0.52
        if len(tracked()) >= (1 if fits else _CONVINCING):
            return values[:-2]
    return values
