import signal
import subprocess
import sys

import psutil
import pytest
from support.photos import photo
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros import Learner, Robot
from clp_snn_ros.launching.graph import CORE


@pytest.fixture
def up(tmp_path):
    started = []

    def up(*flags):
        command = [sys.executable, "-m", "clp_snn_ros", "up", "--port", "0", *map(str, flags)]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield up
    for process in started:
        with process:
            process.kill()


def alive(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(is_alive, processes))


def test_ctrl_c_saves_the_memory_and_leaves_no_process_and_no_traceback(up, tmp_path):
    namespace, memory = new_namespace(), tmp_path / "007: it's «mine».db"
    process = up("--namespace", namespace, "--memory", memory, "--image-topic", f"{namespace}/rgb")
    with Peer(namespace) as peer, Robot(namespace, timeout=90) as robot:
        peer.camera("rgb").show(photo("coffee"))
        wait_for(lambda: all(peer.report(n).get("state") == "active" for n in (*CORE, "console")))
        wait_for(lambda: robot.predict().prototype >= 0)
        nodes = psutil.Process(process.pid).children(recursive=True)
        assert not any("torch" in m.path for node in nodes for m in node.memory_maps())
        process.send_signal(signal.SIGINT)
        log = process.communicate()[1]
    assert process.returncode == 0
    assert "Traceback" not in log
    assert len(nodes) == 5
    assert alive(nodes) == []
    assert len(Learner.load(memory)) == 1


def test_the_nodes_do_not_outlive_a_killed_command(up):
    namespace = new_namespace()
    process = up("--namespace", namespace, "--nodes", "supervisor")
    with Peer(namespace) as peer:
        wait_for(lambda: peer.report("supervisor"))
    [node] = psutil.Process(process.pid).children()
    process.kill()
    wait_for(lambda: not alive([node]))


def test_a_damaged_memory_stops_everything_with_status_2(up, tmp_path):
    (memory := tmp_path / "memory.db").write_text("not a database " * 100)
    process = up("--memory", memory, "--nodes", "learner", "supervisor")
    log = process.communicate()[1]
    assert process.returncode == 2
    assert log.count("is damaged or is not a memory file") == 1
    assert "Traceback" not in log
