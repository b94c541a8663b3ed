"""What the console knows of the robot, and who is watching. Used on the server's thread only."""

import asyncio
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiohttp import web

from clp_snn_ros.console.alerts import Alerts
from clp_snn_ros.console.commands import Robot
from clp_snn_ros.console.connection import MAX_REQUESTS_IN_FLIGHT, Connection
from clp_snn_ros.console.video_feed import VideoFeed
from clp_snn_ros.learning.names import MAX_NAME_LENGTH

MAX_OPERATORS = 16
MAX_CAMERAS = 32
STATUS_PERIOD = 0.5  # Seconds. The status is also how the page knows that the link is alive.


class Hub:
    """`on_audience` is called when the first operator has come and when the last has gone."""

    def __init__(self, robot: Robot, namespace: str, on_audience: Callable[[], None]) -> None:
        self.connections: set[Connection] = set()
        self.thumbnails: dict[str, bytes] = {}  # Those of the open questions, by path.
        self._robot = robot
        self._namespace = namespace
        self._on_audience = on_audience
        self._cameras: dict[str, VideoFeed] = {}
        self._alerts = Alerts(namespace, time.monotonic())
        self._inventory: dict[str, Any] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._commands = ThreadPoolExecutor(MAX_OPERATORS * MAX_REQUESTS_IN_FLIGHT)
        self._pictures = ThreadPoolExecutor(2)  # Apart, so that a gallery delays no command.

    def on_view(self, view: Any) -> None:
        if camera := self._camera(view.camera):
            camera.add_view(view, time.monotonic())
            self._wake(view.camera)

    def on_prediction(self, prediction: Any) -> None:
        if camera := self._camera(prediction.camera):
            camera.add_prediction(prediction)
            self._wake(prediction.camera)

    def on_diagnostics(self, diagnostics: Any) -> None:
        self._alerts.add(diagnostics, time.monotonic())

    def on_inventory(self, inventory: Any) -> None:
        self.thumbnails = {}
        content = {
            "objects": [
                {"name": known.name, "pictures": [f"pictures/{n}" for n in known.pictures]}
                for known in inventory.objects
            ],
            "questions": [self._question(question) for question in inventory.questions],
            "undo": inventory.undo,
            "revision": str(inventory.revision),
        }
        if content != self._inventory:
            self._inventory = content
            for connection in self.connections:
                connection.post("inventory", content)

    async def picture(self, picture_id: int) -> bytes:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._pictures, self._robot.picture, picture_id)

    async def serve(self, socket: web.WebSocketResponse) -> None:
        connection = Connection(socket, self._robot, self._commands, self._cameras)
        connection.post("hello", {"robot": self._namespace, "nameLength": MAX_NAME_LENGTH})
        if self._inventory:
            connection.post("inventory", self._inventory)
        self.connections.add(connection)
        if len(self.connections) == 1:
            self._alerts = Alerts(self._namespace, time.monotonic())
            self._on_audience()
        self._send_status()
        try:
            await connection.run()
        finally:
            self.connections.remove(connection)
            if not self.connections:
                self._cameras.clear()
                self._on_audience()

    def close(self) -> None:
        for workers in (self._commands, self._pictures):
            workers.shutdown(wait=False, cancel_futures=True)

    def _camera(self, name: str) -> VideoFeed | None:
        if self.connections and name not in self._cameras and len(self._cameras) < MAX_CAMERAS:
            self._cameras[name] = VideoFeed()
        return self._cameras.get(name)

    def _wake(self, camera: str) -> None:
        for connection in self.connections:
            if connection.camera == camera:
                connection.wake()

    def _question(self, question: Any) -> dict[str, Any]:
        jpeg = bytes(question.thumbnail.data)
        path = f"questions/{question.id}-{zlib.crc32(jpeg):x}"  # Another memory reuses the ids.
        self.thumbnails[path] = jpeg
        return {
            "id": str(question.id),
            "camera": question.camera,
            "picture": path if jpeg else "",
            "guess": question.best_label,
            "sightings": question.sightings,
            "asked": question.asked.sec,
        }

    def _send_status(self) -> None:
        now = time.monotonic()
        lost = {name: camera.is_lost(now) for name, camera in sorted(self._cameras.items())}
        for connection in self.connections:
            alerts = self._alerts.for_nodes(now)
            if lost.get(connection.camera, True):
                alerts += self._alerts.for_lost_camera(connection.camera, now)
            status = {
                "time": round(time.time()),  # The robot's clock, by which questions are dated.
                "operators": len(self.connections),
                "cameras": [{"name": name, "lost": gone} for name, gone in lost.items()],
                "signs": [alert._asdict() for alert in alerts],
            }
            connection.post("status", status)
        if self._timer:
            self._timer.cancel()
        if self.connections:
            self._timer = asyncio.get_running_loop().call_later(STATUS_PERIOD, self._send_status)
