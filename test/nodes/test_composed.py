import signal
import subprocess
import sys

import psutil
from support.photos import photo
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros import Learner, Robot
from clp_snn_ros.launching.graph import CORE

BLOCKED_BESIDE_FREE = """
import os, signal, threading, rclpy
from clp_snn_ros.nodes.composed import Composition
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import NodeSettings

blocked, passed = threading.Event(), threading.Event()

def block():
    blocked.set()
    print(passed.wait(60), flush=True)
    timer.cancel()
    os.kill(os.getpid(), signal.SIGTERM)

rclpy.init()
slow, quick = (ManagedNode(name, NodeSettings) for name in ("slow", "quick"))
timer = slow.every(0.01, block)
quick.every(0.01, lambda: blocked.is_set() and passed.set())
Composition([slow, quick]).run()
"""


def up(*flags):
    command = [sys.executable, "-m", "clp_snn_ros", "up", "--composed", *map(str, flags)]
    return psutil.Popen(command, stderr=subprocess.PIPE, text=True)


def test_one_process_learns_is_restarted_and_saves_at_ctrl_c(tmp_path):
    namespace, memory = new_namespace(), tmp_path / "2024"
    flags = ("--namespace", namespace, "--memory", memory, "--image-topic", f"{namespace}/rgb")
    with up(*flags) as process, Peer(namespace) as peer, Robot(namespace, timeout=90) as robot:
        try:
            peer.camera("rgb").show(photo("coffee"))
            wait_for(
                lambda: all(peer.report(n).get("state") == "active" for n in (*CORE, "console"))
            )
            wait_for(lambda: robot.predict().prototype >= 0)
            robot.teach("cup")
            [first] = process.children()
            first.kill()
            wait_for(lambda: process.children() and not first.is_running())
            peer.reports.clear()
            wait_for(lambda: peer.report("learner").get("objects") == "1")
        finally:
            process.send_signal(signal.SIGINT)
            print(log := process.communicate()[1])

    assert process.wait() == 0
    assert "Traceback" not in log
    assert "cup" in Learner.load(memory).state().names


def test_a_node_that_cannot_start_stops_the_process_and_is_named_once(tmp_path):
    (memory := tmp_path / "memory.db").write_text("not a database " * 100)

    with up("--memory", memory, "--nodes", "learner", "supervisor") as process:
        log = process.communicate()[1]

    assert process.wait() == 2
    assert log.count("is damaged") == 1
    assert "Traceback" not in log


def test_a_node_goes_on_while_another_is_busy():
    said = subprocess.check_output([sys.executable, "-c", BLOCKED_BESIDE_FREE], text=True)

    assert said == "True\n"
