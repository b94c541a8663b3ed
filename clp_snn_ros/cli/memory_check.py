"""`clp-snn memory check`: how ready each object is, and what to do next."""

import argparse
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from clp_snn_ros.cli.memory_photographs import add_features, features_for, progress, snapshot
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.wording import plural

if TYPE_CHECKING:  # The other actions start faster without the image libraries.
    from clp_snn_ros.sets import Photograph
    from clp_snn_ros.teaching.tryout import Tryout


def add_actions(action: Callable[..., argparse.ArgumentParser]) -> None:
    check = action("check", "tell how ready each object is, what it is taken for, and what to do")
    check.add_argument(
        "--against",
        type=Path,
        metavar="PHOTOS",
        help="Also try these unlabelled pictures of the real place: a folder, a zip or one file.",
    )
    check.add_argument(
        "--out", type=Path, metavar="DIR", help="Write a report with every lesson's box here."
    )
    add_features(check, ("weights", "precision"))
    check.set_defaults(handle=_check)


def _check(args: argparse.Namespace) -> None:
    from clp_snn_ros.scene.advice import NOTHING_TO_DO
    from clp_snn_ros.scene.readiness import check

    photographs = _photographs(args.against.expanduser()) if args.against else []
    with snapshot(args) as memory:
        if not (rows := check(memory)):
            raise TeachingError("No object has been taught, so there is nothing to check.")
        print("readiness          object")
        for row in rows:
            print(f"{row.readiness:9.0%}  {row.verdict:6}  {row.name}")
            if row.advice != NOTHING_TO_DO:
                print(_indented(row.advice))
        tryouts = _try_out(args, memory, photographs) if photographs else []
        if args.out:
            from clp_snn_ros.experiments.reports import check as report

            out = args.out.expanduser()
            try:
                report.write(out, memory, rows, tryouts)
            except OSError as error:
                raise TeachingError(f"{out} cannot be written: {error.strerror}.") from None
            print(f"Report: {out / 'report.html'}")


def _photographs(path: Path) -> "list[Photograph]":
    from clp_snn_ros.sets import read_set
    from clp_snn_ros.teaching.tryout import MOST_PHOTOGRAPHS

    found = read_set(path, name="unknown").photographs
    if (step := -(-len(found) // MOST_PHOTOGRAPHS)) > 1:
        print(f"Of the {len(found):,} photographs, one in {step} is tried.")
    return list(found[::step])


def _try_out(
    args: argparse.Namespace, memory: Memory, photographs: "list[Photograph]"
) -> "list[Tryout]":
    from clp_snn_ros.teaching.tryout import tally, try_out

    describer = features_for(args, memory.backbone).open()
    with progress("Trying", "photograph") as show:
        tryouts = list(try_out(memory, describer, photographs, show))
    if damaged := len(photographs) - len(tryouts):
        print(f"Passed over: {plural(damaged, 'damaged picture')}.")
    print(f"\nIn {plural(len(tryouts), 'photograph')}:\n    found  almost  object")
    for row in tally(list(memory.objects), tryouts):
        print(f"{row.found:9}  {row.almost:6}  {row.name}")
        if remark := row.remark():
            print(_indented(remark))
    return tryouts


def _indented(text: str) -> str:
    return textwrap.indent(textwrap.fill(text, 80, break_long_words=False), " " * 19)
