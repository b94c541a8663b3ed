"""`clp-snn bag make`: one draw of the paper's protocol, as a bag."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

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
from clp_snn_ros.vision.decoding import read_image


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "write training frames in the protocol's order, and then the test frames, marked"
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    make = actions.add_parser("make", help=summary, description=summary)
    make.add_argument(
        "clips", type=Path, metavar="CLIPS", help="OpenLORIS-Object's layout, or a folder per class"
    )
    make.add_argument("bag", type=Path, metavar="BAG", help="the folder to make")
    add_protocol_options(make)
    make.add_argument(
        "--seed", type=seed, default=0, metavar="S", help="draws classes and clips (default: 0)"
    )


def run(args: argparse.Namespace) -> None:
    dataset = read_clips(args.clips, args.level)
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


def shots_of(schedule: Schedule[Path]) -> Iterator[Shot]:
    """The training frames in order, and then each test frame once."""
    for file, label, step in schedule.training_frames():
        yield Shot(_checked(file), label, test=False, step=step)
    for file, label in schedule.test_frames():
        yield Shot(_checked(file), label, test=True, step=len(schedule.steps) - 1)


def _checked(file: Path) -> bytes:
    """A damaged image is refused here, where the message can name its file."""
    read_image(file)
    return file.read_bytes()
