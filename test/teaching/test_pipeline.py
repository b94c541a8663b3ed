"""The whole way of a frame, with the real networks: offline, and through the nodes."""

import csv

import numpy as np
import pytest

from clp_snn_ros import Finder
from clp_snn_ros.bags.message_types import image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.cli import main
from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.teaching.observer import Observer, ObserverSettings
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import to_jpeg

NAMES = ["cup", "cat photo"]


@pytest.fixture
def finder():
    view = tabletop.picture(NAMES, seed=1)
    with Finder() as finder:
        finder.teach(view.rgb, "cup", box=view.boxes["cup"])
        yield finder


def test_a_film_gives_the_same_tracks_and_questions_offline_and_through_ros(finder, tmp_path):
    finder.save(tmp_path / "robot.db")
    shots = [Shot(to_jpeg(view.rgb)) for view in tabletop.film(14, NAMES)]
    write_bag(tmp_path / "bag", shots)
    flags = ["--mode", "scene", "--smoothing", "5", "--memory", str(tmp_path / "robot.db")]
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path), *flags]) == 0
    with (tmp_path / "detections.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))

    observer = Observer(finder.detector, finder.memory, lockstep=True)
    with BagReader(tmp_path / "bag") as bag:
        frames = [(decode(image_message(frame)), frame.time_ns) for frame in bag]
    offline = [
        (number, track)
        for number, (rgb, stamp) in enumerate(frames)
        for track in observer.see(rgb, (stamp - frames[0][1]) / 1e9)
    ]

    first_id = min(int(row["track_id"]) for row in rows)
    assert [(int(r["frame"]), int(r["track_id"]) - first_id + 1, r["label"]) for r in rows] == [
        (number, track.id, track.label or "") for number, track in offline
    ]
    numbers = [
        [float(r[key]) for key in ("confidence", "left", "top", "right", "bottom")] for r in rows
    ]
    np.testing.assert_allclose(numbers, [(t.confidence, *t.box) for _, t in offline], atol=1e-3)
    cups = [track.sample_id for _, track in offline if track.label == "cup"]
    assert len(cups) == len(frames) > 2 * len(set(cups)), "it has settled, and the boxes show it"
    with Finder.load(tmp_path / "robot.db", detector=finder.detector) as robot:
        [asked], [asked_offline] = robot.memory.questions, finder.memory.questions
        assert asked.box == pytest.approx(asked_offline.box)


@pytest.mark.parametrize("name", ["mug", None])
def test_a_correction_shows_on_a_settled_track_from_the_next_frame_on(finder, name):
    observer = Observer(finder.detector, finder.memory, delay=3)
    film = list(tabletop.film(22, NAMES))

    def cups(number):
        tracks = observer.see(film[number].rgb, number / 15)
        return [track for track in tracks if overlaps(track.box, film[number].boxes["cup"]) > 0.5]

    [cup] = [cups(number) for number in range(14)][-1]
    assert (cup.label, observer.tracker.tracklet(cup.id).is_settled) == ("cup", True)
    finder.correct(film[13].rgb, name, box=cup.box)
    for number in range(14, 22):
        assert [(one.id, one.label) for one in cups(number)] == ([(cup.id, name)] if name else [])


def test_an_ignored_object_that_has_left_is_not_asked_about_again_and_undo_gives_one_question(
    finder,
):
    observer = Observer(finder.detector, finder.memory, ObserverSettings(question_interval=0))
    views = [*tabletop.film(13, NAMES), *tabletop.film(8, NAMES[:1], backdrop="gravel")]
    for number, view in enumerate(views):
        if number == 13:
            [question] = finder.memory.questions
            finder.memory.answer(question.id, None)
        observer.see(view.rgb, number / 4)
    assert finder.memory.questions == []
    finder.memory.undo()
    assert [one.id for one in finder.memory.questions] == [question.id]
