"""The answer to each HTTP request."""

import asyncio
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path

from aiohttp import WSCloseCode, web

from clp_snn_ros.console.access import SIGNED_IN_FOR, Access
from clp_snn_ros.console.downloads import DOWNLOADS
from clp_snn_ros.console.hub import MAX_OPERATORS, Hub
from clp_snn_ros.console.page_socket import PageSocket, parse
from clp_snn_ros.console.plan import floor_picture
from clp_snn_ros.console.uploads import PATIENCE, Upload
from clp_snn_ros.errors import ClpSnnError

MAX_REQUEST_BYTES = 4096
MAX_POSTED_BYTES = 2**25  # For a request that the socket does not take, such as an upload's boxes.
HEARTBEAT = 10.0  # Seconds of silence after which a browser is pinged, and then dropped.

PAGE = Path(__file__).with_name("page")
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Routes:
    def __init__(self, hub: Hub, access: Access) -> None:
        self.websockets: set[object] = set()  # The protocols of the operators' connections.
        self._hub = hub
        self._access = access
        self._files = _page_files()

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        host, path = request.headers.get("Host", ""), request.path[1:]
        if refusal := self._access.refusal(host, request.headers.get("Origin")):
            return _text(HTTPStatus.FORBIDDEN, refusal)
        is_upload = request.method == "POST" and path in ("photographs", "backup", "request")
        if not is_upload and (request.method not in ("GET", "HEAD") or request.body_exists):
            return _text(HTTPStatus.METHOD_NOT_ALLOWED, "Only GET is served.", Allow="GET, HEAD")
        if path.startswith("style/"):  # The sign-in page needs these.
            return self._file(path)
        if not path and "token" in request.query:
            return self._sign_in(request, host)
        if not self._access.admits(host, request.cookies):
            return self._file("sign-in.html", HTTPStatus.UNAUTHORIZED)
        if path == "socket":
            return await self._socket(request, host)
        if is_upload:
            return await self._receive(request, path)
        try:
            return await self._content(path, request.query)
        except ClpSnnError as error:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, str(error))

    async def _content(self, path: str, query: Mapping[str, str]) -> web.Response:
        if path in self._hub.memory.thumbnails:
            return _picture(self._hub.memory.thumbnails[path])
        if match := re.fullmatch(r"pictures/([0-9]{1,19})", path):
            return _picture(await self._hub.picture(lambda robot: robot.picture(int(match[1]))))
        if place := re.fullmatch(r"places/([0-9]{1,19})-[0-9]+", path):
            return _picture(await self._hub.picture(lambda r: r.place_picture(int(place[1]))))
        if path.startswith("floor/") and (grid := self._hub.floor):
            return _picture(await self._hub.picture(lambda _: floor_picture(grid)), "image/png")
        if shown := re.fullmatch(r"uploads/([\w-]+)/([0-9]{1,9})", path):
            uploads = (page.upload for page in self._hub.connections if page.upload)
            if upload := next((each for each in uploads if each.key == shown[1]), None):
                index, side = int(shown[2]), 1280 if "large" in query else 320
                return _picture(
                    await self._hub.picture(lambda _: upload.draft.preview(index, side))
                )
        if download := DOWNLOADS.get(path):
            robot = self._hub.namespace.strip("/").replace("/", "-") or "robot"
            name = f"{robot}-{time.strftime('%Y-%m-%d')}{download.ending}"
            headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name}"'}
            body = await self._hub.in_turn(download.make)
            return web.Response(body=body, content_type=download.media_type, headers=headers)
        return self._file(path or "index.html")

    async def _receive(self, request: web.BaseRequest, path: str) -> web.Response:
        page = self._hub.operator(request.query.get("operator", ""))
        if not page:
            return _text(HTTPStatus.FORBIDDEN, "Only an open page can upload. Reload it.")
        if request.content_length is None:
            return _text(HTTPStatus.LENGTH_REQUIRED, "An upload must state its length.")
        if path != "request":
            return await self._upload(request, page, is_set=path == "photographs")
        if request.content_length > MAX_POSTED_BYTES or "Content-Encoding" in request.headers:
            return _text(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "The request is too large.")
        with suppress(asyncio.TimeoutError):
            if fields := parse(await asyncio.wait_for(request.content.read(), PATIENCE)):
                await page.handle(fields)
                return _text(HTTPStatus.OK, "The reply comes over the socket.")
        return _text(HTTPStatus.UNPROCESSABLE_ENTITY, "The request is garbled.")

    async def _upload(
        self, request: web.BaseRequest, page: PageSocket, *, is_set: bool
    ) -> web.Response:
        """Keep files for the page that sent them. Of a set of photographs, say what it holds."""
        page.discard_upload()
        held = sum(other.upload.size for other in self._hub.connections if other.upload)
        upload = None
        try:
            upload = page.upload = Upload(request.content_length or 0, held)
            await upload.receive(request)
            found = await self._hub.in_turn(lambda _: upload.describe()) if is_set else {}
        except ClpSnnError as error:
            if page.upload is upload:
                page.discard_upload()
            return _text(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
        return web.json_response(found, headers=HEADERS)

    def _sign_in(self, request: web.BaseRequest, host: str) -> web.Response:
        """Trade the token for a cookie, and take it out of the address bar."""
        if not self._access.is_token(request.query["token"]):
            return _text(HTTPStatus.SEE_OTHER, "The token is wrong.", Location="./#token")
        response = _text(HTTPStatus.SEE_OTHER, "Signed in.", Location="./")
        response.set_cookie(
            *self._access.cookie(host),
            max_age=SIGNED_IN_FOR,
            httponly=True,
            samesite="Lax",
            secure=request.headers.get("X-Forwarded-Proto") == "https",
        )
        return response

    async def _socket(self, request: web.BaseRequest, host: str) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            heartbeat=HEARTBEAT, max_msg_size=MAX_REQUEST_BYTES, compress=False, timeout=1.0
        )
        await socket.prepare(request)
        if len(self._hub.connections) >= MAX_OPERATORS:
            reason = f"The console already has {MAX_OPERATORS} operators, which is its limit."
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=reason.encode())
            return socket
        self.websockets.add(request.protocol)
        try:  # The page then finds that it is signed out, and asks for the token.
            await asyncio.wait_for(
                self._hub.serve(socket), self._access.time_left(host, request.cookies)
            )
        except asyncio.TimeoutError:
            await socket.close()
        finally:
            self.websockets.discard(request.protocol)
        return socket

    def _file(self, path: str, status: int = HTTPStatus.OK) -> web.Response:
        if path not in self._files:
            return _text(HTTPStatus.NOT_FOUND, "There is no such page.")
        headers = HEADERS | {"Content-Type": f"{TYPES[Path(path).suffix]}; charset=utf-8"}
        return web.Response(body=self._files[path], status=status, headers=headers)


def _page_files() -> dict[str, bytes]:
    """The page's files by path, with the dialogs of `parts/` put into the page itself."""
    paths = sorted(path for path in PAGE.rglob("*") if path.suffix in TYPES)
    files = {path.relative_to(PAGE).as_posix(): path.read_bytes() for path in paths}
    parts = b"".join(files.pop(name) for name in list(files) if name.startswith("parts/"))
    files["index.html"] = files["index.html"].replace(b"<!-- parts/*.html -->", parts)
    return files


def _text(status: int, text: str, **headers: str) -> web.Response:
    return web.Response(text=text, status=status, headers=HEADERS | headers)


def _picture(data: bytes, media_type: str = "image/jpeg") -> web.Response:
    if not data:
        return _text(HTTPStatus.NOT_FOUND, "There is no such picture.")
    headers = HEADERS | {"Cache-Control": "private, max-age=3600, immutable"}
    return web.Response(body=data, content_type=media_type, headers=headers)
