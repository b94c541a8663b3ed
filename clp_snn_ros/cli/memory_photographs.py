"""The actions of `clp-snn memory` that are about pictures: teach, export-coco and rebuild."""

import argparse
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from clp_snn_ros.cli.memory_target import copy_of, stored_settings, target
from clp_snn_ros.cli.options import add_mode, add_setting
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.storage.file import load_state
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.settings import SettingError

if TYPE_CHECKING:  # The other actions start faster without the backbones.
    from clp_snn_ros.teaching.describing import Eyes

_EYES = ("mode", "backbone", "weights", "precision")


def add_actions(action: Callable[..., argparse.ArgumentParser]) -> None:
    teach = action("teach", "teach from photographs: a folder for each name, COCO or YOLO", "set")
    teach.add_argument("--name", help="Every picture in SET shows this one object.")
    teach.add_argument("--split", help="The part of the set to teach. Default: train, if any.")
    teach.add_argument(
        "--most", type=int, metavar="N", help="Most examples of each name. 0: all. Default: 100."
    )
    teach.add_argument("--camera", default="", help="The extractor to use, if there are several.")
    _add_eyes(teach)
    teach.set_defaults(handle=_teach)

    summary = "write the lessons' pictures and boxes as a COCO set, to a folder or a .zip"
    action("export-coco", summary, "out").set_defaults(handle=_export)

    summary = "teach a new file from the kept pictures, for another backbone or mode"
    rebuild = action("rebuild", summary, "new_file")
    _add_eyes(rebuild)
    rebuild.set_defaults(handle=_rebuild)


def _add_eyes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("features", "Left out, they are those of the memory.")
    add_mode(group)  # type: ignore[arg-type]
    for name, metavar in (("backbone", "NAME"), ("weights", "PATH"), ("precision", "P")):
        add_setting(group, ExtractorSettings, name, metavar)  # type: ignore[arg-type]


def _teach(args: argparse.Namespace) -> None:
    from clp_snn_ros.teaching import photographs

    found = photographs.read_lessons(Path(args.set).expanduser(), args.split, args.name)
    print(*found.summary(), sep="\n")
    most = photographs.MOST_EXAMPLES if args.most is None else args.most
    with target(args, create=True) as where, _progress("Teaching") as show:
        if isinstance(where, Path):
            is_new = not (where.exists() and where.stat().st_size)
            describer = _eyes(args, "" if is_new else load_state(where).backbone).open()
            settings = LearnerSettings(threshold=describer.threshold)
            memory = Memory(where, settings if is_new else stored_settings(where))
            with closing(memory), _interruptible() as cancel:
                report = photographs.teach_memory(
                    memory, describer, found, most=most, on_progress=show, cancel=cancel
                )
        else:
            if given := [name for name in _EYES if getattr(args, name)]:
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
    if not report.lessons:
        raise TeachingError(" ".join(report.summary()))
    print(*report.summary(), sep="\n")


def _export(args: argparse.Namespace) -> None:
    from clp_snn_ros.teaching.labels import export_coco

    with _snapshot(args) as memory:
        print(*export_coco(memory, Path(args.out).expanduser()), sep="\n")


def _rebuild(args: argparse.Namespace) -> None:
    from clp_snn_ros.teaching.rebuilding import check_new, rebuild

    check_new(path := Path(args.new_file).expanduser())
    with _snapshot(args) as memory, _progress("Rebuilding") as show:
        eyes = _eyes(args, memory.backbone)
        sentences = rebuild(memory, eyes.open(), path, show)
    flags = ["--memory", str(path), "--mode", eyes.mode, "--backbone", eyes.backbone]
    weights = f", with the parameter weights set to {eyes.weights}" if eyes.weights else ""
    print(*sentences, sep="\n")
    print(f"To use it: clp-snn up {shlex.join(flags)}{weights}")


def _eyes(args: argparse.Namespace, identity: str) -> "Eyes":
    """The flags that were given, and otherwise what a memory of this identity was taught with."""
    from clp_snn_ros.teaching.describing import Eyes

    given = {name: value for name in _EYES if (value := getattr(args, name))}
    return Eyes.of(identity)._replace(**given)


@contextmanager
def _snapshot(args: argparse.Namespace) -> Iterator[Memory]:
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
def _progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and elsewhere a line for each tenth."""
    bar = None
    tenth = -1

    def show(done: int, total: int) -> None:
        nonlocal bar, tenth
        if sys.stderr.isatty():
            bar = tqdm(desc=title, total=total, unit="lesson", leave=False) if bar is None else bar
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
