"""Keeps the threads that work on one frame on different cores.

After a pause, Linux tends to wake a thread on the core of the one that woke it. The two then take
turns, and a frame takes as long as with one thread. So each thread gets its own share of the cores.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable() -> list[int]:
    if sys.platform == "linux":
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def affordable() -> int:
    """The threads that can run all the time. Beyond a CPU quota, the kernel pauses all of them."""
    return max(1, int(min([len(usable()), *_quotas()])))


def _quotas() -> Iterator[float]:
    """In cores, for each control group around this process that has one."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []:
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 of control groups names its controllers, and has a file for each number.
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):  # A container sees its own group as the root.
            with suppress(OSError, ValueError):  # No such group, or the quota is "max".
                texts = [(_GROUPS / controllers / group / file).read_text() for file in files]
                quota, period = map(int, " ".join(texts).split())
                if quota > 0:
                    yield quota / period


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
