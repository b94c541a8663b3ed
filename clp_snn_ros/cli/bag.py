"""`clp-snn bag make`: one draw of the paper's protocol, or the scene study's, as a bag."""

import argparse
import math
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from tqdm import tqdm

from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.cli.protocol_options import (
    add_protocol_options,
    describe_protocol,
    protocol_from,
    seed,
)
from clp_snn_ros.experiments.data.datasets import read_clips
from clp_snn_ros.experiments.data.protocol import Schedule
from clp_snn_ros.experiments.detection import lessons_of, teaching_and_tests, true_boxes
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.sets import Photograph, has_boxes
from clp_snn_ros.vision.decoding import MAX_PIXELS, read_image
from clp_snn_ros.vision.picture_files import portable
from clp_snn_ros.vision.pictures import Pixels, shrink, to_jpeg
from clp_snn_ros.wording import plural


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "write training frames in the protocol's order, and then the test frames, marked"
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    make = actions.add_parser("make", help=summary, description=summary)
    make.add_argument(
        "clips",
        type=Path,
        metavar="CLIPS",
        help="OpenLORIS-Object's layout, a folder per class, or a COCO or YOLO set",
    )
    make.add_argument("bag", type=Path, metavar="BAG", help="the folder to make")
    add_protocol_options(make)
    make.add_argument(
        "--seed", type=seed, default=0, metavar="S", help="draws classes and clips (default: 0)"
    )
    make.add_argument(
        "--split", default="test", help="of a COCO or YOLO set, to test on (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    if has_boxes(args.clips):
        print(write_scenes(args.clips, args.bag, args.split))
        return
    dataset = read_clips(args.clips, args.level)
    print(dataset.summary())
    schedule = protocol_from(args).schedule(dataset, args.seed)
    for note in dataset.notes:
        print(note, file=sys.stderr)
    training = sum(len(clip.frames) for step in schedule.steps for clip in step)
    test = sum(len(clip.frames) for clip in schedule.test)
    protocol = {**describe_protocol(args), "seed": args.seed, "step": schedule.unit}
    with tqdm(shots_of(schedule), "Writing", training + test, unit="frame", delay=2) as shots:
        write_bag(args.bag, shots, protocol)
    print(
        f"Wrote {args.bag}: {training:,} training frames of {len(schedule.classes):,} classes, "
        f"and {test:,} test frames."
    )


def write_scenes(path: Path, bag: Path, split: str = "test") -> str:
    """The lessons of the scene study, one box for each frame, and then its test pictures."""
    teaching, tests = teaching_and_tests(path, split)
    for sentence in dict.fromkeys([*teaching.summary(), *tests.summary()]):
        print(sentence, file=sys.stderr)
    lessons = lessons_of(teaching)
    steps = {name: step for step, name in enumerate(dict.fromkeys(one.name for one in lessons))}
    shots = chain(
        (_scene(picture, [(name, box)], False, steps[name]) for picture, name, box in lessons),
        (_scene(one, true_boxes(one.objects), True, len(steps) - 1) for one in tests.photographs),
    )
    count = len(lessons) + len(tests.photographs)
    with tqdm(shots, "Writing", count, unit="frame", delay=2) as counted:
        write_bag(bag, counted, {"mode": "scene", "split": split, "step": "object"}, fps=1.0)
    return (
        f"Wrote {bag}: {len(lessons):,} boxes of {plural(len(steps), 'object')} to teach, "
        f"and {plural(len(tests.photographs), 'test frame')}."
    )


def shots_of(schedule: Schedule[Path]) -> Iterator[Shot]:
    """The training frames in order, and then each test frame once."""
    for file, label, step in schedule.training_frames():
        yield Shot(_checked(file), label, test=False, step=step)
    for file, label in schedule.test_frames():
        yield Shot(_checked(file), label, test=True, step=len(schedule.steps) - 1)


def _checked(file: Path) -> bytes | Pixels:
    """A damaged image is refused here, where the message can name its file."""
    return _playable(read_image(file), file.read_bytes())[0]


def _scene(picture: Photograph, boxes: list[tuple[str, Box]], test: bool, step: int) -> Shot:
    image, scale = _playable(picture.read(), picture.contents())
    scaled = [(name, as_box(np.multiply(box, scale))) for name, box in boxes]
    return Shot(image, test=test, step=step, boxes=scaled)


def _playable(rgb: Pixels, contents: bytes) -> tuple[bytes | Pixels, float]:
    """The file, or its pixels if a ROS tool would show it otherwise; and their scale."""
    height, width = rgb.shape[:2]
    if height * width > MAX_PIXELS:
        small = shrink(rgb, int(max(height, width) * math.sqrt(MAX_PIXELS / height / width)) - 1)
        return to_jpeg(small, quality=95), len(small) / height
    return contents if portable(contents)[0] is contents else rgb, 1.0
