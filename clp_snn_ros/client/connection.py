"""What a `Robot` stands on: a spinning node, and waiting for its topics and services."""

import threading
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros.settings import absolute_name

T = TypeVar("T")
C = TypeVar("C", bound="Connection")


class RobotError(ClpSnnError):
    """The robot refused a request, or did not answer."""


class Connection:
    def __init__(self, namespace: str, timeout: float, node: Node | None) -> None:
        self.timeout = timeout
        self._resources = ExitStack()
        self._changed = threading.Condition()
        self._closed = False
        self._latest: dict[str, Any] = {}
        self._node = node = node or self._start_node(namespace)
        self._clients: dict[str, Any] = {}
        self._resources.callback(lambda: [node.destroy_client(c) for c in self._clients.values()])

    def close(self) -> None:
        """Calls that other threads are waiting in end with an error."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._resources.close()

    def __enter__(self: C) -> C:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start_node(self, namespace: str) -> Node:
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        node = Node(
            f"client_{uuid.uuid4().hex[:8]}",
            namespace=absolute_name(namespace),
            context=context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)

        def spin() -> None:
            with suppress(ExternalShutdownException):
                executor.spin()

        thread = threading.Thread(target=spin, daemon=True)
        thread.start()
        for step in (context.try_shutdown, node.destroy_node, thread.join, executor.shutdown):
            self._resources.callback(step)
        return node

    def _follow(self, kind: type, topic: str, profile: Any) -> None:
        def keep(message: Any) -> None:
            self._latest[topic] = message
            self._wake()

        self._latest[topic] = None
        subscription = self._node.create_subscription(kind, topic, keep, profile)
        self._resources.callback(self._node.destroy_subscription, subscription)

    def _client(self, kind: type, service: str) -> Any:
        """Made on first use, since every client adds to the traffic of discovery."""
        with self._changed:
            if service not in self._clients:
                self._clients[service] = self._node.create_client(kind, service)
            return self._clients[service]

    def _command(self, kind: Any, service: str, *, extra: float = 0.0, **fields: Any) -> str:
        request = kind.Request(request_id=uuid.uuid4().hex, **fields)
        return reply_of(self._call(self._client(kind, service), request, extra))

    def _call(self, client: Any, request: Any, extra: float = 0.0) -> Any:
        """A server that is there gets `extra` seconds beyond the timeout for its work."""
        deadline, sent = time.monotonic() + self.timeout, list[Any]()

        def has_news() -> bool:
            return any(future.done() for future in sent) or not client.service_is_ready()

        try:
            while self._wait(client.service_is_ready, deadline - time.monotonic()):
                if (left := deadline + extra - time.monotonic()) <= 0:
                    break
                sent.append(self._watched(client.call_async(request)))
                self._wait(has_news, min(2.0 ** (len(sent) - 1), left))
                if answers := [future.result() for future in sent if future.done()]:
                    return answers[0]
        finally:
            for future in sent:
                client.remove_pending_request(future)
        raise self._silence(f"No answer came from {client.srv_name}")

    def _watched(self, future: Any) -> Any:
        future.add_done_callback(lambda _: self._wake())
        return future

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _wait(self, condition: Callable[[], T], seconds: float) -> T:
        deadline = time.monotonic() + seconds
        with self._changed:
            # Discovery sends no event, hence the short naps.
            while not self._closed:
                if (result := condition()) or time.monotonic() >= deadline:
                    return result
                self._changed.wait(0.05)
        raise RobotError("The client was closed before the robot answered.")

    def _expect(self, condition: Callable[[], T], otherwise: str) -> T:
        if result := self._wait(condition, self.timeout):
            return result
        raise self._silence(otherwise)

    def _silence(self, what: str) -> RobotError:
        return RobotError(
            f"{what} in {self._node.get_namespace()} within {self.timeout:g} s. "
            "Check that the nodes are up, and the namespace and ROS_DOMAIN_ID."
        )


def reply_of(response: Any) -> str:
    if not response.success:
        raise RobotError(response.message)
    return str(response.message)
