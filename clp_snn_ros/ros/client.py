"""`Robot`: the running nodes as plain blocking calls, for scripts, the CLI and the console."""

import threading
import time
import uuid
from array import array
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

import clp_snn_ros.srv as srv
from clp_snn_ros.action import Teach
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.msg import Inventory, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, MAX_TEACH_DURATION, absolute_name

T = TypeVar("T")

SERVICES = {
    "teach_samples": srv.TeachSamples,
    "answer": srv.Answer,
    "rename": srv.Rename,
    "forget": srv.Forget,
    "undo": srv.Undo,
    "merge_memory": srv.MergeMemory,
    "export_memory": srv.ExportMemory,
    "get_picture": srv.GetPicture,
}


class RobotError(ClpSnnError):
    """The robot refused a request, or did not answer."""


class _SharedActionClient(ActionClient):  # type: ignore[misc]
    """For use beside the thread that spins the node.

    rclpy registers a request only after sending it, and drops a reply that comes in between.
    """

    def __init__(self, node: Node, kind: type, name: str) -> None:
        self._sending = threading.Lock()
        super().__init__(node, kind, name)

    def send(self, request: Callable[[], T]) -> T:
        with self._sending:
            return request()

    def take_data(self) -> Any:
        with self._sending:
            return super().take_data()


class Robot:
    """Talks to the nodes in one namespace. Calls that change the memory return the robot's reply.

    A request that goes unanswered is sent again until `timeout` seconds have passed, and is
    applied once however often it arrives. Given a `node`, which another thread must spin, the
    client uses that and its namespace. Otherwise it runs a node and a thread of its own.
    """

    def __init__(
        self, namespace: str = DEFAULT_NAMESPACE, *, timeout: float = 15.0, node: Node | None = None
    ) -> None:
        self.timeout = timeout
        self._resources = ExitStack()
        self._changed = threading.Condition()
        self._closed = False
        self._latest: dict[str, Any] = {}
        self._node = node = node or self._start_node(namespace)
        self._clients = {name: node.create_client(kind, name) for name, kind in SERVICES.items()}
        self._resources.callback(lambda: [node.destroy_client(c) for c in self._clients.values()])
        self._teach = _SharedActionClient(node, Teach, "teach")
        self._resources.callback(self._teach.destroy)
        self._follow(Inventory, "inventory", qos.LATCHED)

    def is_up(self, wait: float = 0.0) -> bool:
        """Whether an active learner is there, or appears within `wait` seconds."""
        return bool(self._wait(self._clients["undo"].service_is_ready, wait))

    def predict(self) -> Prediction:
        """The prediction for the next camera frame."""
        if "prediction" not in self._latest:
            self._follow(Prediction, "prediction", qos.DISPLAY)
        self._latest["prediction"] = None
        return self._expect(lambda: self._latest["prediction"], "No prediction came")

    def inventory(self) -> Inventory:
        """The known objects, the open questions, and what undo would take back."""
        return self._expect(lambda: self._latest["inventory"], "No learner answered")

    def teach(
        self,
        name: str,
        duration: float = 0.0,
        *,
        camera: str = "",
        on_progress: Callable[[float, int], object] = lambda progress, frames: None,
        cancel: threading.Event | None = None,
    ) -> str:
        """Teach what the camera sees for some seconds. Setting `cancel` teaches nothing."""
        if not 0 <= duration <= MAX_TEACH_DURATION:
            raise RobotError(f"Teaching may take up to {MAX_TEACH_DURATION:g} s, not {duration:g}.")
        goal = Teach.Goal(name=clean_name(name), duration=float(duration), camera=camera)
        heard = time.monotonic()

        def on_feedback(message: Any) -> None:
            nonlocal heard
            heard = time.monotonic()
            on_progress(message.feedback.progress, message.feedback.frames)

        self._expect(self._teach.server_is_ready, "No supervisor answered")
        send = self._teach.send
        accepted = send(lambda: self._teach.send_goal_async(goal, feedback_callback=on_feedback))
        self._expect(self._watched(accepted).done, "No supervisor answered")
        handle, heard = accepted.result(), time.monotonic()
        outcome = self._watched(send(handle.get_result_async))
        try:
            while not self._wait(outcome.done, 0.05):
                if cancel and cancel.is_set():
                    send(handle.cancel_goal_async)
                    cancel = None
                if time.monotonic() - heard > self.timeout:
                    raise RobotError("The supervisor fell silent, so teaching is not confirmed.")
        except KeyboardInterrupt:
            self._wait(send(handle.cancel_goal_async).done, 1.0)
            raise
        return _reply(outcome.result().result)

    def teach_samples(self, name: str, sample_ids: Iterable[int]) -> str:
        """Teach frames that were seen lately, by the `sample_id` of their predictions."""
        return self._command("teach_samples", name=clean_name(name), sample_ids=list(sample_ids))

    def answer(self, question_id: int, name: str) -> str:
        return self._command("answer", question_id=question_id, name=clean_name(name))

    def ignore(self, question_id: int) -> str:
        return self._command("answer", question_id=question_id, ignore=True)

    def rename(self, name: str, new_name: str, *, merge: bool = False) -> str:
        names = {"name": clean_name(name), "new_name": clean_name(new_name)}
        return self._command("rename", merge=merge, **names)

    def forget(self, name: str) -> str:
        return self._command("forget", name=clean_name(name))

    def undo(self, revision: int = 0) -> str:
        return self._command("undo", revision=revision)

    def merge(self, memory: bytes) -> str:
        """Add what another robot learned, given the bytes of its memory file."""
        return self._command("merge_memory", memory=array("B", memory))

    def export(self) -> bytes:
        """The bytes of a memory file with what this robot has learned."""
        response = self._call(self._clients["export_memory"], srv.ExportMemory.Request())
        _reply(response)
        return bytes(response.memory)

    def picture(self, picture_id: int) -> bytes:
        """A JPEG of a known object; empty if there is none with this id."""
        request = srv.GetPicture.Request(id=picture_id)
        return bytes(self._call(self._clients["get_picture"], request).jpeg)

    def look_at(self, region: Iterable[float], camera: str = "feature_extractor") -> None:
        """Limit a camera to a box: left, top, width and height, as shares of the frame."""
        service = f"{camera}/set_parameters"
        if service not in self._clients:
            self._clients[service] = self._node.create_client(SetParameters, service)
        value = Parameter("region", value=[float(share) for share in region]).to_parameter_msg()
        request = SetParameters.Request(parameters=[value])
        [result] = self._call(self._clients[service], request).results
        if not result.successful:
            raise RobotError(result.reason)

    def close(self) -> None:
        """Calls that other threads are waiting in end with an error."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._resources.close()

    def __enter__(self) -> "Robot":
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

    def _command(self, service: str, **fields: Any) -> str:
        request = SERVICES[service].Request(request_id=uuid.uuid4().hex, **fields)
        return _reply(self._call(self._clients[service], request))

    def _call(self, client: Any, request: Any) -> Any:
        deadline, sent = time.monotonic() + self.timeout, []
        try:
            while (left := deadline - time.monotonic()) > 0:
                if not self._wait(client.service_is_ready, left):
                    break
                sent.append(self._watched(client.call_async(request)))
                patience = min(2.0 ** (len(sent) - 1), deadline - time.monotonic())
                if answer := self._wait(lambda: [f for f in sent if f.done()], patience):
                    return answer[0].result()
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


def _reply(response: Any) -> str:
    if not response.success:
        raise RobotError(response.message)
    return str(response.message)
