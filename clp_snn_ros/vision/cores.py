"""Keeps the threads that work on one frame on different cores.

After a pause, Linux tends to wake a thread on the core of the one that woke it. The two then take
turns, and a frame takes as long as with one thread. So each thread gets its own share of the cores.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def usable() -> list[int]:
    if sys.platform == "linux":
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def share_out(threads: int) -> list[list[int]]:
    """Disjoint sets of cores, one for each thread; none if that is not possible or not needed."""
    cores = usable()
    if sys.platform != "linux" or not 1 < threads <= len(cores):
        return []
    return [cores[first::threads] for first in range(threads)]


@contextmanager
def confined_to(cores: list[int]) -> Iterator[None]:
    """Run the calling thread on these cores for a while, as far as it may use them."""
    before = usable() if cores else []
    if allowed := set(cores) & set(before):
        os.sched_setaffinity(0, allowed)
    try:
        yield
    finally:
        if allowed:
            os.sched_setaffinity(0, before)
