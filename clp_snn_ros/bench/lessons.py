"""What a lesson and a repair cost, in a small memory and in large ones."""

import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.bench.timing import Comparison, Timing, race, time_each
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.lessons import unit
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.relearning import SLICE, Relearning, Unfinished
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.storage.database import IN_MEMORY

SIZES = ((200, 384), (20_000, 384), (200, 1280), (2000, 1280))  # Prototypes, and their features.
PROTOTYPES_OF_A_NAME = 20
PICTURE_BYTES, THUMBNAIL_BYTES = 60_000, 6000
HEADER = [
    *("prototypes", "features", "MB written", "teaching, ms", "99th percentile"),
    *("dropping, s", "its longest hold, ms"),
]


def measure(lessons: int = 200) -> list[dict[str, Any]]:
    """Teach one frame at a time, with its pictures, and then drop the first of those lessons.

    The times are those for which the thread that predicts is busy, waiting for the disk included.
    The file is under TMPDIR, which should be on the disk in question.
    """
    return [_measure(prototypes, dim, lessons) for prototypes, dim in SIZES]


def dropping_in_a_scene(objects: int = 300, lessons: int = 3000, dim: int = 384) -> Comparison:
    """A whole drop, in a memory in RAM, against the network's learning of one lesson's views."""
    rng = np.random.default_rng(2)
    centres = rng.standard_normal((objects, dim), np.float32)

    def lesson(number: int) -> tuple[Floats, str]:
        noise = rng.standard_normal((10, dim), np.float32)
        return unit(centres[number % objects] + 0.7 * noise), f"thing {number % objects}"

    with closing(Memory(IN_MEMORY, LearnerSettings())) as memory:
        memory.expect(dim, "random+scene")
        for views, name in map(lesson, range(lessons)):
            memory.add_lesson(name, views, cue=views.mean(axis=0))
        items = [(number + 1, *lesson(number)) for number in range(min(lessons // 2, 33))]
        with Learner.from_state(memory.learner.state()) as learner:
            times = race(
                {
                    "drop": lambda item: memory.drop(item[0]),
                    "learn": lambda item: learner.learn_lesson(*item[1:]),
                },
                items,
            )
    what = f"dropping one scene lesson of {lessons:,}, of {objects} objects"
    return Comparison(what, times["drop"], "learning one lesson's ten views", times["learn"])


def table_rows(results: list[dict[str, Any]]) -> list[list[Any]]:
    return [
        [
            *(row["prototypes"], row["features"], f"{row['bytes'] / 1e6:.2f}"),
            *(f"{1e3 * row['median']:.1f}", f"{1e3 * row['p99']:.1f}"),
            *(f"{row['drop']:.2f}", f"{1e3 * row['drop_hold']:.0f}"),
        ]
        for row in results
    ]


def filled_learner(prototypes: int, dim: int) -> Learner:
    """Random prototypes. Its readout has learned one of each name, which takes the same room."""
    weights = unit(np.random.default_rng(0).standard_normal((prototypes, dim), np.float32))
    learner, names = (
        Learner(dim, capacity=2 * prototypes + 2000),
        prototypes // PROTOTYPES_OF_A_NAME,
    )
    learner.learn_many(weights[:names], [f"thing {number}" for number in range(names)])
    slots = np.arange(prototypes)
    columns: dict[str, Any] = {"ids": slots, "owners": slots % names, "last_used": slots}
    filled = replace(learner.state(), weights=weights, goodness=np.ones_like(slots), **columns)
    learner.restore(replace(filled, steps=prototypes, next_id=prototypes))
    return learner


def bytes_written() -> int:
    """By this process so far, to any file: the journal counts too."""
    counters = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counters["wchar"])


def _measure(prototypes: int, dim: int, lessons: int) -> dict[str, Any]:
    rng, learner = np.random.default_rng(1), filled_learner(prototypes, dim)
    frames = [
        Sample(n, x, thumbnail=rng.bytes(THUMBNAIL_BYTES), picture=rng.bytes(PICTURE_BYTES))
        for n, x in enumerate(unit(rng.standard_normal((lessons, dim), np.float32)))
    ]
    with tempfile.TemporaryDirectory() as folder:
        learner.save(path := Path(folder, "memory.db"))
        with closing(Memory(path, learner.settings)) as memory:
            memory.warm_up()
            before = bytes_written()
            seconds = time_each(lambda s: memory.teach([s], f"new {s.id // 5}", str(s.id)), frames)
            written = (bytes_written() - before) / lessons
            holds = _slices(memory, memory.lessons("new 0")[0].id)
    teaching = Timing.of(seconds)._asdict()
    size = {"prototypes": prototypes, "features": dim, "bytes": written}
    return size | teaching | {"drop": sum(holds), "drop_hold": max(holds)}


def _slices(memory: Memory, lesson: int) -> list[float]:
    """Drop a lesson as the learner node does."""
    replay, seconds = Relearning(SLICE), list[float]()
    while True:
        start = time.perf_counter()
        try:
            with memory.replaying(replay):
                memory.drop(lesson)
            return [*seconds, time.perf_counter() - start]
        except Unfinished:
            seconds.append(time.perf_counter() - start)
