import os

import pytest

from clp_snn_ros.vision import cores


@pytest.mark.parametrize(
    ("usable", "threads", "shares"),
    [
        ([0, 1], 2, [[0], [1]]),
        ([2, 3, 6, 7, 9], 2, [[2, 6, 9], [3, 7]]),
        ([0, 1], 1, []),
        ([0, 1], 3, []),
    ],
)
def test_threads_get_disjoint_cores_where_there_are_enough(monkeypatch, usable, threads, shares):
    monkeypatch.setattr(cores, "usable", lambda: usable)

    assert cores.share_out(threads) == shares


def test_a_confined_thread_gets_its_cores_back_also_after_an_error():
    before = os.sched_getaffinity(0)

    with cores.confined_to([max(before)]):
        assert os.sched_getaffinity(0) == {max(before)}
    with pytest.raises(ZeroDivisionError), cores.confined_to([max(before)]):
        _ = 1 / 0

    assert os.sched_getaffinity(0) == before


def test_a_thread_is_not_moved_to_cores_that_it_may_not_use():
    before = os.sched_getaffinity(0)

    with cores.confined_to([max(before) + 1]):
        assert os.sched_getaffinity(0) == before
