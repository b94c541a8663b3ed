"""The demo of scene mode: the robot asks about the things on a table, and finds them on another."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from clp_snn_ros.client.frame_sender import FrameSender
from clp_snn_ros.client.robot import Robot
from clp_snn_ros.demo import tabletop
from clp_snn_ros.demo.live import running
from clp_snn_ros.experiments.detection import LEAST_OVERLAP, tally
from clp_snn_ros.experiments.reports.page import (
    Note,
    Picture,
    Section,
    Tiles,
    percent,
    write_report,
)
from clp_snn_ros.experiments.scene_replay import picture_of
from clp_snn_ros.launching.graph import Overrides, robot_nodes
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.scene_messages import to_track
from clp_snn_ros.scene.boxes import Box, overlaps
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.sets import Annotation
from clp_snn_ros.wording import plural

TAUGHT, STRANGER = tabletop.NAMES[:-1], tabletop.NAMES[-1]
ASKING_FRAMES, FINDING_FRAMES = 24, 12
_STRIDE = 3  # Of the film's frames, each of which the robot searches.
_FRAME_NS = 3 * 10**8
_PARAMETERS: Overrides = {
    "*": {"mode": "scene"},
    "feature_extractor": {"lockstep": True, "camera_timeout": 0.0},
    "learner": {"memory": ":memory:"},
    "novelty_reporter": {"question_interval": 1.0},  # Nobody has to keep up with them.
}


@dataclass
class Operator:
    robot: Robot
    camera: FrameSender
    truths: dict[int, dict[str, Box]] = field(default_factory=dict)  # By stamp.

    def watch(
        self, frames: int, names: tuple[str, ...], seed: int, backdrop: str
    ) -> Iterator[tuple[tabletop.View, list[Track]]]:
        film = tabletop.film(frames * _STRIDE, names, seed=seed, sway=0.6, backdrop=backdrop)
        for view in itertools.islice(film, 0, None, _STRIDE):
            stamp = (len(self.truths) + 1) * _FRAME_NS
            self.truths[stamp] = view.boxes
            answer = self.camera.show_scene(view.rgb, stamp)
            yield view, [to_track(detection) for detection in answer.detections]

    def answer_questions(self) -> Iterator[tuple[Picture, str | None]]:
        """As an operator would, by what the question's picture shows."""
        boxes = {detail.id: detail.box for detail in self.robot.history().questions}
        for question in sorted(self.robot.inventory().questions, key=lambda one: one.id):
            truths = self.truths[to_nanoseconds(question.header.stamp)]
            box = np.multiply(boxes[question.id], (tabletop.WIDTH, tabletop.HEIGHT) * 2)
            fits = overlaps(box, list(truths.values()))
            name = list(truths)[fits.argmax()] if fits.max() >= LEAST_OVERLAP else None
            if all(other.id != question.id for other in self.robot.inventory().questions):
                continue  # An earlier answer has settled it.
            if name:
                self.robot.answer(question.id, name)
            else:
                self.robot.ignore(question.id)
            caption = f"What is this? {f'Answered: {name}.' if name else 'Ignored.'}"
            yield Picture(bytes(question.thumbnail.data), caption), name


def tell(out: Path) -> None:
    """Run the nodes, say what happens, and write the report."""
    print(tabletop.ORIGIN)
    nodes = robot_nodes(console=False, overrides=_PARAMETERS)
    with running(nodes, timeout=30.0, log_level="warn") as (robot, camera):
        operator = Operator(robot, camera)
        print(f"\nThe robot looks at a table with {len(TAUGHT)} things on it.", flush=True)
        *_, (view, tracks) = operator.watch(ASKING_FRAMES, TAUGHT, 1, "wood")
        first = Picture(picture_of(view.rgb, tracks), "With nothing taught.")
        asked = list(operator.answer_questions())
        for picture, _ in asked:
            print(f"    {picture.caption}")
        print(f"Then it looks at another table, where there is also a {STRANGER}.", flush=True)
        seen = list(operator.watch(FINDING_FRAMES, tabletop.NAMES, 2, "cloth"))

    taught = list(dict.fromkeys(name for _, name in asked if name))
    found = {name: _frames_with(seen, name, name) for name in TAUGHT}
    unknown = _frames_with(seen, STRANGER, None)
    frames = plural(len(seen), "frame")
    lines = [f"{name}: found in {count} of {frames}." for name, count in found.items()]
    lines.append(f"{STRANGER}: never taught, and seen as unknown in {unknown} of {frames}.")
    print("\n".join(f"    {line}" for line in lines))

    f1 = tally(
        [[Annotation(name, view.boxes[name]) for name in TAUGHT] for view, _ in seen],
        [[Detection(t.label, t.best_label, t.confidence, t.box) for t in ts] for _, ts in seen],
    ).f1
    results = {"questions": len(asked), "objects": taught, "found": found, "f1": f1}
    results |= {"frames": len(operator.truths), "test_frames": len(seen), "unknown": unknown}
    tiles = {"questions": len(asked), "objects taught": len(taught), "F1 elsewhere": percent(f1)}
    last = [Picture(picture_of(view.rgb, tracks)) for view, tracks in (seen[0], seen[-1])]
    sections = [
        Section("Result", [Tiles(tiles), Note(tabletop.ORIGIN)]),
        Section("It asks", [first, *(picture for picture, _ in asked)]),
        Section("It finds them again", [*last, *lines]),
    ]
    summary = f"Objects taught by one answer each: {len(taught)}. F1 on another table: {f1:.0%}."
    write_report(out, "Demo of scenes", summary, sections, results, {"mode": "scene"})
    print(f"\n{summary}")


def _frames_with(
    seen: list[tuple[tabletop.View, list[Track]]], name: str, label: str | None
) -> int:
    """In how many frames the object has a box with this label."""
    return sum(
        overlaps(view.boxes[name], [t.box for t in tracks if t.label == label]).max(initial=0)
        >= LEAST_OVERLAP
        for view, tracks in seen
    )
