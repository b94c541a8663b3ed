"""When the localisation jumps, every thing turns up again a little way off.

Most of the old places are then seen empty. Some now lie inside a wall or a cupboard, where no look
can ever reach them, and those are found here.
"""

import itertools
import math
from collections import OrderedDict
from collections.abc import Iterable

from clp_snn_ros.places.place import MapEntry

_FARTHEST = 2.5  # Metres that a jump may carry a thing,
_FARTHEST_ALONE = 1.0  # and when no other thing bears the jump out.
_SLACK = 0.08
_MOST_TURN = 0.35  # Radians.
_BURIED = 3  # Looks that found a place hidden from where it had been seen.
_REMEMBERED = 24

Shift = tuple[MapEntry, MapEntry]  # A thing that has not been seen since its namesake turned up.


class Jumps:
    def __init__(self) -> None:
        self._shifts: OrderedDict[Shift, None] = OrderedDict()

    def note(self, new: MapEntry, namesakes: Iterable[MapEntry]) -> None:
        for old in namesakes:
            if _stands((old, new)) and _length((old, new)) <= _FARTHEST:
                self._shifts[old, new] = None
                self._shifts.move_to_end((old, new))
        while len(self._shifts) > _REMEMBERED:
            self._shifts.popitem(last=False)

    def displaced(self) -> set[MapEntry]:
        """The entries that a newer one stands for. A sighting brings any of them back."""
        shifts = list(filter(_stands, self._shifts))
        explained = {new for old, new in shifts if not old.is_present}
        found = {
            old
            for old, new in shifts
            if old.blocked >= _BURIED and new not in explained
            if _length((old, new)) <= _FARTHEST_ALONE and old.extent.is_like(new.extent)
        }
        for first, second in itertools.permutations(shifts, 2):
            (witness, _), (old, _) = first, second
            # Two tables may be laid alike, so one of the old places must have failed a look.
            has_failed = witness.missed is not None or witness.blocked >= _BURIED
            if old.is_present and has_failed and _move_as_one(first, second):
                found.add(old)
        return {entry for entry in found if entry.is_present}


def _stands(shift: Shift) -> bool:
    old, new = shift
    return old.is_believed and new.is_believed and new.is_present and old.latest < new.arrived


def _length(shift: Shift) -> float:
    return math.dist(shift[0].extent.centre, shift[1].extent.centre)


def _move_as_one(first: Shift, second: Shift) -> bool:
    """Whether one small turn and one step take both old places to the new ones."""
    before, after = (a.extent.centre - b.extent.centre for a, b in zip(first, second, strict=True))
    span = math.hypot(*before)
    return (
        first[0].label != second[0].label
        and abs(math.hypot(*after) - span) < _SLACK
        and abs(after[2] - before[2]) < _SLACK
        and math.dist(before, after) < _SLACK + _MOST_TURN * span
    )
