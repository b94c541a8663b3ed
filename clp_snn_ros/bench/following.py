"""Scene mode: the processor time that a frame costs, with a moving camera and with a still one."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from clp_snn_ros.bench.timing import Comparison, Timing
from clp_snn_ros.demo import tabletop
from clp_snn_ros.experiments.studies.film import Film
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.teaching.observer import Observer
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.pictures import Pixels

FPS = 15.0
ROUND = 20  # Frames, among which the cost of their searches is shared.


def per_frame(backbone: Backbone, frames: int, film: Path | None = None) -> Iterator[Comparison]:
    """Following, searching, naming and asking, on a composed film or on the folder `film`.

    A timing's median is the mean of all frames here, since a few of them carry the searches.
    """
    frames = max(frames, 2 * ROUND)
    finder = Finder(backbone.name, threads=backbone.threads)
    if film:
        source = Film(film, FPS)
        source.teach(finder)
        moving = [frame.read() for frame in source.frames]
    else:
        view = tabletop.picture(seed=1)
        for name in tabletop.NAMES[:3]:
            finder.teach(view.rgb, name, box=view.boxes[name])
        moving = [view.rgb for view in tabletop.film(frames)]
    still = [view.rgb for view in tabletop.film(frames, sway=0)]

    def watcher(first: Sequence[Pixels]) -> Callable[[Pixels], object]:
        observer, clock = Observer(finder.detector, finder.memory), (n / FPS for n in range(10**9))
        for rgb in first:
            observer.see(rgb, next(clock))
        return lambda rgb: observer.see(rgb, next(clock))

    backbone.embed(moving[0])
    # A camera that has just come to rest looks closer for a second. That is left out.
    on_the_move, at_rest = watcher(moving[:1]), watcher(still[:ROUND])
    rounds = [
        (
            _mean_time(on_the_move, moving[start : start + ROUND]),
            _mean_time(at_rest, still[start % frames :][:ROUND]),
            _mean_time(backbone.embed, moving[start : start + ROUND // 4]),
        )
        for start in range(0, len(moving) - ROUND + 1, ROUND)
    ]
    moved, rested, embedded = (
        Timing(sum(times) / len(times), Timing.of(times).p99) for times in zip(*rounds, strict=True)
    )
    what = "scene mode, processor time for a frame"
    yield Comparison(f"{what}, moving camera", moved, "Backbone.embed", embedded)
    yield Comparison(f"{what}, still camera", rested, "a moving camera", moved)


def _mean_time(call: Callable[[Pixels], object], frames: Sequence[Pixels]) -> float:
    start = time.process_time()
    for rgb in frames:
        call(rgb)
    return (time.process_time() - start) / len(frames)
