"""The files that an operator can download, by path."""

import io
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.memory.memory import Memory


class Download(NamedTuple):
    make: Callable[[RobotCalls], bytes]
    ending: str
    media_type: str


def _coco(robot: RobotCalls) -> bytes:
    from clp_snn_ros.teaching.describing import FeatureSettings  # Loads the image libraries.
    from clp_snn_ros.teaching.labels import export_coco

    archive = io.BytesIO()
    export_coco(robot, archive, FeatureSettings.of(robot.history().backbone))  # For outlines.
    return archive.getvalue()


def _report(robot: RobotCalls) -> bytes:
    from clp_snn_ros.experiments.reports import check as report  # The same.
    from clp_snn_ros.scene.readiness import check

    with (
        closing(Memory.copy_of(robot.export(), backend="sim")) as memory,
        TemporaryDirectory() as out,
    ):
        report.write(Path(out), memory, check(memory))
        return Path(out, "report.html").read_bytes()


DOWNLOADS = {
    "backup": Download(lambda robot: robot.backup(), ".db", "application/vnd.sqlite3"),
    "coco": Download(_coco, "-coco.zip", "application/zip"),
    "report": Download(_report, "-check.html", "text/html"),
}
