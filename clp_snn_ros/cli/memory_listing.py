"""The actions of `clp-snn memory` that only look: objects, lessons, history and the like."""

import argparse
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from clp_snn_ros.cli.memory_target import copy_of, target
from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.names import BACKGROUND, NamingError, clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.storage.file import IN_MEMORY, MemoryFileError
from clp_snn_ros.wording import plural


def add_actions(action: Callable[..., argparse.ArgumentParser]) -> None:
    action("list", "show the known objects and the open questions").set_defaults(handle=_objects)
    sub = action("lessons", "show the lessons of one object, or of all")
    which = sub.add_mutually_exclusive_group()
    which.add_argument("name", nargs="?", metavar="NAME")
    which.add_argument("--ignored", action="store_true", help="Those that teach background.")
    which.add_argument("--dropped", action="store_true", help="Those that no longer stand.")
    sub.set_defaults(handle=_lessons)
    sub = action("picture", "save a lesson's picture as a JPEG file")
    sub.add_argument("lesson", type=int, metavar="LESSON")
    sub.add_argument("file", type=Path, metavar="FILE")
    sub.set_defaults(handle=_picture)
    action("history", "show the changes that can be undone").set_defaults(handle=_history)
    action("hints", "point out likely mistakes").set_defaults(handle=_hints)
    action("groups", "show the groups and their objects").set_defaults(handle=_groups)
    summary = "show where robots changed the same thing, and what holds"
    action("conflicts", summary).set_defaults(handle=_conflicts)


@contextmanager
def _source(args: argparse.Namespace) -> Iterator[Any]:
    """A `Robot` or a `Memory`. Where the two differ, one gives messages and the other its own."""
    with target(args) as place:
        if not isinstance(place, Path):
            yield place
            return
        is_blank = place.is_file() and not place.stat().st_size  # Its learner was never taught.
        with closing(
            Memory(IN_MEMORY, LearnerSettings()) if is_blank else copy_of(place)
        ) as memory:
            yield memory


def _objects(args: argparse.Namespace) -> None:
    with _source(args) as source:
        if isinstance(source, Memory):
            objects, questions = source.objects, source.questions
            undo, lapsed = source.revision.change if source.revision else "", source.lapsed
        else:
            inventory, lapsed = source.inventory(), source.history().lapsed_questions
            objects = {known.name: known.prototypes for known in inventory.objects}
            questions, undo = inventory.questions, inventory.undo
        conflicts = source.conflicts()
    print("prototypes  object" if objects else "No object has been taught.")
    for name, count in objects.items():
        print(f"{count:10}  {name}")
    for number, camera in sorted((question.id, question.camera) for question in questions):
        print(f"Question {number} from {camera} is open: clp-snn teach NAME --question {number}")
    if lapsed:
        print(f"{plural(lapsed, 'question')} gave way to newer ones. Raise max_questions.")
    if conflicts:
        print(f"{plural(len(conflicts), 'conflict')} between robots: clp-snn memory conflicts")
    if undo:
        print(f"Undo would take back: {undo}.")


def _lessons(args: argparse.Namespace) -> None:
    name = BACKGROUND if args.ignored else None if args.name is None else clean_name(args.name)
    with _source(args) as source:
        lessons = source.dropped() if args.dropped else source.lessons(name)
        details = {each.id: each for each in source.details([lesson.id for lesson in lessons])}
        if args.name and not lessons:
            known = dict.fromkeys(
                x.name for x in source.lessons() if x.name not in ("", BACKGROUND)
            )
            raise NamingError(f"No object is called {name!r}. {suggest(args.name, known)}")
    print("lesson  time              views  object, and source" if lessons else "There is none.")
    are_local = {each.robot for each in details.values()} <= {socket.gethostname()}
    for lesson in lessons:
        shown = "(ignored)" if lesson.name in ("", BACKGROUND) else lesson.name
        views, source = "", "dropped"
        if not args.dropped:
            views, source = "" if lesson.inherited else lesson.views, lesson.source
        detail = details.get(lesson.id)
        origin = f" {detail.file_name}".rstrip() if detail else ""
        origin += f" on {detail.robot}" if detail and detail.robot and not are_local else ""
        print(f"{lesson.id:6}  {_time(lesson):16}  {views:5}  {shown}  [{source}]{origin}")


def _picture(args: argparse.Namespace) -> None:
    with _source(args) as source:
        lesson = next(iter(source.details(args.lesson)), None)
        if lesson is None or not (jpeg := source.picture(lesson.picture)):
            raise TeachingError(f"There is no lesson {args.lesson} with a picture.")
    try:
        with args.file.open("xb") as file:
            file.write(jpeg)
    except OSError as error:
        raise MemoryFileError(f"{args.file} cannot be written: {error.strerror}.") from None
    print(f"Saved {args.file}.")


def _history(args: argparse.Namespace) -> None:
    with _source(args) as source:
        if isinstance(source, Memory):
            changes, forgotten = source.history, source.forgotten
        else:
            history = source.history()
            changes, forgotten = history.changes, history.forgotten
    print("change  time              what" if changes else "There is no change to undo.")
    for change in changes:
        undone = " (undone)" if change.undone else ""
        print(f"{change.id:6}  {_time(change):16}  {change.description}{undone}")
    for gone in forgotten:
        print(f"“{gone.name}” is still in the file: undo {gone.revision}, or erase it.")


def _hints(args: argparse.Namespace) -> None:
    with _source(args) as source:
        print("\n".join(hint.text for hint in source.hints()) or "Nothing looks amiss.")


def _groups(args: argparse.Namespace) -> None:
    with _source(args) as source:
        lines = [f"{group}: {', '.join(names)}" for group, names in source.groups().items()]
    print("\n".join(lines) or "There is no group. Make one: clp-snn memory group NAME MEMBER...")


def _conflicts(args: argparse.Namespace) -> None:
    with _source(args) as source:
        lines = [f"{each.id:15}  {_time(each):16}  {each.text}" for each in source.conflicts()]
    hint = "To take one off this list: clp-snn memory dismiss CONFLICT"
    print("\n".join([*lines, hint]) if lines else "There is no conflict.")


def _time(entry: Any) -> str:
    seconds = entry.time_ns // 10**9 if hasattr(entry, "time_ns") else entry.time.sec
    return f"{datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M}" if seconds else "earlier"
