"""The node that serves the teleoperator's web page."""

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile

from clp_snn_ros.client.robot import Robot
from clp_snn_ros.console.access import Access, is_loopback, kept_token, read_token
from clp_snn_ros.console.hub import Hub
from clp_snn_ros.console.listener import open_listener, url_of, usual_ports
from clp_snn_ros.console.server import Server
from clp_snn_ros.msg import (
    Detections,
    Groups,
    History,
    Inventory,
    LessonsUnderWay,
    Places,
    Prediction,
    Shapes,
    View,
)
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, ConsoleSettings, default_memory_path


class Console(ManagedNode[ConsoleSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("console", ConsoleSettings, **options)
        self._while_watched = ExitStack()

    def configure(self) -> None:
        aliases = self.settings.aliases.replace(",", " ").split()
        token = ""
        if self.settings.token_file:
            token = read_token(Path(self.settings.token_file).expanduser())
        elif aliases or not is_loopback(self.settings.host):
            token = kept_token(default_memory_path(self.get_namespace()).with_suffix(".token"))
        self._access = Access(token, aliases)

    def activate(self) -> None:
        keep, namespace = self.while_active.enter_context, self.get_namespace()
        usual = usual_ports(namespace, is_default=namespace == f"/{DEFAULT_NAMESPACE}")
        ports = [self.settings.port] if self.settings.port else usual
        listener = keep(open_listener(self.settings.host, ports))
        self._url = url_of(listener)

        audience_changed = self.create_guard_condition(self._follow_audience)
        self.while_active.callback(self.destroy_guard_condition, audience_changed)
        self._hub = Hub(keep(Robot(node=self)), namespace, audience_changed.trigger)
        self._server = keep(closing(Server(listener, self._hub, self._access)))
        keep(self._while_watched)
        for kind, topic, call in (
            (Inventory, "inventory", self._hub.on_inventory),
            (History, "history", self._hub.on_history),
            (LessonsUnderWay, "lessons_under_way", self._hub.on_lessons_under_way),
            (Groups, "groups", self._hub.on_groups),
        ):
            self.listen(kind, topic, self._server.relay(call), qos.LATCHED)

        self.get_logger().info(f"The console is at {self._url}")
        if self._access.token and not self.settings.token_file:
            # Not through the logger, which publishes to everyone on /rosout.
            print(f"Sign in at {self._url}?token={self._access.token}", file=sys.stderr, flush=True)

    def tick(self) -> dict[str, object]:
        return {"url": self._url, "operators": len(self._hub.connections)}

    def _follow_audience(self) -> None:
        """Subscribe to the streams only for a browser, as views and shapes are made on demand."""
        self._while_watched.close()
        if not self._hub.connections:
            return
        for kind, topic, call, profile in (
            (Places, "places", self._hub.on_places, qos.LATCHED),
            (OccupancyGrid, self.settings.map_topic, self._hub.on_floor, qos.LATCHED),
            (Shapes, "shapes", self._hub.on_shapes, qos.STREAM),
            (View, "view", self._hub.on_view, qos.DISPLAY),
            (Prediction, "prediction", self._hub.on_prediction, qos.STREAM),
            (Detections, "detections", self._hub.on_detections, qos.STREAM),
            (DiagnosticArray, "/diagnostics", self._hub.on_diagnostics, QoSProfile(depth=100)),
        ):
            if topic:
                reader = self.create_subscription(kind, topic, self._server.relay(call), profile)
                self._while_watched.callback(self.destroy_subscription, reader)
