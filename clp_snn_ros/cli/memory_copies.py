"""The actions of `clp-snn memory` that are about other files: export, merge, sync and backups."""

import argparse
import shlex
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from clp_snn_ros.cli.memory_target import changing, copy_of, open_file, target
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.errors import DamagedFileError, MemoryFileError
from clp_snn_ros.memory.memory import MAX_MERGE_BYTES
from clp_snn_ros.memory.storage import migration
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.file import load_state


def add_actions(action: Callable[..., argparse.ArgumentParser]) -> None:
    for name, summary, handle in (
        ("export", "copy what was learned to a new file, for another robot", _copy),
        ("merge", "take over what another robot exported", _merge),
        ("sync", "merge both ways, so that this memory and FILE hold the same", _sync),
        ("backup", "copy everything to a new file, history and questions too", _copy),
        ("restore", "replace everything with a backup", _restore),
    ):
        sub = action(name, summary, "file")
        sub.set_defaults(handle=handle)
        if name in ("merge", "sync"):
            sub.add_argument("--dry-run", action="store_true", help="Only say what would change.")


def _copy(args: argparse.Namespace) -> None:
    file, is_export = Path(args.file).expanduser(), args.action == "export"
    if file.exists():
        raise MemoryFileError(f"{file} exists. Choose another name, or remove it.")
    with target(args) as place, ExitStack() as stack:
        source = stack.enter_context(closing(copy_of(place))) if isinstance(place, Path) else place
        _write(file, source.export() if is_export else source.backup())
    if is_export:
        name = shlex.quote(file.name)
        print(f"Exported to {file}. On the other robot, run: clp-snn memory merge {name}")
    else:
        name = shlex.quote(str(file))
        print(f"Backed up to {file}. To go back to it: clp-snn memory restore {name}")


def _merge(args: argparse.Namespace) -> None:
    data, settings = _read(Path(args.file).expanduser())
    with target(args, create=True) as place, changing(place, settings, args.dry_run) as memory:
        print(memory.merge(data, dry_run=args.dry_run))


def _sync(args: argparse.Namespace) -> None:
    file = Path(args.file).expanduser()
    if not file.exists():
        if args.dry_run:
            print(f"Would export to {file}, which does not exist yet.")
        else:
            _copy(argparse.Namespace(**vars(args) | {"action": "export"}))
        return
    data, settings = _read(file)
    with target(args, create=True) as place:
        if (
            isinstance(place, Path)
            and place.expanduser().exists()
            and file.samefile(place.expanduser())
        ):
            raise MemoryFileError(f"{file} is this memory itself. Name the other robot's file.")
        with (
            changing(file, dry_run=args.dry_run) as theirs,
            changing(place, settings, args.dry_run) as ours,
        ):
            # Theirs goes first, so that both sides see where they disagree.
            before = b"" if getattr(ours, "is_blank", False) else ours.export()
            print(f"Here: {ours.merge(data, dry_run=args.dry_run)}")
            if before:
                print(f"In {file}: {theirs.merge(before, dry_run=args.dry_run)}")


def _restore(args: argparse.Namespace) -> None:
    data, settings = _read(Path(args.file).expanduser(), limit=None)
    with target(args, create=True) as place:
        if isinstance(place, Path) and place.expanduser().exists():
            try:
                if place.expanduser().stat().st_size:
                    open_file(place).close()
            except DamagedFileError:
                print(f"The damaged file is kept as {migration.set_aside(place.expanduser())}.")
        with changing(place, settings) as memory:
            print(memory.restore(data))


def _read(file: Path, limit: int | None = MAX_MERGE_BYTES) -> tuple[bytes, LearnerSettings]:
    """The bytes of a memory file, as they were at one moment, and its settings."""
    if limit and file.is_file() and file.stat().st_size > limit:
        raise MemoryFileError(f"{file} is over {limit >> 20} MiB. Export it first.")
    settings = load_state(file).settings
    with closing(Database(file)) as db:
        return db.to_bytes(), settings


def _write(file: Path, data: bytes) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        migration.write_whole(file, lambda partial: partial.write_bytes(data))
    except OSError as error:
        raise MemoryFileError(f"{file} cannot be written: {error.strerror}.") from None
