"""Samples with their pictures, and the recent ones that a late reward can still be applied to."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.errors import LessonError

NO_CUE: Floats = np.zeros(0, np.float32)
WHOLE_PICTURE = (0.0, 0.0, 1.0, 1.0)


class RewardError(ClpSnnError):
    """A reward is not to be applied."""


class StoredPicture(NamedTuple):
    id: int
    jpeg: bytes

    @classmethod
    def of(cls, jpeg: bytes) -> "StoredPicture":
        """The id is 48 bits of the picture's hash, which JavaScript holds exactly too."""
        return cls(int.from_bytes(hashlib.sha256(jpeg).digest()[:6], "big"), jpeg)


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


def best_shown(samples: Sequence[Sample]) -> Sample:
    """The sharpest, of those with a whole frame if there are any."""
    return max(samples, key=lambda sample: (bool(sample.picture), sample.sharpness))


def summed(cues: Sequence[Floats]) -> Floats:
    given = [cue for cue in cues if cue.size]
    if len({cue.shape for cue in given}) > 1:
        raise LessonError("The cues differ in length, so they come from different models.")
    return np.asarray(np.sum(given, axis=0), np.float32) if given else NO_CUE
