"""What the memory holds, as the page gets it. Ids are text, as JavaScript has only 53 bits."""

import zlib
from collections.abc import Sequence
from typing import Any

from clp_snn_ros.console.robot import Robot


class Inventory:
    """Joins the learner's inventory, its history and its hints, which come one by one."""

    def __init__(self) -> None:
        self.thumbnails: dict[str, bytes] = {}  # Those of the open questions, by path.
        self.inventory: Any = None
        self.history: Any = None
        self.groups: Any = None
        self.hints: Sequence[Any] = ()
        self.doubted: dict[str, Sequence[Any]] = {}  # All lessons of each object with an odd one.

    def describe(self) -> dict[str, Any]:
        """Empty until the inventory has come."""
        if (inventory := self.inventory) is None:
            return {}
        names = {known.name for known in inventory.objects}
        twins = [[hint.name, hint.other] for hint in self.hints if hint.kind == "twins"]
        return {
            "objects": [self._object(known) for known in inventory.objects],
            "twins": [pair for pair in twins if names.issuperset(pair)],
            "groups": self._groups(),
            "questions": self._questions(),
            "undo": inventory.undo,
            "revision": str(inventory.revision),
        }

    def _object(self, known: Any) -> dict[str, Any]:
        odd = {h.lesson: h.other for h in self.hints if h.kind == "stray" and h.name == known.name}
        lessons = self.doubted.get(known.name, ())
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


def hints_of(robot: Robot) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
    """The hints, and the lessons of each object that has an odd one."""
    hints = robot.hints()
    names = {hint.name for hint in hints if hint.kind == "stray"}
    return hints, {name: robot.lessons(name) for name in names}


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
