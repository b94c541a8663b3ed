"""One operator's WebSocket. A slow one misses frames and holds up nobody."""

import asyncio
import json
import secrets
import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from clp_snn_ros.console.commands import Command, CommandResult
from clp_snn_ros.console.request import Request
from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.console.uploads import Upload
from clp_snn_ros.console.video_feed import VideoFeed
from clp_snn_ros.errors import ClpSnnError

MAX_FRAMES_IN_FLIGHT = 2  # One being drawn and one on its way.
MAX_REQUESTS_IN_FLIGHT = 4


class PageSocket:
    """The page sends JSON objects, named by "do". Those with an "id" get one reply.

    It receives JSON objects, named by "kind", and a binary frame for each "next" that it sends.
    """

    def __init__(
        self,
        socket: web.WebSocketResponse,
        robot: RobotCalls,
        workers: Executor,
        cameras: Mapping[str, VideoFeed],
    ) -> None:
        self.operator = secrets.token_urlsafe(16)  # Ties an upload to this page.
        self.upload: Upload | None = None
        self._socket = socket
        self._robot = robot
        self._workers = workers
        self._cameras = cameras
        self._chosen = ""
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()
        self._outbox: dict[str, str] = {}  # The newest message of each kind.
        self._frames_wanted = MAX_FRAMES_IN_FLIGHT
        self._frame_sent = b""
        self._running: dict[asyncio.Task[None], tuple[object, threading.Event]] = {}

    @property
    def camera(self) -> str:
        """The one that the operator chose, or else the first by name."""
        return self._chosen or min(self._cameras, default="")

    def post(self, kind: str, content: Mapping[str, Any]) -> None:
        self._outbox[kind] = json.dumps({"kind": kind, **content})
        self.wake()

    def wake(self) -> None:
        self._news.set()

    def discard_upload(self) -> None:
        if self.upload:
            self.upload.close()
        self.upload = None

    async def run(self) -> None:
        """Serve until the socket closes. Teaching that nobody watches is then cancelled."""
        writer = asyncio.create_task(self._write())
        try:
            with suppress(ConnectionError):
                async for message in self._socket:
                    if message.type == WSMsgType.TEXT and (fields := parse(message.data)):
                        await self.handle(fields)
                    else:
                        await self._socket.close(code=WSCloseCode.UNSUPPORTED_DATA)
        finally:
            self._cancel()
            self.discard_upload()
            for task in (writer, *self._running):
                task.cancel()

    async def handle(self, fields: dict[str, Any]) -> None:
        match fields:
            case {"do": "next"}:
                self._frames_wanted = min(self._frames_wanted + 1, MAX_FRAMES_IN_FLIGHT)
                self.wake()
            case {"do": "watch", "camera": str(camera)}:
                self._chosen = camera
                self.wake()
            case {"do": "cancel"}:
                self._cancel(fields.get("what"))
            case {"do": "discard"}:
                self.discard_upload()
            case _ if len(self._running) >= MAX_REQUESTS_IN_FLIGHT:
                await self._reply(
                    fields, False, CommandResult("The robot is still busy with earlier requests.")
                )
            case _:
                cancel = threading.Event()
                task = asyncio.create_task(self._carry_out(fields, cancel))
                self._running[task] = fields.get("do"), cancel
                task.add_done_callback(self._running.pop)

    async def _carry_out(self, fields: dict[str, Any], cancel: threading.Event) -> None:
        def report(kind: str, content: Mapping[str, Any]) -> None:
            if not cancel.is_set():
                self._loop.call_soon_threadsafe(self.post, kind, content)

        request = Request(fields, set(self._cameras))
        command = Command(self._robot, request, self.upload, report, cancel)
        try:
            result = await self._loop.run_in_executor(self._workers, command.run)
        except ClpSnnError as error:
            await self._reply(fields, False, CommandResult(str(error)))
        except Exception:
            await self._reply(fields, False, CommandResult("The console failed. Its log says why."))
            raise
        else:
            await self._reply(fields, True, result)

    async def _reply(self, fields: dict[str, Any], ok: bool, outcome: CommandResult) -> None:
        reply = {"kind": "reply", "id": fields.get("id"), "ok": ok, **outcome._asdict()}
        with suppress(ConnectionError):
            await self._socket.send_json(reply)

    def _cancel(self, what: object = None) -> None:
        """Stop this page's requests of one kind, or all."""
        for kind, cancel in self._running.values():
            if what in (None, kind):
                cancel.set()

    async def _write(self) -> None:
        with suppress(ConnectionError):
            while await self._news.wait():
                self._news.clear()
                while self._outbox:
                    await self._socket.send_str(self._outbox.pop(next(iter(self._outbox))))
                camera = self._cameras.get(self.camera)
                if self._frames_wanted and camera and camera.frame not in (b"", self._frame_sent):
                    self._frames_wanted -= 1
                    self._frame_sent = camera.frame
                    await self._socket.send_bytes(camera.frame)


def parse(text: str | bytes) -> dict[str, Any] | None:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return fields if isinstance(fields, dict) else None
