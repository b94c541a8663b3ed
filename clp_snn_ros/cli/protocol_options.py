"""The options that `bag make` and `experiment` share, so that both draw the same protocol."""

import argparse
from typing import Any

from clp_snn_ros.experiments.data.datasets import LEVELS
from clp_snn_ros.experiments.data.protocol import CLIP_FRAMES, OPENLORIS_TEST_FRAMES, Protocol

_ALL = 2**31 - 1


def add_protocol_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--level",
        choices=LEVELS,
        default="category",
        help="whether cup_01 and cup_02 are one class or two (default: category, one)",
    )
    parser.add_argument(
        "--shots",
        type=_count,
        default=_ALL,
        metavar="N|all",
        help="clips taught for each class; 1 teaches class by class (default: all)",
    )
    parser.add_argument(
        "--open-set", action="store_true", help="teach half of the classes, and test on all"
    )
    parser.add_argument(
        "--frames",
        type=_count,
        default=CLIP_FRAMES,
        metavar="N|all",
        help=f"frames taken from the start of each clip (default: {CLIP_FRAMES})",
    )
    parser.add_argument(
        "--test-frames",
        type=_count,
        metavar="N|all",
        help=f"tested for each class (default: {OPENLORIS_TEST_FRAMES} on OpenLORIS, else all)",
    )


def protocol_from(args: argparse.Namespace) -> Protocol:
    shots = None if args.shots == _ALL else args.shots
    return Protocol(shots, args.open_set, args.frames, args.test_frames)


def describe_protocol(args: argparse.Namespace) -> dict[str, Any]:
    values = {name: getattr(args, name) for name in ("shots", "frames", "test_frames")}
    counts = {name: "all" if n == _ALL else n for name, n in values.items() if n}
    return {"level": args.level, **counts, "open_set": args.open_set}


def seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}")
    return int(text)


def _count(text: str) -> int:
    if text.lower() == "all":
        return _ALL
    if not text.isdecimal() or not 0 < int(text) < _ALL:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number from 1 up nor all")
    return int(text)
