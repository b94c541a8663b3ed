"""A search of one frame as a piece of work, and when the next one is due."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.pictures import photograph
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.detector import Candidate, Detector
from clp_snn_ros.scene.flow import Miniature
from clp_snn_ros.scene.scene import Finding, Origin
from clp_snn_ros.scene.settings import FollowingSettings
from clp_snn_ros.vision.pictures import Pixels, sharpness

_LONGEST_WAIT = 1.0  # Seconds, so that every frame of a slow camera is searched.
_SLIGHT = 0.005  # A change in less of the picture than this, such as a blinking light,
_PATIENCE = 5  # waits this many times as long.


@dataclass(frozen=True, eq=False)
class Search:
    """It holds all that it needs, and so may run on another thread while frames go on."""

    number: int  # The frame's.
    time: float
    rgb: Pixels = field(repr=False)
    cues: Floats | None = field(repr=False)  # None: only the given boxes are described.
    unknown: bool
    given: tuple[tuple[Box, Origin], ...]

    def run(self, detector: Detector) -> list[tuple[Candidate, Origin]]:
        found: list[tuple[Candidate, Origin]] = []
        if self.given:
            boxes, origins = zip(*self.given, strict=True)
            found += zip(detector.describe(self.rgb, boxes), origins, strict=True)
        if self.cues is not None:
            candidates = detector.search(self.rgb, self.cues, unknown=self.unknown)
            found += [(candidate, Origin.SEARCH) for candidate in candidates]
        return found

    def samples(self, findings: Sequence[Finding]) -> list[Sample]:
        """What a question or a lesson would keep of each of its findings."""
        picture, sides = photograph(self.rgb)[0] if findings else b"", self.rgb.shape[1::-1] * 2
        return [
            Sample(
                sample_id,
                values,
                stamp_ns=round(self.time * 1e9),
                sharpness=sharpness(cut(self.rgb, box)),
                cue=cue,
                picture=picture,
                box=as_box(np.divide(box, sides)),
            )
            for sample_id, (box, _, values, cue), _ in findings
        ]


def is_due(
    search: Search, last: Search, frame: Miniature, searched: Miniature, s: FollowingSettings
) -> bool:
    """Whether `search` of `frame` would be worth its time, after the `last`, of `searched`."""
    if search.unknown != last.unknown or not _same(search.cues, last.cues):
        return True
    change = frame.change_from(searched)
    waited = max(
        (search.number - last.number) / s.search_every, abs(search.time - last.time) / _LONGEST_WAIT
    )
    return change > 0 and waited >= (_PATIENCE if change < _SLIGHT else 1)


def _same(cues: Floats | None, others: Floats | None) -> bool:
    if cues is None or others is None or cues is others:
        return cues is others
    return np.array_equal(cues, others)
