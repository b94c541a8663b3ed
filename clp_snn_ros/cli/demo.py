"""`clp-snn demo`: watch it learn, on sample photographs or on your own objects."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from clp_snn_ros.bags.writer import Shot, write_bag
from clp_snn_ros.cli.bag import shots_of, write_scenes
from clp_snn_ros.cli.options import add_mode, add_setting
from clp_snn_ros.cli.replay import outcome, replay
from clp_snn_ros.demo import sample_photos, sources, story
from clp_snn_ros.experiments.data.datasets import read_clips
from clp_snn_ros.experiments.data.protocol import Protocol
from clp_snn_ros.ros.settings import ConsoleSettings
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.settings import SettingError
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.wording import plural


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mode(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--clips",
        type=Path,
        metavar="DIR",
        help="Learn from a folder of pictures for each object; in scene mode, a COCO or YOLO set.",
    )
    source.add_argument(
        "--video", type=Path, metavar="FILE", help="Stream a video, and teach in the console."
    )
    source.add_argument(
        "--camera", type=int, metavar="N", help="Stream /dev/videoN, and teach in the console."
    )
    source.add_argument(
        "--places", action="store_true", help="Drive through a drawn room, and map its things."
    )
    parser.add_argument(
        "--console", action="store_true", help="Stream in a loop and teach by hand, until Ctrl-C."
    )
    parser.add_argument(
        "--memory",
        type=Path,
        metavar="FILE",
        help="While streaming, start from this file and learn into it. Default: a new one in DIR.",
    )
    add_setting(parser, ConsoleSettings, "port", "N")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/demo"),
        metavar="DIR",
        help="Report's folder. Default: %(default)s.",
    )


def run(args: argparse.Namespace) -> None:
    if args.places and args.mode == "frame":
        raise SettingError("--places needs scene mode. Leave out --mode.")
    scenes = args.mode == "scene" or args.places
    if args.console or args.video or args.camera is not None:
        source = _live_source(args)
        _prepare(args.out, scenes)
        from clp_snn_ros.demo.live import stream  # Needs ROS, so the input is checked first.

        stream(source, args.out, args.port, "scene" if scenes else "frame", args.memory)
    elif args.memory:
        raise SettingError("--memory is for a stream. Add --console, --video or --camera.")
    elif args.places:
        _prepare(args.out, scenes)
        from clp_snn_ros.demo import places_story

        places_story.tell(args.out)
        print("To teach it and ask it yourself: clp-snn demo --places --console")
    elif scenes and args.clips:
        _replay_set(args.clips, args.out)
    elif scenes:
        _prepare(args.out, scenes)
        from clp_snn_ros.demo.scene_story import tell

        tell(args.out)
        print("To teach it yourself: clp-snn demo --mode scene --console, or --camera 0")
        print("To ask it where a thing is: clp-snn demo --places")
    elif args.clips:
        dataset = read_clips(args.clips, "object")
        dataset.check_comparable()
        schedule = Protocol().schedule(dataset, seed=0)
        origin = " ".join(
            [f"The pictures come from {args.clips}.", dataset.summary(), *dataset.notes]
        )
        _teach_and_test(shots_of(schedule), schedule.unit, origin, args.out)
    else:
        _teach_and_test(sample_photos.shots(), "class", sample_photos.ORIGIN, args.out)
    print(f"Report: {args.out / 'report.html'}")


def _live_source(args: argparse.Namespace) -> sources.FrameSource:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "0")  # Its remarks would bury our message.
    if args.places:
        return sources.from_room()
    if args.video:
        return sources.from_video(args.video, loop=args.console)
    if args.camera is not None:
        return sources.from_camera(args.camera)
    if args.clips:
        dataset = read_clips(args.clips, "object")
        return sources.from_clips([*dataset.train, *dataset.test], args.clips)
    return sources.from_tabletop() if args.mode == "scene" else sources.from_samples()


def _prepare(out: Path, scenes: bool = False) -> None:
    out.mkdir(parents=True, exist_ok=True)
    # A first download shows its progress here, and not among the nodes' logs.
    (Detector if scenes else Backbone)()


def _replay_set(path: Path, out: Path) -> None:
    with TemporaryDirectory(prefix="clp-snn-demo-") as scratch:
        write_scenes(path, bag := Path(scratch, "demo"))
        _prepare(out, scenes=True)
        print(outcome(replay(bag, out)))


def _teach_and_test(shots: Iterable[Shot], unit: str, origin: str, out: Path) -> None:
    print(origin, flush=True)
    _prepare(out)
    with TemporaryDirectory(prefix="clp-snn-demo-") as scratch:
        bag = Path(scratch, "demo")
        count = write_bag(bag, shots, {"step": unit})
        print(f"Playing a bag of {plural(count, 'frame')} through the ROS 2 nodes.\n", flush=True)
        report = replay(bag, out)
        stories = story.read_stories(out / "predictions.csv")
        story.write_page(out, bag, stories, report, origin)
    for warning in report["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"{story.tell(stories)}\n\n{story.conclusion(report)}")
    print("To teach it yourself: clp-snn demo --console, or clp-snn demo --camera 0")
