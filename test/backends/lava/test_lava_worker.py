import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.ros import wait_for

from clp_snn_ros import Learner
from clp_snn_ros.backends import lava
from clp_snn_ros.backends.lava import link
from clp_snn_ros.learning.backend import BackendError

A, B = np.float32([0.6, -0.8, 0.0]), np.float32([0.48, -0.64, -0.6])


def family(worker):
    """The CPU time, in clock ticks, of each living process in the worker's session."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = stat.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        if int(fields[3]) == worker and fields[0] != "Z":
            found[int(stat.parent.name)] = int(fields[11]) + int(fields[12])
    return found


def worker_of(learner):
    return learner.backend.health()["worker"]


def test_the_network_grows_and_works_beyond_255_prototypes(monkeypatch):
    monkeypatch.setattr(lava.LavaBackend, "_slots_wanted", lambda self: len(self._weights) + 2)
    samples = np.random.default_rng(0).normal(size=(303, 64))
    reference = Learner(64, backend="sim_int8", readout="winner")
    for number, x in enumerate(samples[:300]):
        reference.learn_one(x, str(number))
    with Learner.from_state(reference.state(), backend="lava") as learner:
        for number in (300, 301, 302, 302):
            assert learner.learn_one(samples[number], str(number)).prototype == number
        for number in (0, 255, 256, 300, 302):
            assert learner.predict_one(samples[number]).label == str(number)
        assert learner.state().goodness[-2:].tolist() == [1, 2]
        assert learner.backend.health()["restarts"] == 0


@pytest.mark.parametrize("fault", ["worker dies", "worker hangs", "a Lava process dies"])
def test_a_lost_worker_is_replaced_in_mid_step_and_leaves_nothing(fault, monkeypatch):
    with Learner(3, backend="lava", readout="winner") as learner:
        learner.learn_one(A, "a")
        learner.predict_one(B)
        old = worker_of(learner)
        if fault == "worker hangs":
            monkeypatch.setattr(link, "ANSWER_SECONDS", 3.0)
        victim = max(family(old)) if fault == "a Lava process dies" else old
        os.kill(victim, signal.SIGSTOP if fault == "worker hangs" else signal.SIGKILL)

        learner.learn_one(B, "a")
        np.testing.assert_allclose(learner.weights, [[0.6, -0.8, -0.3]], atol=2 / 128)
        assert learner.backend.health()["restarts"] == 1
        new = worker_of(learner)
    wait_for(lambda: not family(old) and not family(new))


_HOST = """
import sys
from clp_snn_ros import Learner
learner = Learner(3, backend="lava")
learner.learn_one([1, 2, 3], "a")
print(learner.backend.health()["worker"], flush=True)
sys.stdin.read()
"""


def test_workers_sleep_when_idle_and_end_when_their_host_is_killed():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _HOST], **pipes) as host:
        worker = int(host.stdout.readline())
        assert len(family(worker)) > 10
        readings = []
        wait_for(lambda: readings.append(family(worker)) or readings[-20:] == readings[-1:] * 20)
        maps = Path(f"/proc/{worker}/maps").read_text().split()
        shared = [Path(word) for word in maps if word.startswith("/dev/shm/psm_")]
        os.kill(max(family(worker)), signal.SIGSTOP)  # So that an orderly stop cannot finish.
        host.kill()
    wait_for(lambda: not family(worker))
    assert shared
    assert not any(path.exists() for path in shared)


def test_a_worker_that_cannot_start_is_reported_with_its_error(monkeypatch):
    monkeypatch.setattr(lava, "worker_python", lambda: Path(sys.executable))
    with Learner(3, backend="lava") as learner:
        with pytest.raises(BackendError, match="No module named"):
            learner.learn_one(A, "a")
        assert (len(learner), learner.names) == (0, {})
