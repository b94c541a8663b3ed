"""Real nodes in processes of their own, and a node that plays the camera and listens."""

import itertools
import threading
import time
import uuid
from array import array
from collections import defaultdict
from contextlib import ExitStack, contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image

from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.processes import Processes


def wait_for(condition, timeout=90):
    """The first true value of the condition."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def new_namespace():
    return f"/robot_{uuid.uuid4().hex[:8]}"


def image_message(rgb):
    height, width, _ = rgb.shape
    data = array("B", rgb.tobytes())
    return Image(height=height, width=width, step=3 * width, encoding="rgb8", data=data)


@contextmanager
def running(nodes, **options):
    """The nodes' processes, restarted when they die as under `clp-snn up`."""
    stop = threading.Event()

    def keep():
        while not stop.wait(0.1):
            processes.check()

    with Processes(nodes, **options) as processes:
        keeper = threading.Thread(target=keep)
        keeper.start()
        try:
            yield processes
        finally:
            stop.set()
            keeper.join()


class Peer:
    """The rest of the robot: a spinning node in the given namespace."""

    def __init__(self, namespace):
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node(f"peer_{uuid.uuid4().hex[:8]}", namespace=namespace, context=context)
        self.reports = defaultdict(dict)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 50)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(self.node)
        thread = threading.Thread(target=executor.spin, daemon=True)
        thread.start()
        self._stack = ExitStack()
        for step in (context.shutdown, self.node.destroy_node, thread.join, executor.shutdown):
            self._stack.callback(step)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def record(self, kind, topic, qos=1000):
        """A list that grows with each message."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def report(self, node):
        """A node's latest diagnostics, with the keys `level` and `message` added."""
        return self.reports[f"{self.node.get_namespace()}/{node}"]

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        wait_for(client.service_is_ready)
        for _ in range(10):  # A reply is lost if it overtakes discovery.
            call, done = client.call_async(kind.Request(**fields)), threading.Event()
            call.add_done_callback(lambda _, done=done: done.set())
            if done.wait(10):
                return call.result()
        raise AssertionError(f"{service} does not answer")

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def camera(self, topic="image", kind=Image, qos=5, rate=10):
        camera = Camera(self.node.create_publisher(kind, topic, qos))
        self.node.create_timer(1 / rate, camera.publish)
        return camera

    def _on_report(self, report):
        for status in report.status:
            values = {pair.key: pair.value for pair in status.values}
            self.reports[status.name] = values | {"level": status.level, "message": status.message}


class Camera:
    """Publishes one picture again and again. Its frame_id tells which one."""

    def __init__(self, publisher):
        self.publisher = publisher
        self.before_each = lambda header, index: None
        self._messages = iter(())

    def show(self, picture):
        """Takes pixels, a message, or None to fall silent. Returns the frames' frame_id."""
        return self.play([] if picture is None else [picture])

    def play(self, pictures):
        """Publishes the pictures in a loop. Returns their frame_id."""
        frame_id = f"scene_{uuid.uuid4().hex[:8]}"
        messages = [p if hasattr(p, "header") else image_message(p) for p in pictures]
        for message in messages:
            message.header.frame_id = frame_id
        self._messages = itertools.cycle(enumerate(messages))
        return frame_id if messages else None

    def publish(self):
        index, message = next(self._messages, (0, None))
        if message:
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
            self.before_each(message.header, index)
            self.publisher.publish(message)


def learner_of(namespace, **settings):
    """The nodes of a robot that is a learner and nothing else."""
    nodes = robot_nodes(namespace=namespace, console=False, overrides={"learner": settings})
    return [node for node in nodes if node.executable == "learner"]
