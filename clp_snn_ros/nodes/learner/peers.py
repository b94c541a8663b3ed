"""Sharing lessons with the learners of other robots, as `memory/peering.py` lays down."""

import time
from array import array
from collections import deque
from functools import partial
from itertools import cycle
from typing import Any

from std_msgs.msg import UInt8MultiArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.peering import PeerError
from clp_snn_ros.nodes.learner.memory_services import MemoryServices
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.settings import absolute_name
from clp_snn_ros.ros.waiting import Beat
from clp_snn_ros.srv import Verb

_ANNOUNCING, _COMPARING = 0.2, 1.0  # Seconds from one time to the next.
_PATIENCE = 15.0  # Seconds for an answer.
_BACKLOG = 20  # Announcements of one peer that wait. A comparison makes up for the rest.


class Peers:
    def __init__(self, services: MemoryServices, namespaces: list[str]) -> None:
        self._services, self._node = services, services.node
        node, self._peering = services.node, services.memory.peering()
        self._beat = Beat(node)
        self._news = node.output(UInt8MultiArray, "memory_news", qos.LESSONS)
        node.serve(Verb, "share_memory", self._answer)
        self._clients: dict[str, Any] = {}
        self._waiting: dict[str, deque[bytes]] = {}  # While a peer is being dealt with.
        self._refused: dict[str, str] = {}
        for peer in {*map(absolute_name, namespaces)} - {node.get_namespace()}:
            prefix = peer.rstrip("/")
            self._clients[peer] = node.create_client(Verb, f"{prefix}/share_memory")
            node.while_active.callback(node.destroy_client, self._clients[peer])
            on_news = partial(self._on_news, peer)
            node.listen(UInt8MultiArray, f"{prefix}/memory_news", on_news, qos.LESSONS)
        node.while_active.callback(self._clients.clear)
        self._turns = cycle(self._clients)
        node.every(_ANNOUNCING, self._announce)
        node.every(_COMPARING, self._compare)

    def report(self) -> dict[str, str]:
        """Values for the diagnostics."""
        for peer, reason in self._refused.items():
            self._node.health.complain(f"The peer {peer} is refused. {reason}")
        return {
            f"peer {peer}": "refused"
            if peer in self._refused
            else ("in reach" if client.service_is_ready() else "out of reach")
            for peer, client in self._clients.items()
        }

    def _announce(self) -> None:
        try:
            if news := self._peering.announcement():
                self._news.publish(UInt8MultiArray(data=array("B", news)))
        except ClpSnnError as error:
            self._node.health.complain(str(error), error=True)

    def _answer(self, request: Any, response: Any) -> Any:
        try:
            response.data = array("B", self._peering.answer(request.data.tobytes()))
            response.success = True
        except ClpSnnError as error:
            response.message = str(error)
        return response

    def _on_news(self, peer: str, news: UInt8MultiArray) -> None:
        self._attend(peer, news.data.tobytes())

    def _compare(self) -> None:
        for _, peer in zip(self._clients, self._turns, strict=False):
            if peer not in self._waiting and self._clients[peer].service_is_ready():
                self._attend(peer, b"")
                return

    def _attend(self, peer: str, announcement: bytes) -> None:
        """Deal with an announcement, or with none compare, when the peer's turn has come."""
        if peer not in self._waiting:
            self._waiting[peer] = deque(maxlen=_BACKLOG)
            self._node.executor.create_task(self._work, peer)
        self._waiting[peer].append(announcement)

    async def _work(self, peer: str) -> None:
        try:
            await self._node.open_calls.run(self._catch_up(peer))
            self._refused.pop(peer, None)
        except _SilenceError:
            pass  # The next comparison tries again.
        except ClpSnnError as error:
            self._refused[peer] = str(error)
        finally:
            del self._waiting[peer]

    async def _catch_up(self, peer: str) -> None:
        ask, waiting, services = partial(self._ask, peer), self._waiting[peer], self._services
        while waiting and self._clients:
            news = waiting.popleft()
            parcel = await (
                self._peering.hear(news, ask) if news else self._peering.compare(peer, ask)
            )
            if parcel and (
                said := await services.in_slices(partial(services.memory.receive, parcel))
            ):
                services.changed(said)

    async def _ask(self, peer: str, question: bytes) -> bytes:
        client, deadline = self._clients[peer], time.monotonic() + _PATIENCE
        if not client.service_is_ready():
            raise _SilenceError
        answer = client.call_async(Verb.Request(data=array("B", question)))
        answer.add_done_callback(self._beat.strike)
        while not answer.done():
            if time.monotonic() > deadline or not client.service_is_ready():
                client.remove_pending_request(answer)
                raise _SilenceError
            await self._beat.next()
        if not answer.result().success:
            raise PeerError(answer.result().message)
        return bytes(answer.result().data)


class _SilenceError(PeerError):
    """The peer has not answered in time."""
