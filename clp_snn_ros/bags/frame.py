"""What a bag gives to its player."""

from dataclasses import dataclass, field

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.scene.boxes import Box


class BagError(ClpSnnError):
    """A bag or its labels cannot be read or written."""


@dataclass(frozen=True)
class Frame:
    """One image of a bag, and the truth about it."""

    cdr: bytes = field(repr=False)
    """The message as ROS 2 serialises it, whichever ROS recorded it."""
    compressed: bool
    """Whether that is a CompressedImage rather than an Image."""
    time_ns: int
    """When it was recorded."""
    label: str | None = None
    test: bool = False
    """Whether it is for scoring only."""
    step: int = 0
    """Index of the class or shot in the protocol."""
    boxes: tuple[tuple[str, Box], ...] | None = None
    """Names and boxes, if the bag says where its objects are."""
