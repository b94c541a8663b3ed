"""The recent samples that a late reward can still be applied to."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats

NO_CUE: Floats = np.zeros(0, np.float32)


class RewardError(ClpSnnError):
    """A reward is not to be applied."""


@dataclass
class Sample:
    id: int
    values: Floats
    camera: str = ""
    frame_id: str = ""
    stamp_ns: int = 0
    thumbnail: bytes = b""
    sharpness: float = 1.0
    prototype: int | None = None  # The prototype that learned from it without a label.
    rewarded: bool = False
    labelled: bool = False
    test: bool = False
    cue: Floats = field(default_factory=lambda: NO_CUE)  # What the search for boxes learns.
    picture: bytes = b""  # JPEG of the whole frame.
    box: tuple[float, ...] = ()  # Left, top, right and bottom, as shares of the frame.
    track: int = 0
    beside: tuple[int, ...] = ()  # The other tracks in its frame.
    lesson: int = 0  # The lesson that learned from it.


class RecentSamples:
    """Holds the latest `size` samples. It is never written to disk."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._samples: OrderedDict[int, Sample] = OrderedDict()

    def add(self, sample: Sample) -> None:
        self._samples.setdefault(sample.id, sample)
        if len(self._samples) > self._size:
            self._samples.popitem(last=False)

    def find(self, ids: Iterable[int]) -> list[Sample]:
        """Those of the samples that are still here, each once."""
        return [self._samples[i] for i in dict.fromkeys(ids) if i in self._samples]

    def claim(self, sample_id: int, *, labelled: bool, test: bool) -> Sample:
        """The sample that a reward is for. Each is learned once without a label, and once with."""
        sample = self._samples.get(sample_id)
        if sample is None:
            raise RewardError(
                "Its frame is not among the recent ones. Raise window, or be quicker."
            )
        sample.test |= test
        if sample.test:
            raise RewardError("It is a test frame.")
        if sample.labelled or (sample.rewarded and not labelled):
            raise RewardError("Its frame has been learned from already.")
        sample.rewarded, sample.labelled = True, labelled
        return sample
