"""The running nodes: start-up, latency, overload, idling and memory, all under `clp-snn up`."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from clp_snn_ros.bench.seeing import camera_frames
from clp_snn_ros.bench.timing import ROUNDS, Comparison, Timing, time_each
from clp_snn_ros.client.frame_sender import FrameSender
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.processes import NodeError
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.pictures import Pixels

OVERLOAD = 3


def measure(backbone: Backbone, frames: int) -> tuple[Comparison, dict[str, Any]]:
    os.environ.update(private_domain())
    pictures = camera_frames(max(frames // ROUNDS, 2))
    with _up(backbone.name) as (process, started), closing(FrameSender(_check(process))) as camera:
        while not camera.latencies:
            camera.send(pictures[0])
            camera.listen(0.05)
        figures: dict[str, Any] = {"seconds to the first prediction": time.monotonic() - started}
        camera.listen(2.0)

        through, alone = [], []
        for _ in range(ROUNDS):
            alone += time_each(backbone.embed, pictures)
            through += _stream(camera, pictures, period=2 * float(np.median(alone)))
        ours, theirs = Timing.of(through), Timing.of(alone)

        rushed = _stream(camera, pictures * OVERLOAD * ROUNDS, period=theirs.median / OVERLOAD)
        for name, third in zip(("first", "second", "last"), np.array_split(rushed, 3), strict=True):
            latency = f"overloaded, {name} third: median latency (ms)"
            figures[latency] = 1e3 * float(np.median(third))
        figures["overloaded: 99th percentile (ms)"] = 1e3 * Timing.of(rushed).p99

        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        figures["resident memory, summed (MB)"] = sum(p.memory_info().rss for p in family) / 1e6
        figures["idle (% of one core)"] = 100 * _load(family, camera, seconds=frames / 40)
        stopping = time.monotonic()
    figures["seconds from Ctrl-C to the end"] = time.monotonic() - stopping
    what = "640x480 frame published to prediction received"
    return Comparison(what, ours, "Backbone.embed alone", theirs), figures


@contextmanager
def _up(backbone: str) -> Iterator[tuple[subprocess.Popen[bytes], float]]:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--backbone", backbone, "--memory", str(Path(folder, "memory.db"))]
        started = time.monotonic()
        command = [sys.executable, "-m", "clp_snn_ros", "up", "--log-level", "error", *flags]
        with subprocess.Popen(command) as process:
            try:
                yield process, started
            finally:
                process.send_signal(signal.SIGINT)


def _check(process: subprocess.Popen[bytes]) -> Callable[[], None]:
    def check() -> None:
        if process.poll() is not None:
            raise NodeError("`clp-snn up` stopped, for the reason given above.")

    return check


def _stream(camera: FrameSender, pictures: list[Pixels], period: float) -> list[float]:
    """The latencies of those frames that got a prediction."""
    camera.latencies.clear()
    start = time.monotonic()
    for number, picture in enumerate(pictures, 1):
        camera.send(picture)
        camera.listen(start + number * period - time.monotonic())
    camera.listen(0.2)
    return list(camera.latencies)


def _load(family: list[psutil.Process], camera: FrameSender, seconds: float) -> float:
    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in family)

    before = used()
    camera.listen(seconds)
    return (used() - before) / seconds
