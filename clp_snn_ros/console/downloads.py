"""The files that an operator can download, by path."""

import io
from collections.abc import Callable
from typing import NamedTuple

from clp_snn_ros.console.robot import Robot


class Download(NamedTuple):
    make: Callable[[Robot], bytes]
    ending: str
    media_type: str


def _coco(robot: Robot) -> bytes:
    from clp_snn_ros.teaching.labels import export_coco  # Loads the image libraries.

    archive = io.BytesIO()
    export_coco(robot, archive)
    return archive.getvalue()


DOWNLOADS = {
    "backup": Download(lambda robot: robot.backup(), ".db", "application/vnd.sqlite3"),
    "coco": Download(_coco, "-coco.zip", "application/zip"),
}
