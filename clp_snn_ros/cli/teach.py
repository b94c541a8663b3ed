"""`clp-snn teach`: name what a running robot is looking at, or answer one of its questions."""

import argparse

from tqdm import tqdm

from clp_snn_ros.cli.options import add_namespace
from clp_snn_ros.client.robot import Robot, RobotError
from clp_snn_ros.learning.names import clean_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="The object's name.")
    how = parser.add_mutually_exclusive_group()
    how.add_argument(
        "--seconds",
        type=float,
        default=0.0,
        help="How long to watch. Default: the supervisor's teach_duration.",
    )
    how.add_argument("--once", action="store_true", help="Learn from the newest frame alone.")
    how.add_argument(
        "--question", type=int, metavar="ID", help="Answer this open question instead of watching."
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--box",
        type=float,
        nargs=4,
        metavar=("LEFT", "TOP", "RIGHT", "BOTTOM"),
        help="The object is in this box, in pixels. In scene mode the box follows it.",
    )
    which.add_argument(
        "--point",
        type=float,
        nargs=2,
        metavar=("X", "Y"),
        help="Scene mode: the object is at this point, in pixels.",
    )
    which.add_argument(
        "--track", type=int, default=0, metavar="ID", help="Scene mode: the object on this track."
    )
    parser.add_argument("--camera", default="", help="Full name of the extractor, if several run.")
    add_namespace(parser)


def run(args: argparse.Namespace) -> None:
    name = clean_name(args.name)
    if args.question is not None and (args.box or args.point or args.track):
        raise RobotError("A question has its own object. Leave out --box, --point and --track.")
    if not 0 <= (args.question or 0) < 2**64:
        raise RobotError(f"There is no question {args.question}. See `clp-snn memory list`.")
    with Robot(args.namespace) as robot:
        if args.question is not None:
            reply = robot.answer(args.question, name)
        else:
            with tqdm(
                total=1.0, bar_format="Watching |{bar:30}|", leave=False, disable=None
            ) as bar:
                reply = robot.teach_object(
                    name,
                    None if args.once else args.seconds,
                    box=args.box,
                    point=args.point,
                    track_id=args.track,
                    camera=args.camera,
                    on_progress=lambda progress, _: bar.update(progress - bar.n),
                )
    print(reply)
