"""A live stream through a robot's nodes, with the console up so that a person can teach."""

import os
import shlex
import signal
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from clp_snn_ros.demo.sources import Source
from clp_snn_ros.experiments.reports.page import Picture, Section, Table, Tiles, write_report
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.processes import Processes
from clp_snn_ros.ros.client import Robot, RobotError
from clp_snn_ros.ros.frame_sender import FrameSender
from clp_snn_ros.vision.pictures import shrink

MAX_SIDE = 960  # Enough for the console, and for a box drawn around a small object.


@dataclass
class Tally:
    frames: int = 0
    answers: Counter[str] = field(default_factory=Counter)  # Under "", the unknown frames.
    objects: list[Picture] = field(default_factory=list)
    questions: list[Picture] = field(default_factory=list)


def stream(source: Source, out: Path, port: int | None) -> None:
    """Run until the source ends or Ctrl-C is pressed, and then write the report."""
    os.environ.update(private_domain())
    memory = out.absolute() / time.strftime("memory-%Y%m%d-%H%M%S.db")
    nodes = robot_nodes(overrides={"learner": {"memory": str(memory)}, "console": {"port": port}})
    print(source.description)
    print(f"It runs on this machine alone, with ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}.")
    print("Teach it in the console, whose address follows. Ctrl-C ends the demo.", flush=True)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    tally = Tally()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        graph = stack.enter_context(Processes(nodes))
        robot = stack.enter_context(Robot(timeout=1.0))
        camera = stack.enter_context(closing(FrameSender(graph.check)))
        camera.wait_for(set(graph.nodes))
        stack.callback(_take_stock, robot, tally)
        _play(source, camera, tally)
    _report(out, source, tally, memory)


def _play(source: Source, camera: FrameSender, tally: Tally) -> None:
    """No frame is dropped: on a slow machine, the stream slows down."""
    said = None
    for rgb in source.frames:
        due = time.monotonic() + 1 / source.fps
        tally.frames += 1
        name = camera.show(shrink(rgb, MAX_SIDE)).label
        tally.answers[name] += 1
        if name != said:
            print(f"frame {tally.frames}: {name or '(unknown)'}", flush=True)
            said = name
        time.sleep(max(due - time.monotonic(), 0))


def _take_stock(robot: Robot, tally: Tally) -> None:
    with suppress(RobotError):
        inventory = robot.inventory()
        for question in inventory.questions:
            tally.questions.append(Picture(bytes(question.thumbnail.data), "What is this?"))
        for known in inventory.objects:
            jpeg = robot.picture(known.pictures[-1]) if len(known.pictures) else b""
            tally.objects.append(Picture(jpeg, known.name))


def _report(out: Path, source: Source, tally: Tally, memory: Path) -> None:
    results = {
        "frames": tally.frames,
        "predictions": tally.answers.total(),
        "accuracy": None,
        "objects": [picture.caption for picture in tally.objects],
        "questions": len(tally.questions),
        "memory": memory,
    }
    figures = {
        "frames": tally.frames,
        "predictions": tally.answers.total(),
        "objects taught": len(tally.objects),
        "open questions": len(tally.questions),
    }
    answers = [(name or "(unknown)", count) for name, count in tally.answers.most_common()]
    no_labels = "A live stream has no labels, so there is no accuracy."
    sections = [
        Section("Result", [Tiles(figures), no_labels, Table(("Answer", "Frames"), answers)]),
        Section("What it was taught", [*tally.objects] or ["Nothing."]),
        Section("What it still asks about", [*tally.questions] or ["Nothing."]),
    ]
    write_report(out, "Live demo", source.description, sections, results, {"fps": source.fps})
    print("\n" + ", ".join(f"{name}: {value}" for name, value in figures.items()).capitalize())
    if tally.objects:
        print(f"To go on with what it learned: clp-snn up --memory {shlex.quote(str(memory))}")
