"""`Robot`: the running nodes as plain blocking calls, for scripts, the CLI and the console."""

import threading
from collections.abc import Callable, Iterable

from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

import clp_snn_ros.srv as srv
from clp_snn_ros.action import Teach
from clp_snn_ros.client.check_calls import CheckCalls
from clp_snn_ros.client.connection import RobotError, reply_of
from clp_snn_ros.client.explaining import ExplainCalls
from clp_snn_ros.client.place_calls import PlaceCalls
from clp_snn_ros.client.scene_calls import check_duration
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.msg import Inventory, Prediction
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE

__all__ = ["Robot", "RobotError"]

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


class Robot(CheckCalls, PlaceCalls, ExplainCalls):
    """Talks to the nodes in one namespace. Calls that change the memory return the robot's reply.

    A request that goes unanswered is sent again until `timeout` seconds have passed, and is
    applied once however often it arrives. Given a `node`, which another thread must spin, the
    client uses that and its namespace. Otherwise it runs a node and a thread of its own.
    """

    def __init__(
        self, namespace: str = DEFAULT_NAMESPACE, *, timeout: float = 15.0, node: Node | None = None
    ) -> None:
        super().__init__(namespace, timeout, node)
        for service, kind in SERVICES.items():
            self._client(kind, service)
        self._teach = self._action(Teach, "teach")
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
        check_duration(duration)
        goal = Teach.Goal(name=clean_name(name), duration=float(duration), camera=camera)
        result = self._pursue(
            self._teach, goal, "learner", lambda f: on_progress(f.progress, f.frames), cancel
        )
        return reply_of(result)

    def look_at(self, region: Iterable[float], camera: str = "feature_extractor") -> None:
        """Limit a camera to a box: left, top, width and height, as shares of the frame."""
        client = self._client(SetParameters, f"{camera}/set_parameters")
        value = Parameter("region", value=[float(share) for share in region]).to_parameter_msg()
        request = SetParameters.Request(parameters=[value])
        [result] = self._call(client, request).results
        if not result.successful:
            raise RobotError(result.reason)
