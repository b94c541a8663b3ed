"""What the page may ask of the robot. Each command blocks, and runs on a thread of its own."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from clp_snn_ros.console.inventory import describe_explanation, describe_lesson
from clp_snn_ros.console.request import CommandError, Request
from clp_snn_ros.console.robot import Robot
from clp_snn_ros.console.uploads import Upload
from clp_snn_ros.learning.names import BACKGROUND

FOLLOW = 120.0  # Seconds that a picked box is followed while the operator types its name.

Result = str | list[Any] | dict[str, Any] | None  # Words for the operator, or data for the page.


@dataclass(frozen=True)
class Command:
    """`report` sends the page a message of some kind while the command runs."""

    robot: Robot
    request: Request
    upload: Upload | None
    report: Callable[[str, Mapping[str, Any]], None]
    cancel: threading.Event

    def run(self) -> Result:
        robot, request = self.robot, self.request
        match request.text("do"):
            case "teach":
                return self._teach()
            case "label":
                return robot.teach_samples(request.name(), [request.id("sample")])
            case "look":
                robot.look_at(request.region(), request.camera())
            case "keep":
                robot.pick(**self._frame())
            case "pick":
                at: Any = {"box": request.box()} if "box" in request else {"point": request.point()}
                return [
                    float(edge) for edge in robot.pick(follow=FOLLOW, **at, **self._frame()).box
                ]
            case "let go":
                robot.pick(box=request.box(), follow=0.0, **self._frame())
            case "name":
                return robot.teach_object(request.name(), box=request.box(), **self._frame())
            case "ignore box":
                return robot.teach_object(None, box=request.box(), **self._frame())
            case "why":
                why = robot.explain(request.id("track"), sample_id=request.id("sample"))
                return describe_explanation(why)
            case "remove place":
                return robot.remove_place(request.id("place"))
            case "clear places":
                return robot.clear_places()
            case "photographs":
                return self._teach_photographs()
            case _:
                return self._use_memory()
        return None

    def _use_memory(self) -> Result:
        robot, request = self.robot, self.request
        match request.text("do"):
            case "answer":
                return robot.answer(request.id("question"), request.name())
            case "ignore":
                return robot.ignore(request.id("question"))
            case "skip":
                return robot.skip(request.id("question"))
            case "rename" | "merge" as verb:
                return robot.rename(request.name(), request.text("to"), merge=verb == "merge")
            case "forget":
                return robot.forget(request.name())
            case "erase":
                return robot.erase(request.name())
            case "erase all":
                return robot.erase("")
            case "lessons":
                name = request.name() if request.text("name") else BACKGROUND
                return [describe_lesson(lesson) for lesson in robot.lessons(name)]
            case "name of":
                lesson = request.id("lesson")
                return [each.name for each in robot.lessons() if each.id == lesson]
            case "drop":
                return robot.drop(request.id("lesson"))
            case "move":
                return robot.move(request.id("lesson"), request.name())
            case "undo":
                return robot.undo(request.id("revision"))
            case "redo":
                return robot.redo(request.id("revision"))
            case "take back":
                return robot.take_back(request.id("revision"))
        raise CommandError("There is no such request. Reload the page.")

    def _frame(self) -> dict[str, Any]:
        return {"camera": self.request.camera(), "frame": self.request.id("frame")}

    def _teach(self) -> str:
        def on_progress(progress: float, frames: int) -> None:
            self.report("progress", {"progress": progress, "frames": frames})

        request, teach = self.request, self.robot.teach_object
        name, camera = request.name(), request.camera()
        options: Any = {"camera": camera, "on_progress": on_progress, "cancel": self.cancel}
        if "track" in request:
            return teach(name, 0.0, track_id=request.id("track"), **options)
        if "box" in request:
            return teach(name, 0.0, box=request.box(), frame=request.id("frame"), **options)
        return self.robot.teach(name, 0.0, **options)

    def _teach_photographs(self) -> str:
        def on_progress(done: int, total: int) -> None:
            self.report("photographs", {"done": done, "total": total})

        if not self.upload:
            raise CommandError("The upload is gone. Choose the photographs again.")
        name = self.request.name() if self.request.text("name") else None
        camera = self.request.camera() if self.request.text("camera") else ""
        return self.upload.teach(self.robot, name, camera, on_progress, self.cancel)


def prepare(
    robot: Robot,
    request: Request,
    on_progress: Callable[[float, int], None],
    cancel: threading.Event,
) -> Callable[[], Result]:
    """The blocking call that carries out a request with no upload."""
    return Command(robot, request, None, lambda _, news: on_progress(*news.values()), cancel).run
