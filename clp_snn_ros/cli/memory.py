"""`clp-snn memory`: look at and edit what a robot knows, whether or not it is running."""

import argparse
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from clp_snn_ros.cli import memory_listing, memory_photographs
from clp_snn_ros.cli.memory_target import copy_of, open_file, target
from clp_snn_ros.cli.options import add_namespace
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.memory import MAX_MERGE_BYTES, Memory
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.file import MemoryFileError

DISCOVERY_TIME = 4.0  # Fast DDS repeats a lost announcement after three seconds.

# `Robot` and `Memory` take the same calls.
Edit = Callable[[Any, argparse.Namespace], str]


class Listing(NamedTuple):
    """Kept for programs written against release 0.1."""

    objects: dict[str, int]
    questions: list[tuple[int, str]]
    undo: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without --memory it talks to the running learner, "
        "or if there is none, opens the namespace's own file."
    )
    parser.set_defaults(discovery_time=DISCOVERY_TIME)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, summary: str, *positionals: str) -> argparse.ArgumentParser:
        sub = actions.add_parser(name, help=summary, description=summary, epilog=parser.epilog)
        for positional in positionals:
            sub.add_argument(positional, metavar=positional.upper())
        sub.add_argument("--memory", type=Path, metavar="FILE", help="Work on this memory file.")
        add_namespace(sub)
        return sub

    def edit(name: str, summary: str, change: Edit, *positionals: str) -> argparse.ArgumentParser:
        sub = action(name, summary, *positionals)
        sub.set_defaults(handle=lambda args: _edit(change, args))
        return sub

    memory_listing.add_actions(action)
    sub = edit("drop", "take lessons out, as if never taught", lambda m, a: m.drop(a.lessons))
    sub.add_argument("lessons", type=_number, nargs="+", metavar="LESSON")
    sub = edit("move", "give lessons another name", lambda m, a: m.move(a.lessons, a.name))
    sub.add_argument("lessons", type=_number, nargs="+", metavar="LESSON")
    sub.add_argument("name", metavar="NAME")
    sub = edit(
        "ignore", "make lessons teach background", lambda m, a: m.move(a.lessons, BACKGROUND)
    )
    sub.add_argument("lessons", type=_number, nargs="+", metavar="LESSON")
    sub = edit("rename", "rename an object", _rename, "name", "new_name")
    sub.add_argument(
        "--merge", action="store_true", help="If NEW_NAME is another object, make the two one."
    )
    edit("forget", "drop an object", lambda m, a: m.forget(a.name), "name")
    sub = edit("skip", "close a question without teaching", lambda m, a: m.skip(a.question))
    sub.add_argument("question", type=_number, metavar="QUESTION")
    sub = edit("undo", "take back the latest change, or one from the history", _undo)
    sub.add_argument("change", type=_number, nargs="?", metavar="CHANGE")
    edit("redo", "make the change again that was undone last", lambda m, a: m.redo())
    sub = edit("erase", "remove forgotten and dropped lessons for good", _erase)
    which = sub.add_mutually_exclusive_group(required=True)
    which.add_argument("name", nargs="?", metavar="NAME", help="Of this object.")
    which.add_argument("--all", action="store_true", help="Of every object.")
    sub.add_argument(
        "--pictures", action="store_true", help="Erase pictures instead, also of lessons that stay."
    )
    for name, summary, handle in (
        ("export", "copy what was learned to a new file, for another robot", _copy),
        ("backup", "copy everything to a new file, history and questions too", _copy),
        ("merge", "add what another robot exported", _merge),
    ):
        action(name, summary, "file").set_defaults(handle=handle)
    memory_photographs.add_actions(action)


def run(args: argparse.Namespace) -> None:
    args.handle(args)


def _edit(change: Edit, args: argparse.Namespace) -> None:
    with target(args) as place:
        if not isinstance(place, Path):
            print(change(place, args))
            return
        with closing(open_file(place)) as memory:
            print(change(memory, args))
            _tell_of_migration(memory)


def _rename(memory: Any, args: argparse.Namespace) -> str:
    return str(memory.rename(args.name, args.new_name, merge=args.merge))


def _undo(memory: Any, args: argparse.Namespace) -> str:
    return str(memory.take_back(args.change) if args.change else memory.undo())


def _erase(memory: Any, args: argparse.Namespace) -> str:
    return str(memory.erase("" if args.all else clean_name(args.name), args.pictures))


def _merge(args: argparse.Namespace) -> None:
    donor = Path(args.file)
    if donor.is_file() and donor.stat().st_size > MAX_MERGE_BYTES:
        raise MemoryFileError(f"{donor} is over {MAX_MERGE_BYTES >> 20} MiB. Export it first.")
    with closing(copy_of(donor)) as other:
        data, settings = other.export(), other.settings
    with target(args, create=True) as place:
        if not isinstance(place, Path):
            print(place.merge(data))
            return
        is_new = not (place.exists() and place.stat().st_size)
        with closing(Memory(place, settings) if is_new else open_file(place)) as memory:
            print(memory.merge(data))
            _tell_of_migration(memory)


def _copy(args: argparse.Namespace) -> None:
    file, is_export = Path(args.file).expanduser(), args.action == "export"
    if file.exists():
        raise MemoryFileError(f"{file} exists. Choose another name, or remove it.")
    with target(args) as place:
        if isinstance(place, Path):
            with closing(copy_of(place)) as memory:
                data = memory.export() if is_export else memory.backup()
        else:
            data = place.export() if is_export else place.backup()
    with (
        Database.holding(data, "The copy of the memory") as source,
        closing(Database(file, writable=True)) as copy,
    ):
        copy.become(source)
    if is_export:
        print(f"Exported to {file}. On the other robot, run: clp-snn memory merge {file.name}")
    else:
        print(f"Backed up to {file}. To restore it, copy it over the stopped learner's file.")


def _tell_of_migration(memory: Memory) -> None:
    if memory.old_copy:
        print(f"The file is now in format 2. The old one is kept as {memory.old_copy}.")


def _number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 2**63):
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a number from the listing")
    return int(text)
