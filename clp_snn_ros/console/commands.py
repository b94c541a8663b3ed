"""What the page may ask of the robot, and the checks on each request."""

import threading
from collections.abc import Callable, Container, Iterable
from functools import partial
from typing import Any, Protocol

from clp_snn_ros.errors import ClpSnnError


class CommandError(ClpSnnError):
    """A request is not one that the page would send."""


class Robot(Protocol):
    """The blocking calls that the console needs."""

    def teach(
        self,
        name: str,
        duration: float,
        *,
        camera: str,
        on_progress: Callable[[float, int], None],
        cancel: threading.Event,
    ) -> str: ...
    def teach_samples(self, name: str, sample_ids: Iterable[int]) -> str: ...
    def answer(self, question_id: int, name: str) -> str: ...
    def ignore(self, question_id: int) -> str: ...
    def rename(self, name: str, new_name: str, *, merge: bool) -> str: ...
    def forget(self, name: str) -> str: ...
    def undo(self, revision: int) -> str: ...
    def look_at(self, region: Iterable[float], camera: str) -> None: ...
    def picture(self, picture_id: int) -> bytes: ...


class Request:
    """A JSON object from the page, whose fields are checked as they are read."""

    def __init__(self, fields: dict[str, Any], cameras: Container[str]) -> None:
        self._fields = fields
        self._cameras = cameras

    def text(self, key: str) -> str:
        value = self._fields.get(key)
        if not isinstance(value, str):
            raise CommandError(f"The request's {key} must be text.")
        return value

    def id(self, key: str) -> int:
        text = self.text(key)
        if not (text.isascii() and text.isdigit() and len(text) <= 20 and 0 < int(text) < 2**64):
            raise CommandError(f"The request's {key} must be an id.")
        return int(text)

    def camera(self) -> str:
        """Only a camera that has been seen, or the page could name any node on the graph."""
        if (camera := self.text("camera")) not in self._cameras:
            raise CommandError("No picture has come from that camera yet.")
        return camera

    def region(self) -> list[float]:
        region = self._fields.get("region")
        if not (
            isinstance(region, list)
            and len(region) == 4
            and all(type(share) in (int, float) and 0 <= share <= 1 for share in region)
        ):
            raise CommandError("The request's region must be four numbers from 0 to 1.")
        return region


def prepare(
    robot: Robot,
    request: Request,
    on_progress: Callable[[float, int], None],
    cancel: threading.Event,
) -> Callable[[], str | None]:
    """The blocking call that carries a request out."""
    match request.text("do"):
        case "teach":
            teach = partial(robot.teach, request.text("name"), 0.0, camera=request.camera())
            return partial(teach, on_progress=on_progress, cancel=cancel)
        case "label":
            return partial(robot.teach_samples, request.text("name"), [request.id("sample")])
        case "answer":
            return partial(robot.answer, request.id("question"), request.text("name"))
        case "ignore":
            return partial(robot.ignore, request.id("question"))
        case "rename" | "merge" as verb:
            names = request.text("name"), request.text("to")
            return partial(robot.rename, *names, merge=verb == "merge")
        case "forget":
            return partial(robot.forget, request.text("name"))
        case "undo":
            return partial(robot.undo, request.id("revision"))
        case "look":
            return partial(robot.look_at, request.region(), request.camera())
    raise CommandError("There is no such request. Reload the page.")
