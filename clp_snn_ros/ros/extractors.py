"""The extractors as the learner calls them, for the pixels that a lesson needs."""

import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from rclpy.node import Node, NodeNameNonExistentError

from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.msg import Example, Target
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.waiting import Beat
from clp_snn_ros.srv import Pick, Study

PATIENCE = 60.0  # Seconds for an answer. The work may wait behind a search and other lessons.
_DISCOVERY = 5.0
NOT_FOLLOWED = "The camera no longer follows that box. Point the object out again."

Pause = Callable[[], Awaitable[None]]


class RefusalError(LessonError):
    """An extractor has answered that it cannot use the target."""


def extractors_of(node: Node) -> list[str]:
    """The full names of the active extractors that this node's namespace holds, at any depth."""
    inside = f"{node.get_namespace().rstrip('/')}/"
    found = [
        name.removesuffix("/study")
        for name, kinds in node.get_service_names_and_types()
        if "clp_snn_ros/srv/Study" in kinds and name.startswith(inside)
    ]
    # A service is also listed while it has nothing but clients.
    return sorted(camera for camera in found if _is_active(node, camera))


def _is_active(node: Node, camera: str) -> bool:
    namespace, _, name = camera.rpartition("/")
    if (name, namespace or "/") not in node.get_node_names_and_namespaces():
        return False
    try:
        served = node.get_service_names_and_types_by_node(name, namespace or "/")
    except NodeNameNonExistentError:  # It has just gone.
        return False
    return f"{camera}/study" in dict(served)


class ProcessWatch:
    """Notices that a node has restarted. The graph lists one that was killed for some 20 s more,
    but the one that takes its place is a new publisher of diagnostics."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._known: set[bytes] = set()

    def has_restarted(self, name: str) -> bool:
        """Since the first call that found the node with this full name."""
        running = {
            bytes(one.endpoint_gid)
            for one in self._node.get_publishers_info_by_topic("/diagnostics")
            if f"{one.node_namespace.rstrip('/')}/{one.node_name}" == name
        }
        self._known = self._known or running
        return not running <= self._known


class _Clients(NamedTuple):
    pick: Any
    study: Any


class Extractors:
    def __init__(self, node: ManagedNode[Any], beat: Beat) -> None:
        self._node, self._beat = node, beat
        self._clients: dict[str, _Clients] = {}

    def present(self) -> list[str]:
        return extractors_of(self._node)

    def connect(self, camera: str) -> None:
        """Best done well before the first call, whose reply is lost if it overtakes discovery."""
        if camera not in self._clients and _is_active(self._node, camera):
            create = self._node.create_client
            clients = _Clients(create(Pick, f"{camera}/pick"), create(Study, f"{camera}/study"))
            self._clients[camera] = clients
            for client in clients:
                self._node.while_active.callback(self._node.destroy_client, client)

    async def pick(self, camera: str, target: Target, follow: float, pause: Pause) -> Any:
        client = (await self._reach(camera, pause)).pick
        return await self._call(client, Pick.Request(target=target, follow=follow), pause)

    async def study(self, camera: str, target: Target, pause: Pause) -> Example:
        client = (await self._reach(camera, pause)).study
        return (await self._call(client, Study.Request(target=target), pause)).example

    def let_go(self, camera: str, target: Target) -> None:
        """No answer is waited for: a box that is not let go of lapses by itself."""
        client = self._clients[camera].pick
        client.remove_pending_request(client.call_async(Pick.Request(target=target)))

    async def _reach(self, camera: str, pause: Pause) -> _Clients:
        started = time.monotonic()
        while time.monotonic() - started < _DISCOVERY:
            self.connect(camera)
            clients = self._clients.get(camera)
            if clients and all(client.service_is_ready() for client in clients):
                return clients
            await pause()
        raise LessonError(f"No frame came from {camera}. Nothing was taught.")

    async def _call(self, client: Any, request: Any, pause: Pause) -> Any:
        """Asks again, ever more rarely: a request may go to an extractor that has been killed."""
        calls, started = list[Any](), time.monotonic()
        try:
            while not (replies := [call.result() for call in calls if call.done()]):
                waited = time.monotonic() - started
                if not client.service_is_ready() or waited > PATIENCE:
                    raise LessonError("The extractor does not answer. Nothing was taught.")
                if waited >= _DISCOVERY * (2 ** len(calls) - 1):
                    calls.append(client.call_async(request))
                    calls[-1].add_done_callback(self._beat.strike)
                await pause()
        finally:
            for call in calls:
                client.remove_pending_request(call)
        if not replies[0].success:
            raise RefusalError(replies[0].message)
        return replies[0]
