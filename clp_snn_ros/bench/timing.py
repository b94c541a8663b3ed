"""Timing rivals in turns, so that a change in the machine's mood hits them alike."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

ROUNDS = 10


class Timing(NamedTuple):
    """In seconds."""

    median: float
    p99: float

    @classmethod
    def of(cls, seconds: Sequence[float]) -> "Timing":
        return cls(*map(float, np.percentile(seconds, [50, 99])))


class Comparison(NamedTuple):
    what: str
    ours: Timing
    against: str
    theirs: Timing

    def as_dict(self) -> dict[str, Any]:
        timings = {"ours": self.ours._asdict(), "theirs": self.theirs._asdict()}
        return self._asdict() | timings | {"speedup": self.theirs.median / self.ours.median}


def time_each(call: Callable[[T], object], items: Sequence[T]) -> list[float]:
    seconds = []
    for item in items:
        start = time.perf_counter()
        call(item)
        seconds.append(time.perf_counter() - start)
    return seconds


def race(rivals: Mapping[str, Callable[[T], object]], items: Sequence[T]) -> dict[str, Timing]:
    """Every rival gets every item. The first round warms up and does not count."""
    size = max(len(items) // (ROUNDS + 1), 1)
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for start in range(0, len(items), size):
        for name, call in rivals.items():
            taken = time_each(call, items[start : start + size])
            seconds[name] += taken if start else []
    return {name: Timing.of(taken) for name, taken in seconds.items()}
