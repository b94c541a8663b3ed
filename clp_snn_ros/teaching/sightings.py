"""Picks the steady views of an unknown object out of one camera's stream."""

import time
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from statistics import fmean, median
from typing import NamedTuple

from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.teaching.settings import SightingSettings
from clp_snn_ros.vision.motion import Motion

BATCH = 4  # Frames that are handed over at a time, once a sighting has begun.
MIN_USABLE_SHARE = 0.75
MAX_GAP = 3.0  # Seconds without a frame after which anything may be in view.
MAX_TRAVEL = 0.35  # Share of the frame that the scene may creep by within one sighting.

# Distances are 1 - cosine, in units of the novelty radius 1 - threshold.
MAX_CHANGE = 1.2  # From the latest frame to the others of a steady view, on average.
# A step in the features is a cut to another object if it is this much longer than those before it.
CUT_RATIO = 3.0
SHORTEST_CUT = 0.25
LONGEST_STEP = 1.5


class Glimpse(NamedTuple):
    sample: Sample
    usable: bool  # Novel and sharp.
    time: float  # Seconds since some start.
    place: complex  # Of the scene, in frames from some start: x + iy.
    step: float  # Distance of the features from the frame before.


@dataclass
class Sighting:
    """One unbroken look at an unknown object."""

    place: complex
    waiting: list[int] = field(default_factory=list)
    begun: bool = False
    question_id: int = 0

    def take_batch(self) -> list[int]:
        if self.begun and len(self.waiting) < BATCH:
            return []
        batch, self.waiting, self.begun = self.waiting, [], True
        return batch


class Sightings:
    def __init__(self) -> None:
        self._held: deque[Glimpse] = deque(maxlen=1000)
        self._sighting: Sighting | None = None
        self._motion = Motion()
        self._arrived = 0.0

    def update(
        self, sample: Sample, novel: bool, threshold: float, settings: SightingSettings
    ) -> Sighting | None:
        """Take the next frame. Returns the sighting that it is part of, if it is part of one."""
        held, radius = self._held, 1.0 - threshold
        latest = self._glimpse(sample, novel and sample.sharpness >= settings.min_sharpness)
        if held and self._is_cut(latest, radius):
            held.clear()
            self._sighting = None
        held.append(latest)
        while len(held) > settings.steady_frames and (
            latest.time - held[1].time >= settings.steady_time
        ):
            held.popleft()

        usable = [glimpse.sample.id for glimpse in held if glimpse.usable]
        steady = (
            len(held) >= settings.steady_frames
            and latest.time - held[0].time >= settings.steady_time
            and len(usable) >= MIN_USABLE_SHARE * len(held)
            and abs(latest.place - held[0].place) <= settings.max_drift
            and 1 - fmean(g.sample.values @ sample.values for g in held) <= MAX_CHANGE * radius
        )
        if not steady:
            self._sighting = None
        elif self._sighting is None or abs(latest.place - self._sighting.place) > MAX_TRAVEL:
            self._sighting = Sighting(latest.place, usable)
        elif latest.usable:
            self._sighting.waiting.append(sample.id)
        return self._sighting

    def _glimpse(self, sample: Sample, usable: bool) -> Glimpse:
        arrived, self._arrived = self._arrived, time.monotonic()
        shift = self._motion.shift(sample.thumbnail)
        if not self._held or len(self._held[-1].sample.values) != len(sample.values):
            self._held.clear()
            return Glimpse(sample, usable, 0.0, 0j, 0.0)
        before = self._held[-1]
        # Stamps tell the time where they advance, so a bag asks the same at any speed.
        seconds = (sample.stamp_ns - before.sample.stamp_ns) / 1e9
        seconds = seconds if seconds > 0 else self._arrived - arrived
        step = 1.0 - float(sample.values @ before.sample.values)
        return Glimpse(sample, usable, before.time + seconds, before.place + shift, step)

    def _is_cut(self, latest: Glimpse, radius: float) -> bool:
        steps = [glimpse.step for glimpse in islice(self._held, 1, None)]
        usual = max(CUT_RATIO * median(steps), SHORTEST_CUT * radius) if steps else 2.0
        gap = latest.time - self._held[-1].time
        return gap > MAX_GAP or latest.step > min(usual, LONGEST_STEP * radius)
