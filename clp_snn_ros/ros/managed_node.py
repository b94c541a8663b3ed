"""What all the lifecycle nodes share: checked parameters, transitions and diagnostics."""

import inspect
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.installation.libraries import explain
from clp_snn_ros.ros import node_process, parameters
from clp_snn_ros.ros.health import Health
from clp_snn_ros.ros.open_calls import NotActiveError, OpenCalls
from clp_snn_ros.ros.settings import NodeSettings
from clp_snn_ros.settings import SettingError

S = TypeVar("S", bound=NodeSettings)

_LAST_ANSWERS = 0.2  # Seconds in which a node that stops still answers those it has cut short.


class ManagedNode(LifecycleNode, Generic[S]):  # type: ignore[misc]
    """`configure` loads what the node needs and `activate` connects it.

    What either puts on its exit stack is released by the opposite transition, so an inactive
    node has no topics or services of its own and its callbacks need no guard. Goals and
    requests that are open at a deactivation end with an error first.
    """

    def __init__(self, name: str, settings: type[S], **options: Any) -> None:
        super().__init__(name, **options)
        self.settings = parameters.declare(self, settings)
        self.health = Health(self.get_logger())
        self.failure: Exception | None = None  # Why the latest transition failed.
        self.started = False
        self.while_configured, self.while_active = ExitStack(), ExitStack()
        self.open_calls = OpenCalls()
        self.actions: dict[str, Any] = {}
        self.why_not_active = f"The {name.replace('_', ' ')} has been deactivated or stopped."
        self._stage = "unconfigured"
        self._outputs: dict[str, Publisher] = {}
        # Timers run on this clock, since simulated time may stand still.
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self._report, clock=self._steady_clock)
        self.add_on_set_parameters_callback(self._on_parameters)
        changing = self._service_change_state
        changing.callback = partial(self._change_if_allowed, changing.callback)

    def configure(self) -> None:
        """Load models and open files."""

    def activate(self) -> None:
        """Create topics, services and timers."""

    def retune(self, settings: S) -> None:
        """Apply live settings to a configured node, or raise to refuse them."""

    def tick(self) -> dict[str, object]:
        """Called once a second while active. Returns values for the diagnostics."""
        return {}

    def output(self, kind: type, topic: str, qos: QoSProfile) -> Publisher:
        publisher = self._outputs[topic] = self.create_publisher(kind, topic, qos)
        self.while_active.callback(lambda: self.destroy_publisher(self._outputs.pop(topic)))
        return publisher

    def listen(self, kind: type, topic: str, call: Callable[[Any], None], qos: QoSProfile) -> None:
        """Subscribe. A message that is refused is reported, and the stream goes on."""

        def guarded(message: Any) -> None:
            try:
                call(message)
            except ClpSnnError as error:
                self.health.complain(f"Refusing messages on {topic}: {error}", error=True)

        subscription = self.create_subscription(kind, topic, guarded, qos)
        self.while_active.callback(self.destroy_subscription, subscription)

    def serve(self, kind: type, name: str, call: Callable[[Any, Any], Any]) -> None:
        """A coroutine lets other callbacks run while it waits, and other requests too."""
        if not inspect.iscoroutinefunction(call):
            self.while_active.callback(self.destroy_service, self.create_service(kind, name, call))
            return

        async def answer(request: Any, response: Any) -> Any:
            try:
                if self._stage != "active":
                    raise NotActiveError(self.why_not_active)
                return await self.open_calls.run(call(request, response))
            except NotActiveError as error:
                if hasattr(response, "message"):
                    response.message = str(error)
                return response

        service = self.create_service(kind, name, answer, callback_group=ReentrantCallbackGroup())
        self.while_active.callback(self._withdraw, service)

    def every(self, seconds: float, call: Callable[[], None]) -> Any:
        timer = self.create_timer(seconds, call, clock=self._steady_clock)
        self.while_active.callback(self.destroy_timer, timer)
        return timer

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter("inactive", self.configure, self.while_configured)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter("active", self.activate, self.while_active)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter("inactive", self._deactivate)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter("unconfigured", self.while_configured.close)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter("finalized", self.release)

    def start(self) -> None:
        """Configure and activate, unless that is left to a lifecycle manager."""
        if self.settings.autostart:
            for transition in (self.trigger_configure, self.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS and self.failure:
                    raise self.failure
        self.started = True

    def run(self) -> None:
        """Spin until SIGINT or SIGTERM, then finish the callback at hand and release everything."""
        executor, stop = rclpy.get_global_executor(), threading.Event()
        executor.add_node(self)
        try:
            self.start()
            stop_on_signal(stop.set, executor.wake)
            node_process.report_started()
            self.spin(executor, stop)
        finally:
            self.release()

    def spin(self, executor: Any, stop: threading.Event) -> None:
        while not stop.is_set():
            executor.spin_once()
        if self.open_calls:
            self._deactivate()
            end = time.monotonic() + _LAST_ANSWERS
            while time.monotonic() < end:
                executor.spin_once(timeout_sec=0.01)

    def release(self) -> None:
        with self.while_configured:
            self._deactivate()

    def _deactivate(self) -> None:
        self._stage = "inactive"
        with self.while_active:
            self.open_calls.interrupt(self.why_not_active)

    def _withdraw(self, service: Any) -> None:
        """Only once the calls that were cut short have been answered."""
        if self.open_calls:
            self.executor.create_task(self._withdraw, service)
        else:
            self.destroy_service(service)

    def _change_if_allowed(self, change: Callable[..., Any], request: Any, response: Any) -> Any:
        """rclpy ends the process over a transition's id that the present state does not allow."""
        allowed = [transition[0] for transition in self._state_machine.available_transitions]
        wanted = request.transition
        return change(request, response) if wanted.label or wanted.id in allowed else response

    def _enter(
        self, stage: str, action: Callable[[], None], undo: ExitStack | None = None
    ) -> TransitionCallbackReturn:
        try:
            action()
        except Exception as error:  # rclpy would swallow it without a word.
            self.failure = error
            foreseen = isinstance(error, ClpSnnError | OSError)
            self.health.complain(str(error) if foreseen else explain(error), error=True)
            if undo:
                undo.close()
            return TransitionCallbackReturn.FAILURE
        self._stage = stage
        return TransitionCallbackReturn.SUCCESS

    def _on_parameters(self, changed: list[Parameter]) -> SetParametersResult:
        specs = self.settings.specs()
        try:
            changes = {k: v for k, v in parameters.values(changed).items() if k in specs}
            settings = replace(self.settings, **changes)
            if self._stage != "unconfigured":
                for name in changes:
                    if not specs[name].live and vars(settings)[name] != vars(self.settings)[name]:
                        raise SettingError(f"{name} can change only while unconfigured.")
                self.retune(settings)
        except ClpSnnError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)

    def _report(self) -> None:
        values: dict[str, object] = {"state": self._stage}
        if self._stage == "active":
            try:
                values |= self.tick()
            except ClpSnnError as error:
                self.health.complain(str(error), error=True)
        for topic, publisher in self._outputs.items():
            values[f"subscribers to {topic}"] = publisher.get_subscription_count()
        report = DiagnosticArray()
        report.header.stamp = self.get_clock().now().to_msg()
        report.status = [self.health.status(self, values, time.monotonic())]
        self._diagnostics.publish(report)


def stop_on_signal(*steps: Callable[[], None]) -> None:
    """Python runs no signal handler while an executor waits, so a thread takes these steps."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)

    def wait() -> None:
        while os.read(reader, 1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        for step in steps:
            step()

    threading.Thread(target=wait, daemon=True).start()
