"""`clp-snn experiment`: the paper's protocol on a data set, beside the baselines."""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from clp_snn_ros.cli.protocol_options import (
    add_protocol_options,
    describe_protocol,
    protocol_from,
    seed,
)
from clp_snn_ros.errors import suggest
from clp_snn_ros.experiments.comparison import compare
from clp_snn_ros.experiments.data.datasets import DatasetError, read_clips
from clp_snn_ros.experiments.data.feature_cache import copies, extract
from clp_snn_ros.experiments.data.feature_files import FeatureFiles
from clp_snn_ros.experiments.methods import DEFAULT_METHODS, METHODS
from clp_snn_ros.experiments.reports.comparison_page import write_comparison
from clp_snn_ros.experiments.reports.page import Table
from clp_snn_ros.experiments.trial import FrameArrays
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.vision.backbone import PRECISIONS, Backbone

_SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class _LoadedData:
    streams: dict[int, Callable[[], FrameArrays[Any]]]  # By seed.
    settings: dict[str, Any]
    notes: Sequence[str] = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="CLIPS|FEATURES", help="a folder of clips or of feature files")
    add("--out", type=Path, required=True, metavar="DIR", help="where the report goes")
    add_protocol_options(parser)
    add("--seeds", type=seed, nargs="+", metavar="S", help="(default: 0 1 2, or the files' own)")
    on_request = ", ".join(name for name in METHODS if name not in DEFAULT_METHODS)
    add(
        "--methods",
        type=_method,
        nargs="+",
        default=DEFAULT_METHODS,
        metavar="M",
        help=f"any of {', '.join(METHODS)} (default: all but {on_request})",
    )
    add("--backbone", metavar="NAME", help="a name, or a local model (default: dinov2_small)")
    add("--weights", metavar="PATH", help="local weights for the named backbone")
    add("--precision", choices=PRECISIONS, default="auto", help="of the backbone (default: auto)")
    add("--threshold", type=float, metavar="T", help="of novelty (default: the backbone's)")
    add(
        "--capacity",
        type=int,
        default=LearnerSettings.capacity,
        metavar="N",
        help="most prototypes (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    chosen = {} if args.threshold is None else {"threshold": args.threshold}
    LearnerSettings(capacity=args.capacity, **chosen)  # Refuse a bad one before the long work.
    files = FeatureFiles.find(args.data, protocol_from(args).shots)
    source = _from_files(files, args) if files else _from_clips(args)
    args.out.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=args.out).close()

    settings = {
        "data": str(args.data.resolve()),
        **describe_protocol(args),
        "seeds": list(source.streams),
        **source.settings | chosen,
        "capacity": args.capacity,
    }
    methods = list(dict.fromkeys(args.methods))
    comparison = compare(source.streams, methods, settings["threshold"], args.capacity)
    for note in comparison.notes:
        print(note, file=sys.stderr)
    comparison.notes[:0] = source.notes
    table = write_comparison(args.out, comparison, settings)
    print(_as_text(table), f"\nThe report is {args.out / 'report.html'}", sep="\n")


def _from_clips(args: argparse.Namespace) -> _LoadedData:
    dataset = read_clips(args.data, args.level)
    print(dataset.summary(), *dataset.notes, sep="\n", file=sys.stderr)
    dataset.check_comparable()
    schedules = {s: protocol_from(args).schedule(dataset, s) for s in args.seeds or _SEEDS}
    notes = list(dataset.notes)
    first = next(iter(schedules.values()))
    taught = (file for schedule in schedules.values() for file, _, _ in schedule.training_frames())
    if leaked := copies((file for file, _ in first.test_frames()), taught):
        notes.append(
            f"Copies of taught pictures among the tests, which flatter accuracy: {len(leaked):,}, "
            f"such as {leaked[0]}."
        )
        print(notes[-1], file=sys.stderr)
    # One thread for each frame, and a frame for each core, extracts fastest.
    names = [args.backbone] if args.backbone else []
    backbone = Backbone(*names, weights=args.weights, precision=args.precision, threads=1)
    features = partial(extract, backbone=backbone)
    settings = {
        "found": dataset.summary(),
        "backbone": backbone.name,
        "backbone_identity": backbone.identity,
        "precision": backbone.precision,
        "threshold": backbone.threshold,
    }
    return _LoadedData(
        {s: partial(FrameArrays, schedule, features) for s, schedule in schedules.items()},
        settings,
        notes,
    )


def _from_files(files: FeatureFiles, args: argparse.Namespace) -> _LoadedData:
    if args.level != "category" or args.backbone or args.weights:
        raise DatasetError(
            f"{args.data} holds features with category labels. For another level or backbone, "
            "name the folder of images instead."
        )

    def load(seed: int) -> FrameArrays[int]:
        dataset, features = files.read(seed)
        dataset.check_comparable()
        return FrameArrays(protocol_from(args).schedule(dataset, seed), lambda rows: features[rows])

    if missing := set(args.seeds or ()) - set(files.training):
        seeds = " ".join(map(str, files.training))
        raise DatasetError(f"No training file has the seed {min(missing)}. Use --seeds {seeds}.")
    settings = {"backbone": "the files given", "threshold": LearnerSettings.threshold}
    return _LoadedData({s: partial(load, s) for s in args.seeds or files.training}, settings)


def _method(name: str) -> str:
    if name not in METHODS:
        raise argparse.ArgumentTypeError(f"There is no method {name!r}. {suggest(name, METHODS)}")
    return name


def _as_text(table: Table) -> str:
    rows = [list(map(str, row)) for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<" * table.text_columns + ">" * (len(widths) - table.text_columns)
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return "\n".join(layout.format(*row) for row in rows)
