"""Plays a bag through the nodes in lockstep, and writes the report.

Each frame waits until the one before has been predicted and learned from, so nothing is dropped
and the result does not depend on the machine's speed.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CompressedImage, Image
from tqdm import tqdm

from clp_snn_ros.bags.frame import BagError, Frame
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.replay import ReplayLog
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.msg import Feature, Label, Prediction, Update
from clp_snn_ros.ros import parameters, qos
from clp_snn_ros.ros.messages import to_prediction
from clp_snn_ros.ros.settings import PlayerSettings
from clp_snn_ros.srv import ExportMemory
from clp_snn_ros.vision.decoding import ImageError, decode

STARTUP_TIME = 1800.0  # The first start may download a model, or install Lava.
PATIENCE = 300.0

# The subscribers that each node must have found before a frame is sure to get through.
LINKS = {
    "feature_extractor": {"features": 3},
    "learner": {"prediction": 3, "update": 1},
    "supervisor": {"reward": 1},
}


class ReplayError(ClpSnnError):
    """The nodes do not answer."""


class Player(Node):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__("player", **options)
        self.settings = parameters.declare(self, PlayerSettings)
        self.spinner = rclpy.get_global_executor()
        self.spinner.add_node(self)
        self.latest: dict[type, Any] = {}
        self.reports: dict[str, DiagnosticStatus] = {}
        self.problems: dict[str, int] = {}
        self.images: Any = None
        self.labels = self.create_publisher(Label, "label", qos.LESSONS)
        self.exporter = self.create_client(ExportMemory, "export_memory")
        self.create_subscription(Feature, "features", self.keep, qos.STREAM)
        self.create_subscription(Prediction, "prediction", self.keep, qos.STREAM)
        self.create_subscription(Update, "update", self.keep, qos.STREAM)
        self.create_subscription(DiagnosticArray, "/diagnostics", self.on_diagnostics, 20)

    def keep(self, message: Any) -> None:
        self.latest[type(message)] = message

    def on_diagnostics(self, report: DiagnosticArray) -> None:
        self.reports |= {status.name: status for status in report.status}

    def run(self) -> None:
        s = self.settings
        with BagReader(s.bag, s.topic or None, s.labels or None) as bag:
            self.wait(self.nodes_are_linked, "The nodes did not come up", STARTUP_TIME)
            settings = {"bag": Path(s.bag).name, "topic": bag.topic, **self.learner_settings()}
            log = ReplayLog(bag.protocol, settings)
            open_step = None
            for frame in tqdm(self.paced(bag), total=bag.count, unit=" frames", disable=None):
                if open_step is not None and (frame.test or frame.step != open_step):
                    log.end_step(open_step, self.call(self.exporter, ExportMemory.Request()).memory)
                    open_step = None
                if self.play(frame, log) and frame.label and not frame.test:
                    open_step = frame.step
            problems = [f"{count} of the frames: {text}" for text, count in self.problems.items()]
            warnings = [*bag.warnings, *problems]
        if Feature not in self.latest:
            raise BagError(f"No frame on {bag.topic} can be used. {' '.join(warnings)}")
        feature = self.latest[Feature]
        settings["backbone"] = feature.backbone
        settings["threshold"] = settings["threshold"] or feature.threshold
        results = {"prototypes": self.latest[Update].prototypes, "warnings": warnings}
        log.write(Path(s.out).expanduser(), results)
        self.get_logger().info(f"The report is in {s.out}.")

    def paced(self, bag: BagReader) -> Iterator[Frame]:
        origin: tuple[float, int] | None = None
        for frame in bag:
            origin = origin or (time.monotonic(), frame.time_ns)
            if self.settings.rate:
                due = origin[0] + (frame.time_ns - origin[1]) / 1e9 / self.settings.rate
                time.sleep(max(due - time.monotonic(), 0))
            yield frame

    def play(self, frame: Frame, log: ReplayLog) -> bool:
        """Send one frame and its label, and wait for what the learner makes of both."""
        kind = CompressedImage if frame.compressed else Image
        try:
            image = deserialize_message(frame.cdr, kind)
            decode(image)  # The extractor would pass over a bad frame, and never answer.
        except (ImageError, RuntimeError, UnicodeError) as error:
            self.note(error)
            log.add(frame, None, None)
            return False
        if self.images is None:
            self.images = self.create_publisher(kind, "image", qos.STREAM)
            self.wait(self.images.get_subscription_count, "The extractor did not subscribe")

        self.latest.pop(Prediction, None)
        self.images.publish(frame.cdr)
        prediction = self.expect(Prediction, lambda p: p.header == image.header)
        label = Label(header=image.header, sample_id=prediction.sample_id, step=frame.step)
        label.label, label.test = self.usable_label(frame), frame.test
        self.labels.publish(label)
        update = self.expect(Update, lambda u: u.sample_id == label.sample_id)
        feature = self.expect(Feature, lambda f: f.sample_id == label.sample_id)
        log.add(frame, to_prediction(prediction), np.frombuffer(feature.values, np.float32))
        if not frame.test:
            log.count_outcome(update.outcome)
            if update.reason:
                self.note(f"Not learned. {update.reason}")
        return True

    def usable_label(self, frame: Frame) -> str:
        try:
            return clean_name(frame.label) if frame.label else ""
        except ClpSnnError as error:
            self.note(f"Played without its label. {error}")
            return ""

    def note(self, problem: object) -> None:
        text = str(problem)
        text = text if text in self.problems or len(self.problems) < 10 else "Other faults."
        self.problems[text] = self.problems.get(text, 0) + 1

    def report_of(self, node: str) -> DiagnosticStatus:
        return self.reports.get(f"{self.get_namespace().rstrip('/')}/{node}", DiagnosticStatus())

    def nodes_are_linked(self) -> bool:
        for node, links in LINKS.items():
            values = {pair.key: pair.value for pair in self.report_of(node).values}
            if any(int(values.get(f"subscribers to {t}", 0)) < n for t, n in links.items()):
                return False
        return bool(self.labels.get_subscription_count())

    def learner_settings(self) -> dict[str, Any]:
        names = list(LearnerSettings.specs())
        client = self.create_client(GetParameters, "learner/get_parameters")
        values = self.call(client, GetParameters.Request(names=names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def call(self, client: Any, request: Any) -> Any:
        """For requests that only read. A reply is lost if it overtakes discovery, so repeat."""
        calls: list[Any] = []
        started = time.monotonic()

        def answered() -> list[Any]:
            if client.service_is_ready() and time.monotonic() - started >= 2 * len(calls):
                calls.append(client.call_async(request))
            return [call.result() for call in calls if call.done()]

        self.wait(answered, f"No answer came from {client.srv_name}")
        return answered()[0]

    def expect(self, kind: type, matches: Callable[[Any], bool]) -> Any:
        self.wait(lambda: kind in self.latest and matches(self.latest[kind]), "No answer came")
        return self.latest[kind]

    def wait(self, condition: Callable[[], object], fault: str, seconds: float = PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            self.spinner.spin_once(timeout_sec=0.1)
            status = self.report_of("learner")
            if status.level == DiagnosticStatus.ERROR or time.monotonic() > deadline:
                raise ReplayError(f"{fault}. The learner reports: {status.message or 'nothing'}")
