"""Which of the boxes in one frame are plainly different objects."""

from collections.abc import Sequence

from clp_snn_ros.scene.boxes import overlaps, shares_within
from clp_snn_ros.scene.tracking import Track

_APART = 0.15  # IoU. Boxes that overlap more may be two tries at one object.
_LEAST_OBJECTNESS = 0.4  # A fainter box may be no object.
_PART = 0.7


def neighbours(track: Track, tracks: Sequence[Track]) -> tuple[int, ...]:
    """The ids of those tracks that cannot be this one's object, or a part of it."""
    boxes = [other.box for other in tracks]
    apart = (
        (overlaps(track.box, boxes)[0] < _APART)
        & (shares_within(track.box, boxes)[0] < _PART)
        & (shares_within(boxes, track.box)[:, 0] < _PART)
    )
    return tuple(
        other.id
        for other, is_apart in zip(tracks, apart, strict=True)
        if is_apart and min(track.objectness, other.objectness) >= _LEAST_OBJECTNESS
    )
