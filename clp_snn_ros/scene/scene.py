"""What the side that has the pixels tells the side that has the memory, for each frame."""

from enum import IntEnum
from typing import NamedTuple

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Boxes
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.flow import CameraMotion

MAX_OBJECTS = 20  # In one frame.
SOLID = 0.4  # The objectness from which a box is taken to hold one whole object.


class Origin(IntEnum):
    """Who drew a box. Only a search's own boxes may turn out to hold nothing."""

    SEARCH = 0
    DETECTOR = 1
    OPERATOR = 2


class Finding(NamedTuple):
    id: int  # The sample's.
    candidate: Candidate  # With its box in the frame that was searched.
    origin: Origin


class Scene(NamedTuple):
    time: float
    size: tuple[int, int]  # Width and height.
    motion: CameraMotion  # Of the whole picture, since the frame before.
    cut: bool  # Nothing carries over from the frame before.
    ids: tuple[int, ...]  # Of the findings of the last few searches that are still being followed,
    boxes: Boxes  # their boxes in this frame,
    positions: Floats  # and their positions, which are NaN without depth.
    findings: tuple[Finding, ...] | None  # Only in the first frame after a search.


class Attention(NamedTuple):
    """The answer: where the next search should spend its time. All are ids of samples."""

    tracked: tuple[int, ...] = ()  # The latest of each track.
    settled: tuple[int, ...] = ()  # Those of them that need no new crop while they look the same,
    doubtful: tuple[int, ...] = ()  # and those whose name is in doubt.
