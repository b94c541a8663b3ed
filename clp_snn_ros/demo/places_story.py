"""The demo of places: the robot learns three things on its round, and is asked for the mug."""

import math
from pathlib import Path

import numpy as np

from clp_snn_ros.client.place_calls import in_words
from clp_snn_ros.demo import room
from clp_snn_ros.demo.live import running
from clp_snn_ros.demo.room_camera import PARAMETERS, RoomCamera
from clp_snn_ros.experiments.reports.page import Note, Picture, Section, Tiles, write_report
from clp_snn_ros.experiments.reports.places import map_section
from clp_snn_ros.launching.graph import Overrides, robot_nodes
from clp_snn_ros.ros.place_messages import to_vector
from clp_snn_ros.vision.pictures import to_jpeg

_STOPS = (-0.12, 0.0, 0.12)  # Metres to either side of a table's middle, for a look each.
_PARAMETERS: Overrides = {
    "*": PARAMETERS["*"],
    "feature_extractor": {"lockstep": True, "camera_timeout": 0.0, "find_unknown": False},
    "learner": {"memory": ":memory:"},
}


def tell(out: Path) -> None:
    """Run the nodes, say what happens, and write the report."""
    print(room.ORIGIN)
    nodes = robot_nodes(console=False, overrides=_PARAMETERS)
    with running(nodes, timeout=30.0, log_level="warn") as (robot, sender):
        camera, things = RoomCamera(sender), room.things()
        print("\nThe robot is shown a mug and tea on one table, and nuts on another.", flush=True)
        for index, thing in enumerate(things):
            shot = room.view(thing.foot[0], things)
            robot.teach_object(
                thing.name, box=shot.box_of(index), photograph=to_jpeg(shot.rgb, 640)
            )

        sections, errors = [], []
        for moved, news in (
            (False, "It drives past both, and is asked at the far end: where is my mug?"),
            (True, "Somebody takes the mug to the other table. After another round:"),
        ):
            print(news, flush=True)
            things = room.things(moved=moved)
            shots = [room.view(x, things) for x in np.add.outer(room.TABLES, _STOPS).ravel()]
            for shot in shots:
                camera.show(shot, wait_for_map=True)
            mugs = robot.places("mug", gone=True)
            for place in mugs.places:
                print(f"    {in_words(place, mugs)}", flush=True)
            there = [to_vector(place.position) for place in mugs.places if not place.gone]
            errors.append(math.dist(there[0], things[0].centre) if there else None)
            section, places = map_section(news, robot.where(gone=True, pictures=True))
            views = [Picture(to_jpeg(shot.rgb, 480)) for shot in shots[1 :: len(_STOPS)]]
            sections.append(Section(section.title, [*views, *section.blocks]))

    off = ["not found" if error is None else f"{100 * error:.1f} cm off" for error in errors]
    summary = f"The mug's centre: {off[0]} at first, and {off[1]} after it was moved."
    tiles = Tiles({"the mug at first": off[0], "after the move": off[1]})
    sections.insert(0, Section("Result", [tiles, Note(room.ORIGIN)]))
    results = {"places": places, "errors": errors}
    write_report(out, "Demo of places", summary, sections, results, PARAMETERS["*"])
    print(f"\n{summary}")
