"""Playing a film through the code of the nodes, and what is measured of its tracks."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments.detection import LEAST_OVERLAP, Findings, Tally, judge, true_boxes
from clp_snn_ros.experiments.studies.film.footage import Film, boxes_at
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.flow import sides_at_edge
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.sets import Photograph
from clp_snn_ros.teaching.observer import Observer, ObserverSettings

SETTINGS = ObserverSettings(max_questions=1000)  # None gives way, so that all are counted.
FEWEST_POSITIONS = 4
PLAIN_OVERLAP = 0.3  # From here, a person can tell which object a question's box means.

Played = dict[int, list[Track]]  # By frame number.


def play(film: Film, finder: Finder, delay: int = 0) -> tuple[Played, int]:
    """Each frame's tracks, and the number of searches."""
    observer = Observer(finder.detector, finder.memory, SETTINGS, delay=delay)
    frames = tqdm(film.frames, film.path.name, unit=" frames", leave=False, disable=None)
    played = {f.number: observer.see(f.read(), f.time, film.depth(f)) for f in frames}
    return played, observer.searches


def found_by_tracks(played: Played, tests: dict[int, Photograph]) -> Findings:
    return [
        [Detection(t.label, t.best_label, t.confidence, t.box) for t in played[n]] for n in tests
    ]


def tally_of_whole_objects(tests: Iterable[Photograph], found: Findings) -> Tally:
    """Objects that the frame's edge cuts are left out, as they often have no true box. So are
    the detections of them, and those at the edge that match nothing."""
    right = wrong = true = 0
    for test, detections in zip(tests, found, strict=True):
        size = test.width, test.height
        whole = [
            each for each in test.objects if each.box and not sides_at_edge(each.box, size).any()
        ]
        verdicts = judge(whole, detections)
        true, right = true + len(true_boxes(whole)), right + verdicts.count(True)
        wrong += sum(
            verdict is False and not sides_at_edge(detection.box, size).any()
            for detection, verdict in zip(detections, judge(test.objects, detections), strict=True)
        )
    return Tally(right, right + wrong, true)


def id_changes(played: Played, tests: dict[int, Photograph]) -> list[int]:
    """For each stay, which is a run of labelled frames with the object in them: how often the
    id of the track that covers it best changes. Frames where none covers it are passed over."""
    truths = {number: dict(true_boxes(test.objects)) for number, test in tests.items()}
    changes = []
    for name in dict.fromkeys(name for boxes in truths.values() for name in boxes):
        for in_view, numbers in groupby(truths, lambda number: name in truths[number]):  # noqa: B023
            ids = []
            for number in numbers if in_view else ():
                fits = overlaps(truths[number][name], [track.box for track in played[number]])
                if fits.max(initial=0) >= LEAST_OVERLAP:
                    ids.append(played[number][fits.argmax()].id)
            if in_view:
                changes.append(sum(first != second for first, second in pairwise(ids)))
    return changes


def true_name(film: Film, labelled: dict[int, Photograph], question: Question) -> str | None:
    """What an operator would answer: the name of the object that the question's picture boxes."""
    frame = min(film.frames, key=lambda frame: abs(frame.time - question.stamp_ns / 1e9))
    truths = boxes_at(labelled, frame.number)
    box = np.multiply(question.box, frame.read().shape[1::-1] * 2)
    fits = overlaps(box, list(truths.values()))
    return list(truths)[fits.argmax()] if fits.max(initial=0) >= PLAIN_OVERLAP else None


def wander(film: Film, played: Played) -> dict[str, Any] | None:
    """Over the tracks: the root mean square distance of a track's positions in the world from
    their mean, in metres. It includes the error of the poses."""
    places = defaultdict(list)
    for frame in film.frames:
        if located := [(t.id, (*t.position, 1)) for t in played[frame.number] if t.position]:
            pose = film.pose(frame)
            for track_id, position in located:
                places[track_id].append((pose @ position)[:3])
    spreads = [
        np.sqrt(np.var(points, axis=0).sum())
        for points in places.values()
        if len(points) >= FEWEST_POSITIONS
    ]
    if not spreads:
        return None
    median, worst_tenth = np.percentile(spreads, [50, 90])
    within = np.mean(np.less(spreads, 0.1))
    return {"tracks": len(spreads), "median": median, "p90": worst_tenth, "within_10_cm": within}
