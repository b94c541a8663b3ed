"""Picks the steady views of an unknown object out of one camera's stream."""

from collections import deque
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.settings import Settings, setting

MIN_NOVEL_SHARE = 0.8
MAX_GAP = 2.0  # Seconds without a frame after which anything may be in view.
MAX_TRAVEL = 0.35  # Share of the frame that the scene may creep by within one sighting.

# A step in the features is a cut to another object if it is this much longer than the steps before
# it, and longer than this share of the novelty radius 1 - threshold.
CUT_RATIO = 3.0
CUT_DISTANCE = 0.25


@dataclass(frozen=True)
class SightingSettings(Settings):
    steady_time: float = setting(
        0.5, "Seconds that a view must hold before it raises a question.", within=(0, 10), live=True
    )
    steady_frames: int = setting(
        4, "Frames that a view must hold for as well.", within=(1, 300), live=True
    )
    min_sharpness: float = setting(
        0.5, "Sharpness below which a frame counts as blurred.", within=(0, 1), live=True
    )
    max_drift: float = setting(
        0.08,
        "Share of the frame that the scene may move by while it holds.",
        within=(0, 10),
        live=True,
    )


@dataclass
class Glimpse:
    sample_id: int
    values: Floats
    seconds: float  # Since the frame before.
    shift: complex  # Of the scene since the frame before, as a share of the frame: x + iy.
    novel: bool
    sharpness: float
    step: float = 0.0  # Distance of the features from the frame before.


@dataclass
class Sighting:
    """One unbroken look at an unknown object."""

    question_id: int = 0
    travel: complex = 0j
    unreported: deque[int] = field(default_factory=lambda: deque(maxlen=300))


class Sightings:
    def __init__(self) -> None:
        self._held: deque[Glimpse] = deque(maxlen=1000)
        self._sighting: Sighting | None = None

    def update(
        self, glimpse: Glimpse, threshold: float, settings: SightingSettings
    ) -> Sighting | None:
        """Take the next frame. Returns the sighting that it is part of, if it is part of one."""
        held = self._held
        if held:
            glimpse.step = 1.0 - float(glimpse.values @ held[-1].values)
        if held and self._is_cut(glimpse, threshold):
            held.clear()
            self._sighting = None
        held.append(glimpse)
        span = sum(g.seconds for g in held) - held[0].seconds
        while len(held) > settings.steady_frames and (
            len(held) > 1 and span - held[1].seconds >= settings.steady_time
        ):
            held.popleft()
            span -= held[0].seconds

        usable = [g for g in held if g.novel and g.sharpness >= settings.min_sharpness]
        steady = (
            len(held) >= settings.steady_frames
            and span >= settings.steady_time
            and len(usable) >= MIN_NOVEL_SHARE * len(held)
            and abs(sum(g.shift for g in held) - held[0].shift) <= settings.max_drift
            and np.mean([g.values @ glimpse.values for g in held]) >= threshold
        )
        if not steady:
            self._sighting = None
        elif self._sighting is None or abs(self._sighting.travel) > MAX_TRAVEL:
            self._sighting = Sighting()
            self._sighting.unreported.extend(g.sample_id for g in usable)
        else:
            self._sighting.travel += glimpse.shift
            if usable[-1] is glimpse:
                self._sighting.unreported.append(glimpse.sample_id)
        return self._sighting

    def _is_cut(self, glimpse: Glimpse, threshold: float) -> bool:
        radius = 1.0 - threshold
        steps = [g.step for g in self._held][1:]
        limit = max(CUT_RATIO * median(steps), CUT_DISTANCE * radius) if steps else radius
        return glimpse.seconds > MAX_GAP or glimpse.step > min(limit, 1.5 * radius)
