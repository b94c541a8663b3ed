"""The actions of `clp-snn memory` that are about pictures: teach, redraw, export, rebuild."""

import argparse
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from clp_snn_ros.cli.memory_target import changing, copy_of, stored_settings, target
from clp_snn_ros.cli.options import add_mode, add_setting
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.storage.file import load_state
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.settings import SettingError

if TYPE_CHECKING:  # The other actions start faster without the backbones.
    from clp_snn_ros.teaching.describing import FeatureSettings

_FEATURES = ("mode", "backbone", "weights", "precision")
_EDGES = ("left", "top", "right", "bottom")


def add_actions(action: Callable[..., argparse.ArgumentParser]) -> None:
    teach = action(
        "teach", "teach from photographs: a folder for each name, or a labelled set", "set"
    )
    teach.add_argument("--name", help="Every picture in SET shows this one object.")
    teach.add_argument(
        "--groups", action="store_true", help="Read drinks/cola/ as cola, in the group drinks."
    )
    teach.add_argument("--split", help="The part of the set to teach. Default: train, if any.")
    teach.add_argument(
        "--most", type=int, metavar="N", help="Most examples of each name. 0: all. Default: 100."
    )
    teach.add_argument("--camera", default="", help="The extractor to use, if there are several.")
    add_features(teach)
    teach.set_defaults(handle=_teach)

    redraw = action("redraw", "give a lesson another box in its picture")
    redraw.epilog = "The edges are pixels of what `memory picture` saves, or shares from 0 to 1."
    redraw.add_argument("lesson", type=int, metavar="LESSON")
    for edge in _EDGES:
        redraw.add_argument(edge, type=float, metavar=edge.upper())
    redraw.add_argument("--camera", default="", help="The extractor to use, if there are several.")
    add_features(redraw, ("weights", "precision"))
    redraw.set_defaults(handle=_redraw)

    summary = "write the lessons' pictures and boxes as a COCO set, to a folder or a .zip"
    export = action("export-coco", summary, "out")
    export.add_argument("--no-outlines", action="store_true", help="Only boxes, which is quicker.")
    add_features(export, ("weights", "precision"))
    export.set_defaults(handle=_export)

    summary = "teach a new file from the kept pictures, for another backbone or mode"
    rebuild = action("rebuild", summary, "new_file")
    add_features(rebuild)
    rebuild.set_defaults(handle=_rebuild)


def add_features(parser: argparse.ArgumentParser, names: Sequence[str] = _FEATURES) -> None:
    group = parser.add_argument_group("features", "Left out, they are those of the memory.")
    if "mode" in names:
        add_mode(group)  # type: ignore[arg-type]
    for name, metavar in (("backbone", "NAME"), ("weights", "PATH"), ("precision", "P")):
        if name in names:
            add_setting(group, ExtractorSettings, name, metavar)  # type: ignore[arg-type]


def _teach(args: argparse.Namespace) -> None:
    from clp_snn_ros.sets.labelled import abridge
    from clp_snn_ros.sets.regrouping import with_folders_as_groups
    from clp_snn_ros.teaching import photographs

    path = Path(args.set).expanduser()
    found = photographs.read_lessons(path, args.split, args.name, groups=args.groups)
    print(*found.summary(), sep="\n")
    grouped = None if args.groups or args.name else with_folders_as_groups(found)
    if grouped and (path.is_dir() or grouped.names != found.names):
        print(
            f"With --groups, the objects would be {abridge(list(grouped.names))}, in the groups "
            f"{abridge(list(grouped.groups))}."
        )
    most = photographs.MOST_EXAMPLES if args.most is None else args.most
    with target(args, create=True) as where, progress("Teaching") as show:
        if isinstance(where, Path):
            is_new = not (where.exists() and where.stat().st_size)
            describer = features_for(args, "" if is_new else load_state(where).backbone).open()
            settings = LearnerSettings(threshold=describer.threshold)
            memory = Memory(where, settings if is_new else stored_settings(where))
            with closing(memory), _interruptible() as cancel:
                report = photographs.teach_memory(
                    memory, describer, found, most=most, on_progress=show, cancel=cancel
                )
        else:
            if given := [name for name in _FEATURES if getattr(args, name)]:
                raise SettingError(
                    f"A running robot uses its own {given[0]}. Leave out --{given[0]}, or name a "
                    "file with --memory."
                )
            with _interruptible() as cancel:
                report = photographs.teach_robot(
                    where, found, most=most, camera=args.camera, on_progress=show, cancel=cancel
                )
    if report.cancelled:
        print(*report.summary(), sep="\n")
        raise KeyboardInterrupt
    if not (report.lessons or report.repeated):
        raise TeachingError(" ".join(report.summary()))
    print(*report.summary(), sep="\n")


def _redraw(args: argparse.Namespace) -> None:
    from clp_snn_ros.memory.lesson_pictures import in_pixels
    from clp_snn_ros.scene.boxes import as_box
    from clp_snn_ros.vision.decoding import decode_file

    with target(args) as where, changing(where) as memory:
        found = memory.details(args.lesson)
        if not (picture := found and memory.picture(found[0].picture)):
            raise TeachingError(f"There is no lesson {args.lesson} with a picture.")
        height, width = decode_file(picture).shape[:2]
        box = [getattr(args, edge) for edge in _EDGES]
        if max(box) > 1:
            box = [edge / side for edge, side in zip(box, (width, height) * 2, strict=True)]
        if not (0 <= box[0] < box[2] <= 1 and 0 <= box[1] < box[3] <= 1):
            raise TeachingError(
                f"The box must be left, top, right and bottom within the lesson's picture, which "
                f"is {width}x{height}. To see it: clp-snn memory picture {args.lesson} FILE"
            )
        if isinstance(memory, Memory):
            describer = features_for(args, memory.backbone).open()
            memory.expect(describer.dim, describer.identity)
            rgb, pixels = in_pixels(picture, box)
            example = describer.study(rgb, as_box(pixels))
            number = memory.redraw(args.lesson, example.views, box, cue=example.cue)
        else:
            number = memory.redraw(args.lesson, box, camera=args.camera)
    print(f"Done: lesson {number} takes the place of lesson {args.lesson}.")


def _export(args: argparse.Namespace) -> None:
    from clp_snn_ros.teaching.labels import export_coco

    with snapshot(args) as memory:
        features = None if args.no_outlines else features_for(args, memory.backbone)
        print(*export_coco(memory, Path(args.out).expanduser(), features), sep="\n")


def _rebuild(args: argparse.Namespace) -> None:
    from clp_snn_ros.teaching.rebuilding import check_new, rebuild

    check_new(path := Path(args.new_file).expanduser())
    with snapshot(args) as memory, progress("Rebuilding") as show:
        features = features_for(args, memory.backbone)._replace(identity="")
        sentences = rebuild(memory, features.open(), path, show)
    flags = ["--memory", str(path), "--mode", features.mode, "--backbone", features.backbone]
    weights = f", with the parameter weights set to {features.weights}" if features.weights else ""
    print(*sentences, sep="\n")
    print(f"To use it: clp-snn up {shlex.join(flags)}{weights}")


def features_for(args: argparse.Namespace, identity: str) -> "FeatureSettings":
    """The flags that were given, and otherwise what a memory of this identity was taught with."""
    from clp_snn_ros.teaching.describing import FeatureSettings

    given = {name: value for name in _FEATURES if (value := getattr(args, name, None))}
    return FeatureSettings.of(identity)._replace(**given)


@contextmanager
def snapshot(args: argparse.Namespace) -> Iterator[Memory]:
    """A copy, so that teaching can go on meanwhile, and the memory itself cannot come to harm."""
    with target(args) as where:
        memory = (
            copy_of(where)
            if isinstance(where, Path)
            else Memory.copy_of(where.backup(), backend="sim")
        )
    with closing(memory):
        yield memory


@contextmanager
def progress(title: str, unit: str = "lesson") -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and elsewhere a line for each tenth."""
    bar = None
    tenth = -1

    def show(done: int, total: int) -> None:
        nonlocal bar, tenth
        if sys.stderr.isatty():
            bar = tqdm(desc=title, total=total, unit=unit, leave=False) if bar is None else bar
            bar.update(done - bar.n)
        elif total and tenth < (tenth := 10 * done // total):
            print(f"{title}: {done:,} of {total:,}", file=sys.stderr)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """Ctrl-C ends the work after the present lesson, so that what was done can be told."""
    cancel = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield cancel
        return
    previous = signal.signal(signal.SIGINT, lambda *_: cancel.set())
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous)
