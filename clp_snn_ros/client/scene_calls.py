"""The calls of `Robot` that are about one object among others. Boxes and points are in pixels."""

import threading
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from statistics import median_low
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from clp_snn_ros.action import FindObject, TeachObject
from clp_snn_ros.client.connection import RobotError, reply_of
from clp_snn_ros.client.goals import Goals
from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.names import clean_name, name_key
from clp_snn_ros.memory.groups import members
from clp_snn_ros.msg import (
    Detections,
    Example,
    Groups,
    Inventory,
    LessonsUnderWay,
    LessonUnderWay,
    Reward,
    Target,
)
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.extractors import PATIENCE, extractors_of
from clp_snn_ros.ros.messages import to_groups
from clp_snn_ros.ros.settings import MAX_TEACH_DURATION, absolute_name
from clp_snn_ros.srv import Pick, Study

Numbers = Iterable[float] | None

_NEWS = 1.0  # Seconds that a latched topic may be behind.


class SceneCalls(Goals):
    def __init__(self, namespace: str, timeout: float, node: Node | None) -> None:
        super().__init__(namespace, timeout, node)
        self._frames: dict[str, Detections] = {}  # The latest of each camera.
        self._detections: Any = None
        self._rewards: Any = None

    def detections(self, camera: str = "") -> Detections:
        """The objects in the next frame, of any camera or of the one with this full name."""
        with self._changed:
            if not self._detections:
                self._detections = self._node.create_subscription(
                    Detections, "detections", self._on_detections, qos.STREAM
                )
                self._resources.callback(self._node.destroy_subscription, self._detections)
            before = self._frames.get(camera)

        def next_frame() -> Detections | None:
            return frame if (frame := self._frames.get(camera)) is not before else None

        return self._expect(next_frame, "No detections came from nodes in scene mode")

    def find(
        self,
        name: str,
        timeout: float = 0.0,
        *,
        camera: str = "",
        need_position: bool = False,
        cancel: threading.Event | None = None,
    ) -> Any:
        """Wait until the object, or one of a group, is seen. A `timeout` of 0 never ends.

        The result has its `detection`, the image's `header` and the `camera`.
        """
        goal = FindObject.Goal(name=clean_name(name), timeout=float(timeout), camera=camera)
        goal.need_position = need_position
        action = self._action(FindObject, "find_object")
        return self._pursue(action, goal, "supervisor", lambda _: None, cancel)

    def count(self, name: str, *, frames: int = 5, camera: str = "") -> int:
        """How many objects of this name or group one camera sees.

        Each kind counts as often as most of the next `frames` show it, so a box that flickers
        changes nothing.
        """
        if frames < 1:
            raise RobotError(f"Counting takes at least one frame, not {frames}.")
        wanted = set(map(name_key, self._objects_called(clean_name(name))))
        camera = camera or self._only_camera()
        seen = [Counter(d.label for d in self.detections(camera).detections) for _ in range(frames)]
        kinds = {label for counts in seen for label in counts if name_key(label) in wanted}
        return sum(median_low(counts[kind] for counts in seen) for kind in kinds)

    def teach_object(
        self,
        name: str | None,
        duration: float | None = None,
        *,
        box: Numbers = None,
        point: Numbers = None,
        track_id: int = 0,
        frame: int = 0,
        photograph: bytes = b"",
        camera: str = "",
        operator: str = "",
        on_progress: Callable[[float, int], object] = lambda progress, frames: None,
        cancel: threading.Event | None = None,
    ) -> str:
        """Teach the object in a box, at a point or on a track. Without a name, ignore it.

        It is learned from that one picture, or with a `duration` from all that follow while the
        box moves with it; 0 is the robot's usual time. `frame` is the id of the frame that the box
        or point is in, by default the newest. `photograph` is an image file to use instead.
        """
        check_duration(duration or 0.0)
        goal = TeachObject.Goal(
            name="" if name is None else clean_name(name),
            ignore=name is None,
            target=_target(box, point, frame, photograph, track_id),
            timed=duration is not None,
            duration=float(duration or 0),
            camera=camera,
            operator_name=operator,
        )
        action = self._action(TeachObject, "teach_object")
        result = self._pursue(
            action, goal, "learner", lambda f: on_progress(f.progress, f.frames), cancel
        )
        return reply_of(result)

    def pick(
        self,
        *,
        box: Numbers = None,
        point: Numbers = None,
        frame: int = 0,
        camera: str = "",
        follow: float = 60.0,
    ) -> Any:
        """Point an object out, to teach it later. The result has its `box` and the `frame`.

        The camera keeps that frame, and follows the box for `follow` seconds. With 0 it lets go.
        """
        request = Pick.Request(target=_target(box, point, frame), follow=float(follow))
        return self._ask_extractor(Pick, camera or self._only_camera(), request)

    def study(
        self, photograph: bytes, *, box: Numbers = None, point: Numbers = None, camera: str = ""
    ) -> Example:
        """What a lesson would learn from an image file, on the robot's backbone."""
        if not photograph:
            raise RobotError("The photograph's file is empty.")
        request = Study.Request(target=_target(box, point, 0, photograph))
        return self._ask_extractor(Study, camera or self._cameras()[0], request).example

    def lessons_under_way(self) -> list[LessonUnderWay]:
        """The timed lessons that are watching a camera now."""
        return list(self._latched(LessonsUnderWay, "lessons_under_way").lessons)

    def wrong(self, sample_id: int) -> None:
        """Tell the robot that its name for this frame or box was wrong, without the right one."""
        with self._changed:
            if not self._rewards:
                self._rewards = self._node.create_publisher(Reward, "reward", qos.LESSONS)
                self._resources.callback(self._node.destroy_publisher, self._rewards)
        self._expect(self._rewards.get_subscription_count, "No learner answered")
        self._rewards.publish(Reward(sample_id=sample_id, value=-1))
        with suppress(RuntimeError):  # Zenoh cannot tell whether a message has arrived.
            self._rewards.wait_for_all_acked(Duration(seconds=self.timeout))

    def _latched(self, kind: type, topic: str) -> Any:
        with self._changed:
            if topic not in self._latest:
                self._follow(kind, topic, qos.LATCHED)
        return self._expect(lambda: self._latest[topic], "No learner answered")

    def _objects_called(self, name: str) -> list[str]:
        def taught() -> dict[str, list[str]]:
            objects = self._latched(Inventory, "inventory").objects
            return {o.name: [o.name] for o in objects} | to_groups(self._latched(Groups, "groups"))

        # The reply to a lesson may overtake the topics that list it.
        if not self._wait(lambda: name_key(name) in map(name_key, taught()), _NEWS):
            raise RobotError(f"Nobody has taught “{name}”. {suggest(name, taught())}")
        return members(taught(), name)

    def _on_detections(self, frame: Detections) -> None:
        self._frames[""] = self._frames[frame.camera] = frame
        self._wake()

    def _cameras(self) -> list[str]:
        return self._expect(lambda: extractors_of(self._node), "No extractor answered")

    def _only_camera(self) -> str:
        first, *others = self._cameras()
        if others:
            raise RobotError(
                f"There are several cameras. Choose one: {first}, {', '.join(others)}."
            )
        return first

    def _ask_extractor(self, kind: type, camera: str, request: Any) -> Any:
        service = f"{absolute_name(camera, 'node')}/{kind.__name__.lower()}"
        response = self._call(self._client(kind, service), request, PATIENCE)
        reply_of(response)
        return response


def check_duration(seconds: float) -> None:
    if not 0 <= seconds <= MAX_TEACH_DURATION:
        raise RobotError(f"Teaching may take up to {MAX_TEACH_DURATION:g} s, not {seconds:g}.")


def _target(
    box: Numbers, point: Numbers, frame: int, photograph: bytes = b"", track_id: int = 0
) -> Target:
    if not (0 <= frame < 2**64 and 0 <= track_id < 2**64):
        raise RobotError("There is no such frame or track. Take its id from the detections.")
    return Target(
        box=_numbers(box, "box", ("left", "top", "right", "bottom")),
        point=_numbers(point, "point", ("x", "y")),
        track_id=int(track_id),
        frame=int(frame),
        photograph=array("B", photograph),
    )


def _numbers(values: Numbers, kind: str, names: tuple[str, ...]) -> "array[float]":
    try:
        numbers = array("d", () if values is None else map(float, values))
    except (TypeError, ValueError):
        numbers = array("d")
    if values is not None and len(numbers) != len(names):
        raise RobotError(f"A {kind} is ({', '.join(names)}) in pixels, not {values!r}.")
    return numbers
