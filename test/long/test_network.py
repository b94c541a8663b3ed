"""The camera's side and the learner's side in two network namespaces, over a bad link.

Needs root, iproute2 and nftables. All traffic stays on a link that the test makes itself.
Run `-k three_learners` and `-k "not three_learners"` apart: in one process, whichever of the two
comes second hears nothing.
"""

import ctypes
import json
import os
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from support.memories import views
from support.photos import photo
from support.ros import Peer, learner_of, running, wait_for

from clp_snn_ros import Learner, Robot
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Detections, Prediction

ROBOT, BASE = (f"clp_snn_{side}_{os.getpid()}" for side in ("robot", "base"))
CLONE_NEWNET = 0x40000000


def shell(command, **options):
    subprocess.run(command.split(), check=True, text=True, **options)


@contextmanager
def inside(namespace):
    """Sockets, threads and processes that this thread makes meanwhile belong to the namespace."""
    setns = ctypes.CDLL(None).setns
    with (
        Path("/proc/thread-self/ns/net").open() as home,
        Path("/run/netns", namespace).open() as to,
    ):
        assert setns(to.fileno(), CLONE_NEWNET) == 0
        try:
            yield
        finally:
            setns(home.fileno(), CLONE_NEWNET)


def lose(percent):
    rule = f"iifname link0 numgen random mod 100 <= {percent - 1} drop" if percent else ""
    chain = f"chain in {{ type filter hook input priority 0; {rule}\n}}"
    for side in (ROBOT, BASE):
        shell(f"ip netns exec {side} nft -f -", input=f"flush ruleset\ntable ip l {{ {chain}\n}}")


@pytest.fixture
def link(monkeypatch):
    with ExitStack() as stack:
        for side in (ROBOT, BASE):
            shell(f"ip netns add {side}")
            stack.callback(shell, f"ip netns delete {side}")
        shell(f"ip link add link0 netns {ROBOT} type veth peer name link0 netns {BASE}")
        for host, side in enumerate((ROBOT, BASE), 1):
            shell(f"ip -n {side} address add 192.0.2.{host}/24 dev link0")
            shell(f"ip -n {side} link set lo up")
            shell(f"ip -n {side} link set link0 up")
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
        # No short cut by shared memory, which the camera's profile would add again.
        monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
        monkeypatch.delenv("FASTRTPS_DEFAULT_PROFILES_FILE")
        yield


@pytest.mark.long
@pytest.mark.timeout(900)
def test_teaching_gets_through_a_lossy_link_once_and_outlasts_a_cut(link, tmp_path):
    memory = tmp_path / "memory.db"
    settings = {"learner": {"memory": str(memory)}}
    extractor, *others = robot_nodes(console=False, overrides=settings)
    lose(10)
    with ExitStack() as stack:
        with inside(BASE):
            stack.enter_context(running(others))
        stack.enter_context(inside(ROBOT))
        stack.enter_context(running([extractor]))
        peer = stack.enter_context(Peer("/clp_snn"))
        robot = stack.enter_context(Robot(timeout=180))
        predictions, camera = peer.record(Prediction, "prediction"), peer.camera()

        def look(name):
            scene = camera.show(photo(name))
            return wait_for(lambda: [p for p in predictions if p.header.frame_id == scene], 180)[0]

        robot.teach_samples("cup", [look("coffee").sample_id])
        seen = look("chelsea")
        lose(100)
        replies = []
        late = threading.Thread(
            target=lambda: replies.append(robot.teach_samples("cat", [seen.sample_id]))
        )
        late.start()
        time.sleep(2)
        heard = len(predictions)
        time.sleep(30)  # Longer than a DDS lease, so that each side forgets the other.
        assert (len(predictions), replies) == (heard, [])
        lose(10)
        restored = time.monotonic()
        assert look("coffee").frame_label == "cup"
        print(f"Predictions were back {time.monotonic() - restored:.1f} s after the link.")
        late.join()
        assert replies == ["Done: teach “cat” from 1 frame."]
        assert look("chelsea").frame_label == "cat"
        assert robot.undo() == "Undone: teach “cat” from 1 frame."
    assert list(Learner.load(memory).names) == ["cup"]


def bytes_sent(side):
    listing = subprocess.check_output(f"ip -n {side} -s -j link show link0".split())
    return json.loads(listing)[0]["stats64"]["tx"]["bytes"]


@pytest.mark.long
@pytest.mark.timeout(900)
def test_a_scene_is_taught_over_a_lossy_link_that_the_cameras_stream_never_crosses(link):
    settings = {"*": {"mode": "scene"}, "learner": {"memory": ":memory:"}}
    extractor, *others = robot_nodes(console=False, overrides=settings)
    film = list(tabletop.film(tabletop.LOOP, ["cup", "badge"]))
    lose(2)
    with ExitStack() as stack:
        with inside(BASE):
            stack.enter_context(running(others))
        stack.enter_context(inside(ROBOT))
        stack.enter_context(running([extractor]))
        peer = stack.enter_context(Peer("/clp_snn"))
        robot = stack.enter_context(Robot(timeout=180))
        frames, camera = peer.record(Detections, "detections"), peer.camera()
        camera.show(film[0].rgb)
        wait_for(lambda: frames, 180)
        robot.teach_object("cup", 2, box=film[0].boxes["cup"])

        camera.play([view.rgb for view in film])
        before, first = bytes_sent(ROBOT), frames[-1].frame
        wait_for(lambda: frames[-1].frame >= first + 100, 180)
        per_frame = (bytes_sent(ROBOT) - before) / (frames[-1].frame - first)
        print(f"{per_frame / 1e3:.0f} kB crossed the link for each frame.")
        assert per_frame < film[0].rgb.nbytes / 10
        assert robot.find("cup", 60).detection.label == "cup"


@pytest.mark.long
@pytest.mark.timeout(900)
def test_three_learners_agree_after_one_was_cut_off_and_one_killed(link, tmp_path):
    sides = {"ada": BASE, "bob": BASE, "cyd": ROBOT}
    with ExitStack() as stack:
        robots, processes = {}, {}
        for name, side in sides.items():
            settings = {"peers": ",".join(sides), "memory": str(tmp_path / f"{name}.db")}
            with inside(side):
                nodes = learner_of(f"/{name}", robot_name=name, **settings)
                processes[name] = stack.enter_context(running(nodes))
                robots[name] = stack.enter_context(Robot(name, timeout=180))
        ada, bob, cyd = robots.values()

        def all_hold(*names):
            return all(
                sorted(x.name for x in r.lessons()) == sorted(names) for r in robots.values()
            )

        for thing, name in enumerate(["cup", "letter"]):
            ada.add_lesson(name, views(thing), backbone="toy")
        wait_for(lambda: all_hold("cup", "letter"), 180)

        lose(100)
        cut = time.monotonic()
        cyd.add_lesson("cup", views(0, start=10), backbone="toy")
        cyd.rename("letter", "note")
        ada.erase(lessons=ada.lessons("letter")[0].id)
        ada.rename("cup", "mug")
        bob.add_lesson("pen", views(2), backbone="toy")
        processes["bob"].running["learner"].kill()
        ada.add_lesson("key", views(3), backbone="toy")
        time.sleep(max(cut + 60 - time.monotonic(), 0))
        assert [lesson.name for lesson in cyd.lessons()] == ["cup", "note", "cup"]
        lose(5)
        wait_for(lambda: all_hold("mug", "mug", "pen", "key"), 180)
    learners = [Learner.load(tmp_path / f"{name}.db") for name in sides]
    answers = [
        [(g.label, g.score) for t in range(5) for g in x.predict_many(views(t, 2, 99))]
        for x in learners
    ]
    assert answers[0] == answers[1] == answers[2]
    for name in sides:
        assert views(1, 1).tobytes() not in (tmp_path / f"{name}.db").read_bytes()
