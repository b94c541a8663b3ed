"""A node that sends a bag's frames one at a time, and waits for what the other nodes answer."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CompressedImage, Image
from tqdm import tqdm

from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.ros import qos
from clp_snn_ros.vision.decoding import ImageError, decode

STARTUP_TIME = 1800.0  # The first start may download a model, or install Lava.
PATIENCE = 300.0


class ReplayError(ClpSnnError):
    """The nodes do not answer."""


class LockstepNode(Node):  # type: ignore[misc]
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.spinner = rclpy.get_global_executor()
        self.spinner.add_node(self)
        self.latest: dict[type, Any] = {}
        self.reports: dict[str, DiagnosticStatus] = {}
        self.problems: dict[str, int] = {}
        self.images: Any = None
        self.create_subscription(DiagnosticArray, "/diagnostics", self.on_diagnostics, 20)

    def keep(self, message: Any) -> None:
        self.latest[type(message)] = message

    def on_diagnostics(self, report: DiagnosticArray) -> None:
        self.reports |= {status.name: status for status in report.status}

    def report_of(self, node: str) -> DiagnosticStatus:
        return self.reports.get(f"{self.get_namespace().rstrip('/')}/{node}", DiagnosticStatus())

    def link(self, links: Mapping[str, Mapping[str, int]], *publishers: Any) -> None:
        """Wait until each node has found so many subscribers to its topics, and ours have one."""

        def linked() -> bool:
            for node, topics in links.items():
                values = {pair.key: pair.value for pair in self.report_of(node).values}
                if any(int(values.get(f"subscribers to {t}", 0)) < n for t, n in topics.items()):
                    return False
            return all(publisher.get_subscription_count() for publisher in publishers)

        self.wait(linked, "The nodes did not come up", STARTUP_TIME)

    def paced(self, bag: BagReader, rate: float) -> Iterator[Frame]:
        origin: tuple[float, int] | None = None
        for frame in tqdm(bag, total=bag.count, unit=" frames", disable=None):
            origin = origin or (time.monotonic(), frame.time_ns)
            if rate:
                due = origin[0] + (frame.time_ns - origin[1]) / 1e9 / rate
                time.sleep(max(due - time.monotonic(), 0))
            yield frame

    def show(self, frame: Frame, answer: type, prepare: Callable[[Any], None] | None = None) -> Any:
        """The message of this type about the frame. None for a frame that cannot be read.

        `prepare` gets the image's header before the image is published.
        """
        kind = CompressedImage if frame.compressed else Image
        try:
            image = deserialize_message(frame.cdr, kind)
            decode(image)  # The extractor would pass over a bad frame, and never answer.
        except (ImageError, RuntimeError, UnicodeError) as error:
            self.note(error)
            return None
        if self.images is None:
            self.images = self.create_publisher(kind, "image", qos.STREAM)
            self.wait(self.images.get_subscription_count, "The extractor did not subscribe")
        if prepare:
            prepare(image.header)
        self.latest.pop(answer, None)
        self.images.publish(frame.cdr)
        return self.expect(answer, lambda message: message.header == image.header)

    def note(self, problem: object) -> None:
        text = str(problem)
        text = text if text in self.problems or len(self.problems) < 10 else "Other faults."
        self.problems[text] = self.problems.get(text, 0) + 1

    def call(self, client: Any, request: Any) -> Any:
        """For requests that may be repeated: a reply is lost if it overtakes discovery."""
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
