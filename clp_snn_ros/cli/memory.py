"""`clp-snn memory`: look at and edit what a robot knows, whether or not it is running."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from clp_snn_ros.cli.options import add_namespace
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory import file as memory_file
from clp_snn_ros.memory.file import MemoryFile, MemoryFileError
from clp_snn_ros.memory.memory import MAX_MERGE_BYTES, Memory
from clp_snn_ros.ros.settings import absolute_name, default_memory_path

if TYPE_CHECKING:
    from clp_snn_ros.ros.client import Robot

DISCOVERY_TIME = 4.0  # Fast DDS repeats a lost announcement after three seconds.


class Listing(NamedTuple):
    objects: dict[str, int]
    questions: list[tuple[int, str]]
    undo: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without --memory it talks to the running learner, "
        "or if there is none, opens the namespace's own file."
    )
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, summary: str, *positionals: str) -> argparse.ArgumentParser:
        sub = actions.add_parser(name, help=summary, description=summary, epilog=parser.epilog)
        for positional in positionals:
            sub.add_argument(positional, metavar=positional.upper())
        sub.add_argument("--memory", type=Path, metavar="FILE", help="Work on this memory file.")
        add_namespace(sub)
        return sub

    action("list", "show the known objects and the open questions")
    action("rename", "rename an object", "name", "new_name").add_argument(
        "--merge", action="store_true", help="If NEW_NAME is another object, make the two one."
    )
    action("forget", "drop an object", "name")
    action("undo", "take back the latest change")
    action("export", "copy what was learned to a new file, for another robot", "file")
    action("merge", "add what another robot exported", "file")


def run(args: argparse.Namespace) -> None:
    with _target(args) as target:
        if args.action == "list":
            _print(_listing(target))
        elif args.action == "export":
            _export(target, Path(args.file))
        elif isinstance(target, Path):
            with closing(_open(target, args)) as memory:
                print(_edit(memory, args))
        else:
            print(_edit(target, args))


@contextmanager
def _target(args: argparse.Namespace) -> Iterator["Robot | Path"]:
    if args.memory:
        yield args.memory
        return
    from clp_snn_ros.ros.client import Robot

    path = default_memory_path(absolute_name(args.namespace))
    with Robot(args.namespace) as robot:
        # A file that is in use shows that there is a learner, however slow it is to be found.
        if memory_file.has_writer(path) or robot.is_up(DISCOVERY_TIME):
            yield robot
        elif path.exists() or args.action == "merge":
            print(f"No learner is running, so this is about {path}.")
            yield path
        else:
            raise MemoryFileError(
                f"No learner is running in {args.namespace}, and there is no file {path}. "
                "Start one with `clp-snn up`, or name a file with --memory."
            )


def _open(path: Path, args: argparse.Namespace) -> Memory:
    """Open a file with the settings that it was saved with; a new one with those of the donor."""
    is_new = args.action == "merge" and not (path.exists() and path.stat().st_size)
    settings = memory_file.load_state(args.file if is_new else path).settings
    if settings.backend in ("lava", "loihi2"):  # The same weights, and no worker or chip needed.
        settings = replace(settings, backend="sim_int8")
    return Memory(path, settings)


def _edit(target: "Robot | Memory", args: argparse.Namespace) -> str:
    if args.action == "rename":
        return target.rename(args.name, args.new_name, merge=args.merge)
    if args.action == "forget":
        return target.forget(args.name)
    if args.action == "undo":
        return target.undo()
    if (donor := Path(args.file)).is_file() and donor.stat().st_size > MAX_MERGE_BYTES:
        raise MemoryFileError(f"{donor} is over {MAX_MERGE_BYTES >> 20} MiB. Export it first.")
    return target.merge(_exported(donor))


def _exported(target: "Robot | Path") -> bytes:
    if isinstance(target, Path):
        return memory_file.to_bytes(replace(memory_file.load_contents(target), questions=()))
    return target.export()


def _export(target: "Robot | Path", file: Path) -> None:
    if file.exists():
        raise MemoryFileError(f"{file} exists. Choose another name, or remove it.")
    contents = memory_file.from_bytes(_exported(target))
    with closing(MemoryFile(file, writable=True)) as copy:
        copy.write(contents)
    print(f"Exported to {file}. On the other robot, run: clp-snn memory merge {file.name}")


def _listing(target: "Robot | Path") -> Listing:
    if not isinstance(target, Path):
        inventory = target.inventory()
        return Listing(
            {known.name: known.prototypes for known in inventory.objects},
            [(question.id, question.camera) for question in inventory.questions],
            inventory.undo,
        )
    with closing(MemoryFile(target)) as file:
        contents, revision = file.read(), file.latest_revision()
    if contents is None:
        return Listing({}, [], "")
    names, owners = enumerate(contents.state.names), contents.state.owners
    return Listing(
        {name: int((owners == number).sum()) for number, name in names if name != BACKGROUND},
        sorted((question.id, question.camera) for question in contents.questions),
        revision.change if revision else "",
    )


def _print(listing: Listing) -> None:
    print("prototypes  object" if listing.objects else "No object has been taught.")
    for name, count in listing.objects.items():
        print(f"{count:10}  {name}")
    for number, camera in listing.questions:
        print(f"Question {number} from {camera} is open: clp-snn teach NAME --question {number}")
    if listing.undo:
        print(f"Undo would take back: {listing.undo}.")
