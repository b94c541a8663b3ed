"""Which memory a command is about: the running learner's, or a file."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.storage.file import IN_MEMORY, MemoryFileError, has_writer, load_state
from clp_snn_ros.ros.settings import absolute_name, default_memory_path

if TYPE_CHECKING:
    from clp_snn_ros.client.robot import Robot


@contextmanager
def target(args: argparse.Namespace, create: bool = False) -> Iterator["Robot | Path"]:
    """With `create`, the file need not exist yet."""
    if args.memory:
        yield args.memory
        return
    from clp_snn_ros.client.robot import Robot

    path = default_memory_path(absolute_name(args.namespace))
    with Robot(args.namespace) as robot:
        # A file that is in use shows that there is a learner, however slow it is to be found.
        if has_writer(path) or robot.is_up(args.discovery_time):
            yield robot
        elif path.exists() or create:
            print(f"No learner is running, so this is about {path}.")
            yield path
        else:
            raise MemoryFileError(
                f"No learner is running in {args.namespace}, and there is no file {path}. "
                "Start one with `clp-snn up`, or name a file with --memory."
            )


@contextmanager
def changing(
    place: "Robot | Path", settings: LearnerSettings | None = None, dry_run: bool = False
) -> Iterator[Any]:
    """A `Robot` or a file's `Memory`: both take the same calls. `settings` are for a new one."""
    if not isinstance(place, Path):
        yield place
        return
    file = place.expanduser()
    if settings and not (file.exists() and file.stat().st_size):
        memory = Memory(IN_MEMORY if dry_run else file, _without_worker(settings))
    else:
        memory = copy_of(file) if dry_run else open_file(file)
    with closing(memory):
        yield memory
        if memory.old_copy:
            print(f"The file is now in a newer format. The old one is kept as {memory.old_copy}.")


def stored_settings(path: Path) -> LearnerSettings:
    return _without_worker(load_state(path).settings)


def _without_worker(settings: LearnerSettings) -> LearnerSettings:
    if settings.backend in ("lava", "loihi2"):  # The same weights, and no worker or chip needed.
        return replace(settings, backend="sim_int8")
    return settings


def open_file(path: Path) -> Memory:
    """Open a file for changes, with the settings and limits that it was saved with."""
    return Memory(path, stored_settings(path))


def copy_of(path: Path) -> Memory:
    """Read a file, which stays as it is."""
    return Memory.copy_of(path, backend=stored_settings(path).backend)
