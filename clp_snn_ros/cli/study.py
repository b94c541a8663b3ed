"""`clp-snn study`: one of the supplementary studies, as a report."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from clp_snn_ros.cli.options import add_setting
from clp_snn_ros.experiments.data.datasets import read_clips
from clp_snn_ros.experiments.data.feature_cache import extract
from clp_snn_ros.experiments.data.protocol import Protocol, Schedule
from clp_snn_ros.experiments.reports.page import write_report
from clp_snn_ros.experiments.studies import Study, convergence, raster, sparsity
from clp_snn_ros.installation.extras import has_torch
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.vision.backbone import Backbone

_SUMMARIES = {
    "scenes": "How well taught objects are found in rooms, on a COCO or YOLO set.",
    "rooms": "How well names hold in several rooms, and what each part adds.",
    "film": "Tracking, questions and positions on a film.",
    "readiness": "Whether the check foretells which objects will be named right.",
    "places": "The map of objects, with things staged in a walk that has depth and poses.",
    "convergence": "How the local rule converges, in float and int8, over dimension and spread.",
    "sparsity": "What input sparsity and the learning interval save, in counted operations.",
    "raster": "Every spike of one novel and one known sample.",
    "open-world": "How well look-alikes are told apart, and untaught objects called unknown.",
    "questions": "How many questions unknown objects raise, and how many are wrongly merged.",
}
# These need photographs, and the module named writes its own report.
_ON_CLIPS = {"open-world": "open_world", "questions": "questions"}
_ON_ROOMS = ("scenes", "film")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="study", metavar="STUDY", required=True)
    studies = {n: choices.add_parser(n, help=s, description=s) for n, s in _SUMMARIES.items()}
    for name, study in studies.items():
        study.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="Report's folder."
        )
        if name in _ON_ROOMS:
            study.add_argument("set", type=Path, metavar="SET", help="Labelled photographs.")
            study.add_argument(
                "--split", default="test", metavar="NAME", help="To test on. Default: %(default)s."
            )
        if name in (*_ON_ROOMS, "rooms", "readiness", "sparsity", "places"):
            continue
        optional: dict[str, Any] = {} if name in _ON_CLIPS else {"nargs": "?"}
        study.add_argument("clips", type=Path, metavar="CLIPS", help="Photographs.", **optional)
        study.add_argument(
            "--backbone", default="dinov2_small", metavar="NAME", help="Default: %(default)s."
        )
    for setting in ("rule", "inhibition"):
        add_setting(studies["raster"], LearnerSettings, setting, "NAME")
    studies["places"].add_argument("walk", type=Path, metavar="WALK", help="The walk's folder.")
    studies["places"].add_argument(
        "--seeds", type=int, default=1, choices=range(1, 101), metavar="N", help="Stagings to try."
    )
    studies["film"].add_argument(
        "--fps", type=float, default=15.0, help="Frames a second in the set's folder video."
    )
    for name in ("readiness", "rooms"):
        studies[name].add_argument("sets", type=Path, nargs="+", metavar="SET")
    studies["rooms"].add_argument("--no-ablation", action="store_true", help="Only the figures.")
    add_setting(studies["rooms"], LearnerSettings, "backend", "NAME")
    _add_scene_arguments(studies["scenes"])


def _add_scene_arguments(study: argparse.ArgumentParser) -> None:
    study.add_argument(
        "--elsewhere",
        type=Path,
        nargs="*",
        metavar="DIR",
        help="Pictures of a room without the objects, in which any name is a false alarm. "
        "Default: each unlabelled film beside the set.",
    )
    study.add_argument(
        "--more", type=Path, metavar="SET", help="A set with up to 100 objects to teach afterwards."
    )
    study.add_argument("--no-baseline", action="store_true", help="Leave out DETR, and so torch.")
    add_setting(study, LearnerSettings, "backend", "NAME")


def run(args: argparse.Namespace) -> None:
    if args.study == "scenes":
        print(_scenes(args))
    elif args.study == "rooms":
        from clp_snn_ros.experiments.studies import rooms

        backend = {"backend": args.backend} if args.backend else {}
        print(rooms.run(args.sets, args.out, ablation=not args.no_ablation, **backend))
    elif args.study == "film":
        from clp_snn_ros.experiments.studies import film

        print(film.run(args.set, args.out, fps=args.fps, split=args.split))
    elif args.study == "readiness":
        from clp_snn_ros.experiments.studies import forecasts

        print(forecasts.run(args.sets, args.out))
    elif args.study == "places":
        from clp_snn_ros.experiments.studies import places

        print(places.run(args.walk, args.out, seeds=args.seeds))
    elif args.study in _ON_CLIPS:
        module = import_module(f"clp_snn_ros.experiments.studies.{_ON_CLIPS[args.study]}")
        print(module.run(args.clips, args.out, backbone=args.backbone))
    else:
        runs = {"convergence": _convergence, "sparsity": _sparsity, "raster": _raster}
        (section, results), settings = runs[args.study](args)
        title = f"Study: {args.study}"
        summary = _SUMMARIES[args.study]
        write_report(args.out, title, summary, [section], {args.study: results}, settings)
    print(f"Report: {args.out / 'report.html'}")


def _scenes(args: argparse.Namespace) -> str:
    from clp_snn_ros.experiments.studies import scenes

    baseline = not args.no_baseline and has_torch()
    if not (baseline or args.no_baseline):
        print("The baseline is left out, as it needs the extra [torch].", file=sys.stderr)
    return scenes.run(
        args.set,
        args.out,
        split=args.split,
        elsewhere=scenes.unlabelled_rooms(args.set) if args.elsewhere is None else args.elsewhere,
        more=args.more,
        baseline=baseline,
        **({"backend": args.backend} if args.backend else {}),
    )


def _convergence(args: argparse.Namespace) -> tuple[Study, dict[str, Any]]:
    settings: dict[str, Any] = {"seeds": convergence.SEEDS}
    if not args.clips:
        return convergence.study(), settings
    schedule = _schedule(args.clips)
    name = schedule.classes[0]
    frames = [frame for frame, label, _ in schedule.training_frames() if label == name]
    features, _ = _features(frames[: convergence.STEPS + 1], args.backbone)
    settings |= {"data": args.clips, "class": name, "backbone": args.backbone}
    return convergence.study(features), settings


def _sparsity(_: argparse.Namespace) -> tuple[Study, dict[str, Any]]:
    return sparsity.study(), {"dim": sparsity.DIM, "prototypes": sparsity.PROTOTYPES}


def _raster(args: argparse.Namespace) -> tuple[Study, dict[str, Any]]:
    settings = {name: vars(args)[name] for name in ("rule", "inhibition") if vars(args)[name]}
    LearnerSettings(**settings)  # Refuse a bad one before the long work.
    lessons, source = raster.synthetic_lessons(), {"data": "synthetic"}
    if args.clips:
        start = islice(_schedule(args.clips).training_frames(), raster.MOST_SAMPLES)
        frames, labels, _ = zip(*start, strict=True)
        features, settings["threshold"] = _features(frames, args.backbone)
        lessons = list(zip(features, labels, strict=True))
        source = {"data": args.clips, "backbone": args.backbone}
    return raster.study(lessons, **settings), source | settings


def _schedule(clips: Path) -> Schedule[Path]:
    found = read_clips(clips, "object")
    print(found.summary())
    return Protocol().schedule(found, seed=0)


def _features(frames: Sequence[Path], backbone_name: str) -> tuple[Floats, float]:
    """The frames' features, and the novelty threshold that suits them."""
    backbone = Backbone(backbone_name, threads=1)
    return extract(frames, backbone), backbone.threshold
