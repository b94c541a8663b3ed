"""What the memory holds, as the page gets it. Ids are text, as JavaScript has only 53 bits."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.learning.names import BACKGROUND


class Doubts(NamedTuple):
    """What an operator should have a look at. It has to be asked for."""

    hints: Sequence[Any] = ()
    lessons: Mapping[str, Sequence[Any]] = {}  # All of each object that has an odd one.
    conflicts: Sequence[dict[str, Any]] = ()

    @classmethod
    def of(cls, robot: RobotCalls) -> "Doubts":
        hints, conflicts = robot.hints(), robot.conflicts()
        names = {hint.name for hint in hints if hint.kind == "stray"}
        about = robot.details([conflict.lesson for conflict in conflicts if conflict.lesson])
        owners = {each.id: _public(each.name) for each in about if not each.dropped}
        described = [
            {"conflict": str(each.id), "text": each.text, "name": owners.get(each.lesson, "")}
            for each in conflicts
        ]
        return cls(hints, {name: robot.lessons(name) for name in names}, described)


class Inventory:
    """Joins the learner's inventory, its history and its hints, which come one by one."""

    def __init__(self) -> None:
        self.thumbnails: dict[str, bytes] = {}  # Those of the open questions, by path.
        self.inventory: Any = None
        self.history: Any = None
        self.groups: Any = None
        self.doubts = Doubts()

    def describe(self) -> dict[str, Any]:
        """Empty until the inventory has come."""
        if (inventory := self.inventory) is None:
            return {}
        names = {known.name for known in inventory.objects}
        twins = [[hint.name, hint.other] for hint in self.doubts.hints if hint.kind == "twins"]
        return {
            "objects": [self._object(known) for known in inventory.objects],
            "twins": [pair for pair in twins if names.issuperset(pair)],
            "conflicts": self.doubts.conflicts,
            "groups": self._groups(),
            "questions": self._questions(),
            "undo": inventory.undo,
            "revision": str(inventory.revision),
        }

    def _object(self, known: Any) -> dict[str, Any]:
        strays = (h for h in self.doubts.hints if h.kind == "stray" and h.name == known.name)
        odd = {hint.lesson: hint.other for hint in strays}
        lessons = self.doubts.lessons.get(known.name, ())
        usual = [lesson.thumbnail for lesson in lessons if lesson.id not in odd]
        return {
            "name": known.name,
            "pictures": [_path(picture) for picture in usual[-4:] or known.pictures],
            "odd": {str(lesson): other for lesson, other in odd.items()},
            "isAllOdd": bool(lessons) and not usual,
        }

    def _groups(self) -> list[dict[str, Any]]:
        groups: dict[str, list[str]] = {}
        if self.groups:
            for name, member in zip(self.groups.groups, self.groups.members, strict=True):
                groups.setdefault(name, []).append(member)
        return [{"name": name, "members": members} for name, members in groups.items()]

    def _questions(self) -> list[dict[str, Any]]:
        """The most useful first, and otherwise the oldest."""
        self.thumbnails = {}
        details = {detail.id: detail for detail in self.history.questions} if self.history else {}
        usefulness = {number: detail.usefulness for number, detail in details.items()}
        ranked = sorted(self.inventory.questions, key=lambda q: -usefulness.get(q.id, 0.0))
        return [self._question(question, details.get(question.id)) for question in ranked]

    def _question(self, question: Any, detail: Any) -> dict[str, Any]:
        jpeg = bytes(question.thumbnail.data)
        path = f"questions/{question.id}-{zlib.crc32(jpeg):x}"  # Another memory reuses the ids.
        self.thumbnails[path] = jpeg
        return {
            "id": str(question.id),
            "camera": question.camera,
            "picture": path if jpeg else "",
            **(_large_picture(detail) if detail else {}),
            "guess": question.best_label,
            "sightings": question.sightings,
            "asked": question.asked.sec,
        }


def describe_history(history: Any) -> dict[str, Any]:
    return {
        "changes": [_change(change) for change in reversed(history.changes)],
        "redo": next((c.description for c in history.changes if c.id == history.redo), ""),
        "revision": str(history.redo),
        "version": str(history.version),
        "ignored": history.ignored,
        "forgotten": [_forgotten(gone) for gone in history.forgotten],
        "gaveWay": history.lapsed_questions,
    }


def describe_lesson(lesson: Any) -> dict[str, Any]:
    return {
        "id": str(lesson.id),
        "name": lesson.name,
        "time": lesson.time.sec,
        "source": lesson.source,
        "views": lesson.views,
        "picture": _path(lesson.thumbnail),
        **_large_picture(lesson),
    }


def describe_detail(detail: Any) -> dict[str, Any]:
    return {
        "id": str(detail.id),
        "name": _public(detail.name),
        "time": detail.time_ns // 10**9,
        "robot": detail.robot,
        "file": detail.file_name,
        "picture": _path(detail.thumbnail),
        **_large_picture(detail),
    }


def describe_lessons(robot: RobotCalls, ids: Sequence[int]) -> list[dict[str, Any]]:
    return [describe_detail(detail) for detail in robot.details(ids)]


def describe_explanation(why: Any) -> dict[str, Any]:
    return {
        "best": why.label,
        "ignored": why.ignored,
        "confidence": why.confidence,
        "prototype": why.prototype,
        "looks": why.looks,
        "runnerUp": {"name": why.runner_up, "confidence": why.runner_up_confidence},
        "lesson": describe_lesson(why.lesson) if why.lesson.id else None,
    }


def _large_picture(message: Any) -> dict[str, Any]:
    return {"large": _path(message.picture), "box": [round(float(s), 4) for s in message.box]}


def _forgotten(gone: Any) -> dict[str, Any]:
    return {
        "name": gone.name,
        "lessons": gone.lessons,
        "picture": _path(gone.thumbnail),
        "revision": str(gone.revision),
    }


def _change(change: Any) -> dict[str, Any]:
    return {
        "revision": str(change.id),
        "words": change.description,
        "time": change.time.sec,
        "undone": change.undone,
    }


def _path(picture_id: int) -> str:
    return f"pictures/{picture_id}" if picture_id else ""


def _public(name: str) -> str:
    return "" if name == BACKGROUND else name
