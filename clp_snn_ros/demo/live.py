"""A live stream through a robot's nodes, with the console up so that a person can teach."""

import os
import shlex
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from clp_snn_ros.client.frame_sender import FrameSender
from clp_snn_ros.client.robot import Robot, RobotError
from clp_snn_ros.demo.room_camera import PARAMETERS, RoomCamera
from clp_snn_ros.demo.sources import FrameSource
from clp_snn_ros.experiments.data.solids import PosedFrame
from clp_snn_ros.experiments.reports.page import Picture, Section, Table, Tiles, write_report
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.graph import NodeSpec, Overrides, robot_nodes
from clp_snn_ros.launching.processes import Processes
from clp_snn_ros.msg import Detections
from clp_snn_ros.vision.pictures import shrink

MAX_SIDE = 960  # Enough for the console, and for a box drawn around a small object.


@dataclass
class StreamLog:
    frames: int = 0
    predictions: int = 0
    answers: Counter[str] = field(default_factory=Counter)  # Under "", the unknown frames.
    objects: list[Picture] = field(default_factory=list)
    questions: list[Picture] = field(default_factory=list)


@contextmanager
def running(
    nodes: list[NodeSpec], *, timeout: float = 1.0, log_level: str = "info"
) -> Iterator[tuple[Robot, FrameSender]]:
    """The nodes on a private domain, with a client and a camera."""
    before = dict(os.environ)
    with ExitStack() as stack:
        stack.callback(os.environ.update, before)
        stack.callback(os.environ.clear)
        os.environ.update(private_domain())
        graph = stack.enter_context(Processes(nodes, log_level=log_level))
        robot = stack.enter_context(Robot(timeout=timeout))
        camera = stack.enter_context(closing(FrameSender(graph.check)))
        camera.wait_for(set(graph.nodes))
        yield robot, camera


def stream(
    source: FrameSource,
    out: Path,
    port: int | None,
    mode: str = "frame",
    memory: Path | None = None,
) -> None:
    """Run until the source ends or Ctrl-C is pressed, and then write the report."""
    memory = (memory or out / time.strftime("memory-%Y%m%d-%H%M%S.db")).expanduser().absolute()
    settings: Overrides = {
        "*": PARAMETERS["*"] if source.has_poses else {"mode": mode},
        "learner": {"memory": str(memory)},
        "console": {"port": port},
    }
    nodes = robot_nodes(overrides=settings)
    print(source.description)
    print("Teach it in the console, whose address follows. Ctrl-C ends the demo.", flush=True)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    tally = StreamLog()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        robot, camera = stack.enter_context(running(nodes))
        print(f"It runs on this machine alone, with ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}.")
        stack.callback(_take_stock, robot, tally)
        _play(source, camera, tally, mode)
    _report(out, source, tally, memory, mode)


def _play(source: FrameSource, camera: FrameSender, tally: StreamLog, mode: str) -> None:
    """No frame is dropped: on a slow machine, the stream slows down."""
    said, in_room = None, RoomCamera(camera) if source.has_poses else None
    for frame in source.frames:
        due = time.monotonic() + 1 / source.fps
        tally.frames += 1
        if isinstance(frame, PosedFrame):
            names = _names(in_room.show(frame)) if in_room else []
        elif mode == "scene":
            names = _names(camera.show_scene(shrink(frame, MAX_SIDE)))
        else:
            names = [camera.show(shrink(frame, MAX_SIDE)).label]
        tally.predictions += 1
        tally.answers.update(names or [""])
        if names != said:
            print(f"frame {tally.frames}: {', '.join(names) or '(unknown)'}", flush=True)
            said = names
        time.sleep(max(due - time.monotonic(), 0))


def _names(answer: Detections) -> list[str]:
    return sorted({detection.label for detection in answer.detections} - {""})


def _take_stock(robot: Robot, tally: StreamLog) -> None:
    with suppress(RobotError):
        inventory = robot.inventory()
        for question in inventory.questions:
            tally.questions.append(Picture(bytes(question.thumbnail.data), "What is this?"))
        for known in inventory.objects:
            jpeg = robot.picture(known.pictures[-1]) if len(known.pictures) else b""
            tally.objects.append(Picture(jpeg, known.name))


def _report(out: Path, source: FrameSource, tally: StreamLog, memory: Path, mode: str) -> None:
    results = {
        "frames": tally.frames,
        "predictions": tally.predictions,
        "accuracy": None,
        "objects": [picture.caption for picture in tally.objects],
        "questions": len(tally.questions),
        "memory": memory,
    }
    figures = {
        "frames": tally.frames,
        "predictions": tally.predictions,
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
        flags = ["--mode", mode] * (mode != "frame") + ["--memory", str(memory)]
        print(f"To go on with what it learned: clp-snn up {shlex.join(flags)}")
