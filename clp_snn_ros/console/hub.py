"""What the console knows of the robot, and who is watching. Used on the server's thread only."""

import asyncio
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from aiohttp import web

from clp_snn_ros.console.alerts import Alerts
from clp_snn_ros.console.inventory import Doubts, Inventory, describe_history
from clp_snn_ros.console.page_socket import MAX_REQUESTS_IN_FLIGHT, PageSocket
from clp_snn_ros.console.plan import describe_floor, describe_places
from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.console.uploads import MAX_UPLOAD_BYTES, MAX_UPLOAD_FILES
from clp_snn_ros.console.video_feed import VideoFeed
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import MAX_NAME_LENGTH

MAX_OPERATORS = 16
MAX_CAMERAS = 32
STATUS_PERIOD = 0.5  # Seconds. The status is also how the page knows that the link is alive.
HINTS_PERIOD = 3.0  # Seconds.
LIMITS = {
    "nameLength": MAX_NAME_LENGTH,
    "uploadBytes": MAX_UPLOAD_BYTES,
    "uploadFiles": MAX_UPLOAD_FILES,
}

T = TypeVar("T")


class Hub:
    """`on_audience` is called when the first operator has come and when the last has gone."""

    def __init__(self, robot: RobotCalls, namespace: str, on_audience: Callable[[], None]) -> None:
        self.connections: set[PageSocket] = set()
        self.namespace = namespace
        self.memory = Inventory()
        self.floor: Any = None  # The latest OccupancyGrid.
        self._robot = robot
        self._on_audience = on_audience
        self._cameras: dict[str, VideoFeed] = {}
        self._alerts = Alerts(namespace, time.monotonic())
        self._latched: dict[str, dict[str, Any]] = {}  # What a new page is told, by kind.
        self._hinting: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._commands = ThreadPoolExecutor(MAX_OPERATORS * MAX_REQUESTS_IN_FLIGHT)
        self._pictures = ThreadPoolExecutor(2)  # Apart, so that a gallery delays no command.
        self._files = ThreadPoolExecutor(1)

    def on_view(self, view: Any) -> None:
        if camera := self._camera(view.camera):
            camera.add_view(view, time.monotonic())
            self._wake(view.camera)

    def on_prediction(self, prediction: Any) -> None:
        if camera := self._camera(prediction.camera):
            camera.add_prediction(prediction)
            self._wake(prediction.camera)

    def on_detections(self, detections: Any) -> None:
        if camera := self._camera(detections.camera):
            camera.add_detections(detections)
            self._wake(detections.camera)

    def on_shapes(self, shapes: Any) -> None:
        if camera := self._camera(shapes.camera):
            camera.add_shapes(shapes)

    def on_places(self, places: Any) -> None:
        self._broadcast("places", describe_places(places, time.time()))

    def on_floor(self, grid: Any) -> None:
        if floor := describe_floor(grid):
            self.floor = grid
            self._broadcast("floor", floor | {"picture": f"floor/{zlib.crc32(grid.data):x}"})

    def on_groups(self, groups: Any) -> None:
        self.memory.groups = groups
        self._send_inventory()

    def on_diagnostics(self, diagnostics: Any) -> None:
        self._alerts.add(diagnostics, time.monotonic())

    def on_inventory(self, inventory: Any) -> None:
        self.memory.inventory = inventory
        self._send_inventory()

    def on_history(self, history: Any) -> None:
        self.memory.history = history
        self._broadcast("history", describe_history(history))
        self._send_inventory()
        self._follow_hints()

    def on_lessons_under_way(self, message: Any) -> None:
        self._broadcast("under way", {"lessons": [_under_way(one) for one in message.lessons]})

    def operator(self, key: str) -> PageSocket | None:
        return next((c for c in self.connections if c.operator == key), None)

    async def picture(self, get: Callable[[RobotCalls], bytes]) -> bytes:
        return await asyncio.get_running_loop().run_in_executor(self._pictures, get, self._robot)

    async def in_turn(self, work: Callable[[RobotCalls], T]) -> T:
        """Run work that needs much memory or time, one piece after the other."""
        return await asyncio.get_running_loop().run_in_executor(self._files, work, self._robot)

    async def serve(self, socket: web.WebSocketResponse) -> None:
        connection = PageSocket(socket, self._robot, self._commands, self._cameras)
        connection.post(
            "hello", {"robot": self.namespace, "operator": connection.operator, **LIMITS}
        )
        for kind, content in self._latched.items():
            connection.post(kind, content)
        self.connections.add(connection)
        if len(self.connections) == 1:
            self._alerts = Alerts(self.namespace, time.monotonic())
            self._on_audience()
        self._send_status()
        self._follow_hints()
        try:
            await connection.run()
        finally:
            self.connections.remove(connection)
            if not self.connections:
                self._cameras.clear()
                self._on_audience()

    def close(self) -> None:
        for workers in (self._commands, self._pictures, self._files):
            workers.shutdown(wait=False, cancel_futures=True)

    def _camera(self, name: str) -> VideoFeed | None:
        if self.connections and name not in self._cameras and len(self._cameras) < MAX_CAMERAS:
            self._cameras[name] = VideoFeed()
        return self._cameras.get(name)

    def _wake(self, camera: str) -> None:
        for connection in self.connections:
            if connection.camera == camera:
                connection.wake()

    def _broadcast(self, kind: str, content: dict[str, Any]) -> None:
        if content and content != self._latched.get(kind):
            self._latched[kind] = content
            for connection in self.connections:
                connection.post(kind, content)

    def _send_inventory(self) -> None:
        self._broadcast("inventory", self.memory.describe())

    def _follow_hints(self) -> None:
        if self.connections and (self._hinting is None or self._hinting.done()):
            self._hinting = asyncio.create_task(self._ask_for_hints())

    async def _ask_for_hints(self) -> None:
        """They cost the learner time, so only for an audience, and not for each of many lessons."""
        loop, hinted = asyncio.get_running_loop(), None
        while self.connections and self.memory.history and self.memory.history.version != hinted:
            version = self.memory.history.version
            with suppress(ClpSnnError):
                self.memory.doubts = await loop.run_in_executor(
                    self._commands, Doubts.of, self._robot
                )
                hinted = version
                self._send_inventory()
            await asyncio.sleep(HINTS_PERIOD)

    def _send_status(self) -> None:
        now = time.monotonic()
        lost = {name: camera.is_lost(now) for name, camera in sorted(self._cameras.items())}
        cameras = [{"name": n, "lost": lost[n], "pose": self._cameras[n].pose} for n in lost]
        for connection in self.connections:
            alerts = self._alerts.for_nodes(now)
            if lost.get(connection.camera, True):
                alerts += self._alerts.for_lost_camera(connection.camera, now)
            status = {
                "time": round(time.time()),  # The robot's clock, by which questions are dated.
                "operators": len(self.connections),
                "cameras": cameras,
                "signs": [alert._asdict() for alert in alerts],
            }
            connection.post("status", status)
        if self._timer:
            self._timer.cancel()
        if self.connections:
            self._timer = asyncio.get_running_loop().call_later(STATUS_PERIOD, self._send_status)


def _under_way(lesson: Any) -> dict[str, Any]:
    return {
        "camera": lesson.camera,
        "name": lesson.name,
        "progress": round(lesson.progress, 3),
        "track": str(lesson.track_id),
    }
