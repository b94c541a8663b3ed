"""The figures of docs/places.md: real walks with staged things and with real ones, and a soak."""

import json
import math
import sys

import numpy as np
import pytest
from support.tables import look, pose_at, sighting, solid

from clp_snn_ros import Finder, Places
from clp_snn_ros.experiments.studies import places as study
from clp_snn_ros.experiments.studies.places.walks import read_walk
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.places.stored_map import StoredMap
from clp_snn_ros.scene.poses import to_map

pytestmark = [pytest.mark.long, pytest.mark.timeout(3600)]

# Model-labelled boxes in red_kitchen, by the number of the depth image.
BOXES = {
    "mug": {3: (416, 159, 460, 201), 18: (145, 296, 192, 346), 51: (360, 368, 449, 459)},
    "cup": {18: (567, 343, 615, 395), 22: (379, 226, 423, 278), 59: (488, 342, 538, 394)},
    "tub": {24: (348, 215, 504, 330), 27: (113, 161, 292, 281), 29: (56, 269, 245, 403)},
    "gamepad": {24: (487, 307, 601, 387), 27: (234, 263, 336, 344), 29: (180, 393, 285, 479)},
}


@pytest.mark.parametrize("room", ["red_kitchen", "hololens_lounge"])
def test_staged_things_are_placed_once_and_missed_when_they_go(test_data, tmp_path, room):
    print(study.run(test_data / "scenes" / room, tmp_path))
    [results] = json.loads((tmp_path / "report.json").read_text())["stagings"]
    for thing in results["things"]:
        assert thing["entries"] == 1
        assert thing["centre"] < 0.04
        assert thing["height"] < 0.03
    assert all(results["changed"])
    assert not any(results["wrongly_gone"])
    assert not any(results["after_jump"])


def test_four_real_things_have_one_entry_each(test_data):
    shots, finder, surfaces = read_walk(test_data / "scenes" / "red_kitchen"), Finder(), {}
    for name, boxes in BOXES.items():
        for number, box in boxes.items():
            finder.teach(shots[number].rgb, name, box)
            point = shots[number].checked_depth().locate(np.array(box), (640, 480))[0]
            surfaces.setdefault(name, []).append(to_map(shots[number].pose, point))
    places = Places(finder)
    for shot in shots:
        places.see(*shot[:4])
    found = places.where()
    for p in found:
        print(p.label, p.position.round(2), p.size.round(2), f"{p.confidence:.0%}")
    true = [p for p in found if math.dist(p.position, np.median(surfaces[p.label], axis=0)) < 0.2]
    assert sorted(place.label for place in true) == sorted(BOXES)
    assert len(found) - len(true) <= 1
    assert not [place for place in places.where(gone=True) if place.gone]


def test_memory_and_file_stay_flat_over_100_000_looks(tmp_path):
    """A cup changes places for ever, and one look in ten brings a stray name from anywhere."""
    random, file = np.random.default_rng(0), tmp_path / "memory.db"
    memory = Memory(file, LearnerSettings())
    memory.expect(4, "")
    memory.add_lesson("cup", np.ones((1, 4)))
    world, sizes = StoredMap(memory), []
    looks = [
        look([solid("cup", x, y)], pose_at((side, -1.2, 0.7)))
        for x in (-0.4, -0.15, 0.15, 0.4)
        for y in (-0.2, 0.1, 0.4)
        for side in (-0.1, 0, 0.1)
    ]
    for number in range(100_000):
        seen = looks[number % len(looks)]
        sightings = list(seen.sightings)
        if number % 10 == 0:
            x, y = random.uniform(-1000, 1000, 2)
            seen = seen._replace(pose=pose_at((x, y - 1, 0.7), (x, y, 0)))
            sightings = [sighting(solid("cup", x, y))]
        pictured = [one._replace(picture=random.bytes(3000)) for one in sightings]
        world.update(seen._replace(time=number, sightings=pictured))
        if number % 200 == 199:
            memory.save()
            sizes.append((file.stat().st_size, sys.getallocatedblocks()))
    (file_before, blocks_before), (file_after, blocks_after) = sizes[49], sizes[-1]
    print(f"File's bytes and Python's blocks: {sizes[49]} at 10,000 looks, {sizes[-1]} at the end")
    assert file_after < 1.2 * file_before
    assert blocks_after < blocks_before + 5000
    assert len(world.where("cup")) == 1
