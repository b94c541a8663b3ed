"""Real nodes go through transitions and deaths while goals, lessons and questions are open."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from support.ros import Peer, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.action import FindObject
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes

TABLE = tabletop.picture(("cup", "badge", "cat photo"))
TIMEOUT = 20
# For each state, the transitions that it allows and where they lead.
WAYS = {
    "unconfigured": {"CONFIGURE": "inactive", "UNCONFIGURED_SHUTDOWN": "finalized"},
    "inactive": {"ACTIVATE": "active", "CLEANUP": "unconfigured", "INACTIVE_SHUTDOWN": "finalized"},
    "active": {"DEACTIVATE": "inactive", "ACTIVE_SHUTDOWN": "finalized"},
    "finalized": {},
}


class Rig(SimpleNamespace):
    def change(self, node, name):
        """By its id, as Nav2's lifecycle manager asks. One that is not allowed must be refused."""
        wanted = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
        reply = self.peer.call(ChangeState, f"{node}/change_state", transition=wanted)
        assert name in WAYS[self.states[node]] or not reply.success
        self.expect(node, WAYS[self.states[node]].get(name, self.states[node]))

    def kill(self, node):
        (victim := self.processes.running[node]).kill()
        self.pids[node] = wait_for(lambda: {self.processes.running[node].pid} - {victim.pid}).pop()
        self.peer.report(node).clear()
        self.expect(node, "active")

    def expect(self, node, state):
        self.states[node] = state
        wait_for(lambda: self.peer.report(node).get("state") == state)
        assert {name: p.pid for name, p in self.processes.running.items()} == self.pids

    def revive(self, node):
        if self.states[node] == "finalized":
            self.kill(node)
        while (state := self.states[node]) != "active":
            self.change(node, next(iter(WAYS[state])))

    def teach(self, name, seconds=1, **options):
        return self.robot.teach_object(name, seconds, box=TABLE.boxes["cup"], **options)


@pytest.fixture(scope="module")
def nodes():
    namespace = new_namespace()
    overrides = {"*": {"mode": "scene", "question_interval": 0.2, "threads": 1}}
    with (
        running(robot_nodes(namespace=namespace, overrides=overrides)) as processes,
        Peer(namespace) as peer,
        Robot(namespace, timeout=TIMEOUT) as robot,
    ):
        pids = {name: process.pid for name, process in processes.running.items()}
        rig = Rig(processes=processes, peer=peer, robot=robot, pids=pids)
        rig.camera, rig.states = peer.camera(rate=3), dict.fromkeys(pids, "active")
        yield rig


@pytest.fixture
def rig(nodes):
    nodes.camera.show(TABLE.rgb)
    for node in nodes.pids:
        nodes.revive(node)
        nodes.expect(node, "active")
    wait_for(lambda: nodes.robot.inventory().questions)
    nodes.robot.detections()
    return nodes


def test_a_deactivated_supervisor_aborts_its_search(rig):
    heard, feedback = [], FindObject.Impl.FeedbackMessage
    rig.peer.node.create_subscription(feedback, "find_object/_action/feedback", heard.append, 10)
    with ThreadPoolExecutor() as pool:
        search = pool.submit(rig.robot.find, "unicorn", 120)
        wait_for(lambda: heard)
        rig.change("supervisor", "DEACTIVATE")
        with pytest.raises(RobotError, match="supervisor has been deactivated"):
            search.result()


@pytest.mark.parametrize(
    ("node", "reason"),
    [("learner", "learner has been deactivated"), ("feature_extractor", "restarted")],
)
def test_a_lesson_that_is_cut_short_fails_and_leaves_the_camera_free(rig, node, reason):
    counts = []
    with ThreadPoolExecutor() as pool:
        lesson = pool.submit(rig.teach, "lost", 30, on_progress=lambda *both: counts.append(both))
        wait_for(lambda: counts and counts[-1][0] > 0)
        rig.change(node, "DEACTIVATE") if node == "learner" else rig.kill(node)
        with pytest.raises(RobotError, match=reason):
            lesson.result()
    assert all(frames for progress, frames in counts if progress > 0)
    rig.revive(node)
    wait_for(lambda: not rig.robot.lessons_under_way())
    assert not rig.robot.lessons("lost")


def test_a_timed_lesson_warns_of_few_pictures_and_refuses_a_camera_that_has_died(rig):
    assert "Only" in rig.teach("brief", 0.01)
    rig.camera.show(None)
    wait_for(lambda: "Waiting for images" in rig.peer.report("feature_extractor")["message"])
    with pytest.raises(RobotError, match="No frame came"):
        rig.teach("stale")
    rig.robot.forget("brief")


@pytest.mark.parametrize(
    ("seed", "steps"),
    [(0, 8), *(pytest.param(seed, 40, marks=pytest.mark.long) for seed in (1, 2))],
)
@pytest.mark.timeout(900)
def test_every_node_survives_a_random_sequence_and_every_call_ends(rig, seed, steps):
    rng, stop, taught = random.Random(seed), threading.Event(), []
    names = (f"cup {seed}.{number}" for number in itertools.count())

    def teach():
        rig.teach(name := next(names), 2)
        taught.append(name)

    def keep_calling(call):
        while not stop.wait(0.5):
            started = time.monotonic()
            with suppress(RobotError):
                call()
            assert time.monotonic() - started < 2.5 * TIMEOUT  # To connect, then to be heard.

    calls = teach, lambda: rig.robot.find("unicorn", 3), rig.robot.hints
    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(keep_calling, call) for call in calls]
        try:
            for _ in range(steps):
                node = rng.choice([*rig.pids, "learner", "feature_extractor"])
                allowed = list(WAYS[rig.states[node]])
                step = rng.choice([*allowed[:-1] * 4, *allowed, "ACTIVATE", "CLEANUP", "kill"])
                print(node, step)
                rig.kill(node) if step == "kill" or not allowed else rig.change(node, step)
                if rng.random() < 0.5:
                    rig.revive(node)
        finally:
            stop.set()
        for client in clients:
            client.result()

    for node in rig.pids:
        rig.revive(node)
    assert all(rig.robot.lessons(name) for name in taught)
    rig.robot.detections()
    wait_for(lambda: not rig.robot.lessons_under_way())
    rig.robot.teach_object("badge", box=TABLE.boxes["badge"])
    assert rig.robot.find("badge", 60).detection.label == "badge"
