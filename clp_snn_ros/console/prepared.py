"""Release 0.1's way to carry out a request, kept for programs that call it. See `Command`."""

import threading
from collections.abc import Callable
from functools import partial

from clp_snn_ros.console.request import CommandError, Request
from clp_snn_ros.console.robot import Robot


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
