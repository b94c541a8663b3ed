"""The check on real rooms and at full size."""

import time

import numpy as np
import pytest

from clp_snn_ros import Finder
from clp_snn_ros.experiments.studies.forecasts import correlations, forecasts
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.vision.decoding import read_image

pytestmark = [pytest.mark.long, pytest.mark.timeout(3600)]

ROOMS = "drinks", "floor_video", "kitchen_counter", "plush", "lmo"


def test_readiness_foretells_the_share_named_better_than_likeness_does(test_data):
    detector = Detector()
    rows = [row for room in ROOMS for row in forecasts(test_data / "scenes" / room, detector)]
    print(figures := correlations(rows))
    assert figures["readiness, set without the room"][0] > figures["likeness of the lessons"][0]


def test_a_hundred_objects_are_checked(test_data):
    """ETH-80's eighty, and twenty of them again with red and blue swapped. Prints the times."""
    folders = sorted((test_data / "eth80/train/viewpoint/segment1").iterdir())
    with Finder() as finder:
        start = time.perf_counter()
        for number, folder in enumerate(folders + folders[::4]):
            for file in sorted(folder.iterdir())[::4]:
                rgb = read_image(file)[..., :: 1 if number < len(folders) else -1]
                finder.teach(np.ascontiguousarray(rgb), f"object {number}", box=(20, 20, 236, 236))
        taught = time.perf_counter()
        rows = finder.check()
        ratio = (time.perf_counter() - taught) / (taught - start)
    print(f"Checking took {ratio:.2f} times as long as teaching.")
    assert len(rows) == 100
    assert sum(row.tried > 0 for row in rows) > 50  # A turning tomato shows only one side.
    # Each object has nine look-alikes, of its own kind.
    kinds = [folder.name.rpartition("_")[0] for folder in folders + folders[::4]]
    pairs = [(row.name, row.rival) for row in rows if row.rival]
    alike = [kinds[int(name[7:])] == kinds[int(rival[7:])] for name, rival in pairs]
    print(f"Rivals of the object's own kind: {sum(alike)} of {len(alike)}.")
    assert np.mean(alike) > 0.7
