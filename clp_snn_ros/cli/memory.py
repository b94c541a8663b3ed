"""`clp-snn memory`: look at and edit what a robot knows, whether or not it is running."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from clp_snn_ros.cli import memory_check, memory_copies, memory_listing, memory_photographs
from clp_snn_ros.cli.memory_target import changing, target
from clp_snn_ros.cli.options import add_namespace
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.lessons import Ids
from clp_snn_ros.memory.memory import VERBS, Memory

DISCOVERY_TIME = 4.0  # Fast DDS repeats a lost announcement after three seconds.

# `Robot` and `Memory` take the same calls.
Edit = Callable[[Any, argparse.Namespace], str]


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
    for name in (name for name, verb in VERBS.items() if verb.command):
        _derive(name, edit)
    sub = edit(
        "ignore", "make lessons teach background", lambda m, a: m.move(a.lessons, BACKGROUND)
    )
    sub.add_argument("lessons", type=_number, nargs="+", metavar="LESSON")
    sub = edit("skip", "close a question without teaching", lambda m, a: m.skip(a.question))
    sub.add_argument("question", type=_number, metavar="QUESTION")
    sub = edit("undo", "take back the latest change, or one from the history", _undo)
    sub.add_argument("change", type=_number, nargs="?", metavar="CHANGE")
    summary = "make the change again that was undone last, or one from the history"
    sub = edit("redo", summary, lambda m, a: m.redo(a.change or 0))
    sub.add_argument("change", type=_number, nargs="?", metavar="CHANGE")
    sub = edit("erase", "remove forgotten and dropped lessons for good", _erase)
    which = sub.add_mutually_exclusive_group(required=True)
    which.add_argument("name", nargs="?", metavar="NAME", help="Of this object.")
    which.add_argument("--all", action="store_true", help="Of every object.")
    which.add_argument(
        "--lessons", type=_number, nargs="+", metavar="LESSON", help="Just these, dropped or not."
    )
    sub.add_argument(
        "--pictures", action="store_true", help="Erase pictures instead, also of lessons that stay."
    )
    sub.add_argument(
        "--frames", action="store_true", help="Take their frames from all else that shows them too."
    )
    sub.add_argument(
        "--dry-run", action="store_true", help="Only list what else shows the same frames."
    )
    memory_copies.add_actions(action)
    memory_photographs.add_actions(action)
    memory_check.add_actions(action)


def run(args: argparse.Namespace) -> None:
    args.handle(args)


def _derive(name: str, edit: Callable[..., argparse.ArgumentParser]) -> None:
    """A verb's required parameters are positional, and its switches are flags."""
    verb, given = VERBS[name], list[str]()
    sub = edit(
        name.replace("_", "-"),
        verb.summary[0].lower() + verb.summary[1:].rstrip("."),
        lambda memory, args: getattr(memory, name)(**{key: vars(args)[key] for key in given}),
    )
    notes = dict(re.findall(r"^\s*(\w+): (.*)", getattr(Memory, name).__doc__ or "", re.MULTILINE))
    for key, parameter in verb.parameters.items():
        if parameter.annotation is bool:
            sub.add_argument(f"--{key}", action="store_true", help=notes.get(key))
        elif parameter.default is not parameter.empty:
            continue
        elif parameter.annotation in (Ids, Sequence[str]):
            kind = _number if parameter.annotation == Ids else str
            sub.add_argument(key, type=kind, nargs="+", metavar=key.upper().removesuffix("S"))
        else:
            sub.add_argument(key, type=parameter.annotation, metavar=key.upper())
        given.append(key)


def _edit(change: Edit, args: argparse.Namespace) -> None:
    with target(args) as place, changing(place) as memory:
        print(change(memory, args))


def _undo(memory: Any, args: argparse.Namespace) -> str:
    return str(memory.take_back(args.change) if args.change else memory.undo())


def _erase(memory: Any, args: argparse.Namespace) -> str:
    name = "" if args.name is None else clean_name(args.name)
    if args.dry_run:
        held = memory.same_frame(name, args.lessons or ())
        return f"The same frames are shown by {held if any(held) else 'nothing else'}."
    return str(memory.erase(name, args.pictures, lessons=args.lessons or (), frames=args.frames))


def _number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 2**63):
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a number from the listing")
    return int(text)
