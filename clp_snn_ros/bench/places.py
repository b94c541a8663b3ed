"""What outlines add to a search, and what a large map adds to a frame."""

import itertools
from collections.abc import Iterator

import numpy as np

from clp_snn_ros.bench.timing import Comparison, race
from clp_snn_ros.demo import room, tabletop
from clp_snn_ros.experiments.data.solids import PosedFrame
from clp_snn_ros.places.looks import Extent, MapLook, MapSighting, Visibility
from clp_snn_ros.places.place import MapEntry
from clp_snn_ros.places.places import Places
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.finder import Finder

_SPACING = 0.5  # Metres between the places of a crowded map, of which the nearest are in view.


def outlines(detector: Detector, frames: int) -> Iterator[Comparison]:
    finder, first = Finder(detector=detector), tabletop.picture(seed=1)
    for name, box in first.boxes.items():
        finder.teach(first.rgb, name, box)
    views = list(tabletop.film(frames, seed=2, backdrop="cloth"))
    timings = race(
        {
            "outline": lambda view: finder.outline(view.rgb, view.boxes.values()),
            "find": lambda view: finder.find(view.rgb),
        },
        views,
    )
    what = f"outlines of {len(first.boxes)} objects"
    yield Comparison(what, timings["outline"], "the search that finds them", timings["find"])


def large_map(detector: Detector, frames: int) -> Iterator[Comparison]:
    shots = [room.view(x, room.things()) for x in np.linspace(0.9, 1.1, frames)]
    large, small = (_crowded(detector, shots[0], side) for side in (100, 10))
    timings = race(
        {"large": lambda shot: large.see(*shot[:4]), "small": lambda shot: small.see(*shot[:4])},
        shots,
    )
    yield Comparison("a frame, with 10,000 places", timings["large"], "with 100", timings["small"])


def _crowded(detector: Detector, shot: PosedFrame, side: int) -> Places:
    """A square of places round the room. They lie under its floor, where no look removes them."""
    finder = Finder(detector=detector)
    for index, thing in enumerate(room.things()[:2]):
        finder.teach(shot.rgb, thing.name, shot.box_of(index))
    lesson, look = finder.lessons()[0], MapLook(0, shot.pose, shot.checked_depth(), [])
    line = _SPACING * (np.arange(side) - side / 2)
    for number, (x, y) in enumerate(itertools.product(line, repeat=2), 1):
        extent = Extent(np.array([x, y, -0.2]), np.full(3, 0.1), 0)
        sighting = MapSighting(lesson.name, 0.9, extent, 1, lesson.centre, b"")
        entry = MapEntry(number, lesson.name, lesson.id)
        for _ in range(2):
            entry.sight(sighting, look, 1, Visibility.UNSEEN)
        finder.memory.places.put(entry.to_row())
    return Places(finder)
