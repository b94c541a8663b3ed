import signal
from contextlib import closing
from pathlib import Path

import pytest

from clp_snn_ros.launching.restarts import Restarts
from clp_snn_ros.ros.node_process import STARTED, TRY_AGAIN


@pytest.fixture
def restarts():
    with closing(Restarts("learner")) as restarts:
        yield restarts


def test_a_node_that_crashes_after_it_has_started_is_always_restarted(restarts):
    for _ in range(10):
        Path(restarts.environment[STARTED]).touch()
        assert restarts.objection(-signal.SIGSEGV) is None


@pytest.mark.parametrize("status", [-signal.SIGKILL, TRY_AGAIN])
def test_a_lack_of_memory_may_pass(restarts, status):
    assert [restarts.objection(status) for _ in range(10)] == [None] * 10


def test_the_third_crash_in_a_row_while_starting_is_the_last(restarts):
    assert restarts.objection(1) is restarts.objection(1) is None
    assert "Illegal instruction" in restarts.objection(-signal.SIGILL)
