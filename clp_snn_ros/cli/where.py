"""`clp-snn where`: ask a running robot where it has seen a thing."""

import argparse

from clp_snn_ros.cli.options import add_namespace
from clp_snn_ros.client.place_calls import in_words
from clp_snn_ros.client.robot import Robot, RobotError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", default="", metavar="NAME", help="An object or a group. Default: all."
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--gone", action="store_true", help="Add where it was, and has been missed.")
    what.add_argument("--remove", type=int, metavar="ID", help="Take this place off the map.")
    what.add_argument("--clear", action="store_true", help="Take all places off, after a new map.")
    add_namespace(parser)


def run(args: argparse.Namespace) -> int:
    """The status is 1 if the robot knows of no place."""
    if args.name and (args.clear or args.remove is not None):
        raise RobotError("--remove and --clear take no name. Give --remove a place's id.")
    with Robot(args.namespace) as robot:
        if args.clear or args.remove is not None:
            print(robot.clear_places() if args.clear else robot.remove_place(args.remove))
            return 0
        answer = robot.places(args.name, gone=True)
    there = [place for place in answer.places if not place.gone]
    if not there:
        print(f"No place is known{f' for {args.name}' if args.name else ''}.")
    for place in answer.places if args.gone or not there else there:
        print(in_words(place, answer))
    return 0 if there else 1
