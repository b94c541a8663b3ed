"""What the page may ask of the robot. Each command blocks, and runs on a thread of its own."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from clp_snn_ros.console.inventory import (
    describe_detail,
    describe_explanation,
    describe_lesson,
    describe_lessons,
)
from clp_snn_ros.console.request import CommandError, Request
from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.console.uploads import Upload
from clp_snn_ros.console.verb_requests import call_verb
from clp_snn_ros.learning.names import BACKGROUND

FOLLOW = 120.0  # Seconds that a picked box is followed while the operator types its name.


class CommandResult(NamedTuple):
    text: str = ""  # For the operator.
    data: Any = None  # For the page.


@dataclass(frozen=True)
class Command:
    """A request is for the method `do_` and its name, or else for a verb of the memory.

    `report` sends the page a message of some kind while the command runs.
    """

    robot: RobotCalls
    request: Request
    upload: Upload | None
    report: Callable[[str, Mapping[str, Any]], None]
    cancel: threading.Event

    def run(self) -> CommandResult:
        method = getattr(self, f"do_{self.request.text('do')}", None)
        result = method() if method else call_verb(self.robot, self.request)
        if isinstance(result, CommandResult):
            return result
        return CommandResult(result) if isinstance(result, str) else CommandResult(data=result)

    def do_look(self) -> None:
        self.robot.look_at(self.request.shares("region"), self.request.camera())

    def do_keep(self) -> None:
        self.robot.pick(**self._frame())

    def do_pick(self) -> list[float]:
        request = self.request
        at: Any = {"box": request.box()} if "box" in request else {"point": request.point()}
        return [float(edge) for edge in self.robot.pick(follow=FOLLOW, **at, **self._frame()).box]

    def do_let_go(self) -> None:
        self.robot.pick(box=self.request.box(), follow=0.0, **self._frame())

    def do_label(self) -> str:
        return self.robot.teach_samples(self.request.name(), [self.request.id("sample")])

    def do_teach(self) -> str:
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

    def do_correct(self) -> CommandResult:
        """With data, nothing has changed: the operator has yet to choose the `lessons`."""
        request = self.request
        if "sample" in request:
            target: dict[str, Any] = {"sample_id": request.id("sample")}
        else:
            target = {"box": request.box(), **self._frame()}
        lessons = request.ids("lessons") if "lessons" in request else None
        result = self.robot.correct(
            self._name_or_background(),
            seen=request.text("seen"),
            ask=lessons is None,
            lessons=lessons,
            **target,
        )
        if result.lesson:
            return CommandResult(result.reply)
        doubtful = describe_lessons(self.robot, result.doubtful)
        moved = [str(lesson) for lesson in result.moved]
        return CommandResult(result.reply, {"moved": moved, "doubtful": doubtful})

    def do_why(self) -> dict[str, Any]:
        track, sample = self.request.id("track"), self.request.id("sample")
        return describe_explanation(self.robot.explain(track, sample_id=sample))

    def do_ignore(self) -> str:
        return self.robot.ignore(self.request.id("question_id"))

    def do_lessons(self) -> list[dict[str, Any]]:
        lessons = self.robot.lessons(self._name_or_background())
        details = describe_lessons(self.robot, [lesson.id for lesson in lessons])
        by_id = {detail["id"]: detail for detail in details}
        return [by_id.get(str(lesson.id), {}) | describe_lesson(lesson) for lesson in lessons]

    def do_name_of(self) -> list[str]:
        details = self.robot.details(self.request.ids("lessons"))
        return [each.name for each in details if not each.dropped and each.name != BACKGROUND]

    def do_dropped(self) -> list[dict[str, Any]]:
        return [describe_detail(detail) for detail in self.robot.dropped()]

    def do_same_frame(self) -> dict[str, Any]:
        request = self.request
        name = request.name() if "name" in request else ""
        holders = self.robot.same_frame(
            name, request.ids("lessons") if "lessons" in request else ()
        )
        questions = [str(question) for question in holders.questions]
        return {"lessons": describe_lessons(self.robot, holders.lessons), "questions": questions}

    def do_redraw(self) -> str:
        self.robot.redraw(lesson := self.request.id("lesson"), self.request.shares("box"))
        return f"Done: redraw lesson {lesson} of “{self.request.name()}”."

    def do_check(self) -> list[dict[str, Any]]:
        return [asdict(row) for row in self.robot.check()]

    def do_remove_place(self) -> str:
        return self.robot.remove_place(self.request.id("place"))

    def do_clear_places(self) -> str:
        return self.robot.clear_places()

    def do_main_box(self) -> list[float]:
        draft, index = self._upload().draft, self.request.value("photograph")
        return draft.main_box(self.robot, index, self._any_camera())

    def do_photographs(self) -> CommandResult:
        from clp_snn_ros.teaching.photographs import teach_robot  # Loads the image libraries.

        def on_progress(done: int, total: int) -> None:
            self.report("photographs", {"done": done, "total": total})

        request, draft = self.request, self._upload().draft
        found = draft.edited(request.value("objects"), request.value("groups"))
        options: Any = {"camera": self._any_camera(), "cancel": self.cancel}
        report = teach_robot(self.robot, found, on_progress=on_progress, **options)
        revision = self.robot.batch_change(report.batch)
        return CommandResult(" ".join(report.summary()), {"revision": str(revision)})

    def do_restore(self) -> str:
        return self.robot.restore(self._upload().take())

    def _frame(self) -> dict[str, Any]:
        return {"camera": self.request.camera(), "frame": self.request.id("frame")}

    def _any_camera(self) -> str:
        return self.request.camera() if self.request.text("camera") else ""

    def _name_or_background(self) -> str:
        return self.request.name() if self.request.text("name") else BACKGROUND

    def _upload(self) -> Upload:
        if not self.upload:
            raise CommandError("The upload is gone. Choose the files again.")
        return self.upload
