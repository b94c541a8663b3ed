"""Fit `confidence.json` on labelled rooms, without their test pictures. See docs/models.md."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from clp_snn_ros.experiments.pretraining import manifest
from clp_snn_ros.experiments.studies.rooms import fitting
from clp_snn_ros.experiments.studies.rooms.labelled_room import Room


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", metavar="SET")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args(argv)
    calibration = fitting.fit([fitting.outcomes(Room(path)) for path in args.sets])
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "confidence.json").write_text(json.dumps(calibration._asdict(), indent=2) + "\n")
    manifest.write(args.out)


if __name__ == "__main__":
    main()
